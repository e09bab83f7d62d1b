//! The shapes of function that `#[on_init]` accepts beside a plain call of `axum::serve`.

use axum::{Router as Routes, serve};
use session_guard::on_init;
use session_guard_tests::Server;
use session_guard_tests::app::App;
use session_guard_tests::targets::axum::router;
use tokio::net::TcpListener;

use crate::on_init::assert_guarded;

type Fallible = Result<Routes, std::num::ParseIntError>;

struct Config {
    cookie: String,
}

fn routes(config: Config) -> Routes {
    drop(config);
    router(App::default())
}

fn config() -> Config {
    Config { cookie: "id".into() }
}

#[test]
fn a_router_under_any_name_with_a_setting_that_borrows_what_the_body_moves() {
    #[on_init(cookie = &config.cookie)]
    fn app(config: Config) -> Fallible {
        "1".parse::<u8>()?;
        Ok(routes(config))
    }
    assert_guarded(&Server::axum(app(config()).unwrap()), "alias");
}

#[test]
fn a_hook_under_async_trait() {
    #[async_trait::async_trait]
    trait Hooks {
        async fn after_routes(routes: Routes, config: Config) -> Fallible;
    }

    #[async_trait::async_trait]
    impl Hooks for () {
        #[on_init(cookie = &config.cookie)]
        async fn after_routes(routes: Routes, config: Config) -> Fallible {
            drop(config);
            Ok(routes)
        }
    }
    let hook = <()>::after_routes(routes(config()), config());
    assert_guarded(
        &Server::axum(tokio::runtime::Runtime::new().unwrap().block_on(hook).unwrap()),
        "hook",
    );
}

#[test]
fn an_imported_serve() {
    #[on_init(cookie = &config.cookie)]
    async fn run(listener: TcpListener, config: Config) {
        let app = routes(config);
        serve(listener, app).await.unwrap();
    }
    assert_guarded(&Server::start(|listener| run(listener, config())), "imported");
}

#[test]
fn a_setting_still_sees_the_bodys_variables() {
    #[on_init(cookie = &name)]
    async fn run(listener: TcpListener, name: String) {
        let name = name.to_lowercase();
        axum::serve(listener, routes(config())).await.unwrap();
    }
    assert_guarded(&Server::start(|listener| run(listener, "ID".into())), "shadowed");
}
