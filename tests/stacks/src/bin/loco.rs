//! A loco application that logs in as loco's starter does: with a JWT in the answer's body.

use axum::Router;
use loco_rs::app::{AppContext, Hooks, Initializer};
use loco_rs::auth::jwt::JWT;
use loco_rs::boot::{self, BootResult, ServeParams, StartMode};
use loco_rs::config::Config;
use loco_rs::controller::AppRoutes;
use loco_rs::environment::Environment;
use loco_rs::prelude::*;
use loco_rs::task::Tasks;
use serde_json::{Map, Value, json};
use session_guard::{on_init, on_issue};

const SECRET: &str = "YS1zZWNyZXQtZm9yLXRoZS10ZXN0cy1vbmx5";

struct SessionGuard;

#[async_trait]
impl Initializer for SessionGuard {
    fn name(&self) -> String {
        "session-guard".into()
    }

    #[on_init(
        token_headers = "authorization",
        other_tokens = "lo-*",
        guard_routes = "/api/*",
        login_routes = "POST /api/auth/login",
        logout_routes = "POST /api/auth/logout"
    )]
    async fn after_routes(&self, router: Router, _: &AppContext) -> Result<Router> {
        Ok(router)
    }
}

#[on_issue]
fn generate_jwt(pid: &str) -> Result<String> {
    JWT::new(SECRET).generate_token(3600, pid.into(), Map::new()).map_err(Error::wrap)
}

async fn login(Json(form): Json<Value>) -> Result<Response> {
    if form["password"] != "secret" {
        return unauthorized("wrong password");
    }
    format::json(json!({ "token": generate_jwt("demo")? }))
}

async fn current(auth: auth::JWT) -> Result<Response> {
    format::text(&auth.claims.pid)
}

struct App;

#[async_trait]
impl Hooks for App {
    fn app_name() -> &'static str {
        "recipe"
    }

    async fn boot(mode: StartMode, place: &Environment, config: Config) -> Result<BootResult> {
        boot::create_app::<Self>(mode, place, config).await
    }

    async fn initializers(_: &AppContext) -> Result<Vec<Box<dyn Initializer>>> {
        Ok(vec![Box::new(SessionGuard)])
    }

    fn routes(_: &AppContext) -> AppRoutes {
        let routes = Routes::new().prefix("/api/auth").add("/login", post(login));
        let routes = routes.add("/current", get(current)).add("/logout", post(async || ()));
        AppRoutes::with_default_routes().add_route(routes)
    }

    async fn connect_workers(_: &AppContext, _: &Queue) -> Result<()> {
        Ok(())
    }

    fn register_tasks(_: &mut Tasks) {}
}

#[tokio::main]
async fn main() -> Result<()> {
    let port: i32 = std::env::args().nth(1).and_then(|it| it.parse().ok()).expect("a port");
    let config = serde_json::from_value(json!({
        "logger": { "enable": false, "level": "warn", "format": "compact" },
        "server": { "port": port, "host": "http://localhost" },
        "workers": { "mode": "ForegroundBlocking" },
        "auth": { "jwt": { "secret": SECRET, "expiration": 3600 } },
    }))?;
    let booted = App::boot(StartMode::ServerOnly, &Environment::Production, config).await?;
    boot::start::<App>(booted, ServeParams { port, binding: "127.0.0.1".into() }, true).await
}
