//! A login through an `OpenID` provider, and that provider's back-channel logout.

use std::collections::HashMap;
use std::net::SocketAddr;
use std::sync::{Arc, OnceLock};

use axum::Router;
use axum::extract::{Form, Query, State};
use axum::http::{HeaderMap, StatusCode};
use axum::response::Redirect;
use axum::routing::{get, post};
use jsonwebtoken::jwk::JwkSet;
use jsonwebtoken::{Algorithm, DecodingKey, Validation};
use serde_json::Value;
use session_guard::{Sessions, on_init};
use session_guard_tests::tab::{self, Tab};
use session_guard_tests::{Browser, Endpoint, FAR, HOME, Process, Server};
use tower_sessions::cookie::SameSite;
use tower_sessions::{MemoryStore, Session, SessionManagerLayer};

type Fields = HashMap<String, String>;
type Answer<T> = Result<T, StatusCode>;

async fn callback(
    State(provider): State<Provider>,
    sessions: Sessions,
    session: Session,
    Query(query): Query<Fields>,
) -> Answer<Redirect> {
    let claims = provider.finish_login(&session, &query).await.ok_or(StatusCode::UNAUTHORIZED)?;
    sessions.set_user(&claims["sub"]);
    sessions.tag(&claims["sid"]);
    Ok(Redirect::to("/account"))
}

async fn backchannel(
    State(provider): State<Provider>,
    sessions: Sessions,
    Form(form): Form<Fields>,
) -> Answer<()> {
    let claims = provider.verify_logout_token(&form).ok_or(StatusCode::BAD_REQUEST)?;
    let ended = sessions.guard().end_tagged(&claims["sid"]).await;
    ended.map(drop).or(Err(StatusCode::SERVICE_UNAVAILABLE))
}

#[on_init(cookie = "id", guard_routes = "/*", public_routes = "/start", login_routes = "/callback")]
fn guarded(app: Router) -> Router {
    app
}

/// The provider's address and the site's own URL, which are known only once both listen.
#[derive(Clone, Default)]
struct Provider(Arc<OnceLock<(SocketAddr, String)>>);

impl Provider {
    fn client(&self) -> Browser {
        let address = self.0.wait().0;
        Browser::new(Endpoint::Tcp(address), HOME).sending("host", &[address.to_string()])
    }

    fn verify(&self, token: &str) -> Option<Value> {
        let keys: JwkSet = serde_json::from_value(self.client().get("/jwks").send().json()).ok()?;
        let mut validation = Validation::new(Algorithm::RS256);
        validation.set_issuer(&[format!("http://{}", self.0.wait().0)]);
        validation.set_audience(&["shop"]);
        validation.set_required_spec_claims(&["iss", "aud"]);
        let key = DecodingKey::from_jwk(&keys.keys[0]).ok()?;
        let claims: Value = jsonwebtoken::decode(token, &key, &validation).ok()?.claims;
        claims["sid"].is_string().then_some(claims)
    }

    async fn finish_login(&self, session: &Session, query: &Fields) -> Option<Value> {
        (session.remove::<String>("state").await.ok()?? == *query.get("state")?).then_some(())?;
        let (code, site) = (query.get("code")?, &self.0.wait().1);
        let form = format!(
            "grant_type=authorization_code&code={code}&redirect_uri={site}/callback&client_id=shop&client_secret=secret"
        );
        let tokens = post_form(&self.client(), "/token", &form).json();
        let claims = self.verify(tokens["id_token"].as_str()?)?;
        session.cycle_id().await.ok()?;
        session.insert("user", &claims["sub"]).await.ok()?;
        Some(claims)
    }

    fn verify_logout_token(&self, form: &Fields) -> Option<Value> {
        let event = "http://schemas.openid.net/event/backchannel-logout";
        self.verify(form.get("logout_token")?)
            .filter(|it| it["events"][event].is_object() && it["nonce"].is_null())
    }
}

fn post_form(client: &Browser, path: &str, form: &str) -> session_guard_tests::Reply {
    client.post(path).header("content-type", "application/x-www-form-urlencoded").with_body(form)
}

async fn start(State(provider): State<Provider>, session: Session) -> Redirect {
    let ((address, site), state) = (provider.0.wait(), fastrand::u128(..).to_string());
    session.insert("state", &state).await.unwrap();
    Redirect::to(&format!(
        "http://{address}/auth?client_id=shop&response_type=code&scope=openid&redirect_uri={site}/callback&state={state}"
    ))
}

/// It also shows the cookies, for the test to copy.
async fn account(session: Session, headers: HeaderMap) -> String {
    let user = session.get("user").await.unwrap().unwrap_or("nobody".to_owned());
    format!("signed in as {user}|{}", headers.get("cookie").map_or("", |it| it.to_str().unwrap()))
}

fn log_in(site: &str) -> Box<dyn Tab> {
    let mut tab = tab::chromium(true);
    tab.visit(&format!("{site}/start"), "Sign-in");
    tab.leave_by("const form = document.forms[0]; form.login.value = 'demo'; form.password.value = 'any'; form.submit()");
    tab.expect("Authorize");
    tab.leave_by("document.forms[0].submit()");
    tab.expect("signed in as demo");
    tab
}

#[test]
#[ignore = "needs chromium, node, and `npm install` in tests/npm"]
fn the_providers_logout_ends_that_browsers_session_and_no_other() {
    let provider = Provider::default();
    let routes = (Router::new().route("/start", get(start)).route("/callback", get(callback)))
        .route("/account", get(account))
        .route("/backchannel", post(backchannel))
        .layer(SessionManagerLayer::new(MemoryStore::default()).with_same_site(SameSite::Lax));
    let server = Server::axum(guarded(routes.with_state(provider.clone())));
    let site = format!("http://localhost:{}", server.address.port());
    let mut process = Process::node("provider.mjs", &site);
    let Some(Endpoint::Tcp(address)) = process.announced() else { panic!("{}", process.stderr()) };
    provider.0.set((address, site.clone())).unwrap();

    let (mut leaving, mut staying) = (log_in(&site), log_in(&site));
    let cookies = leaving.run("document.body.innerText.split('|')[1]");
    let copy = server.browser(FAR).sending("cookie", &[cookies.as_str().unwrap()]);
    assert_eq!(copy.get("/account").send().status, 403);
    assert_eq!(post_form(&server.browser(FAR), "/backchannel", "logout_token=a.b.c").status, 400);

    leaving.visit(&format!("http://{address}/session/end"), "sign-out");
    leaving.leave_by("document.querySelector('button[name=logout]').click()");
    leaving.expect("Sign-out Success");
    leaving.visit(&format!("{site}/account"), "signed in as nobody");
    staying.visit(&format!("{site}/account"), "signed in as demo");
}
