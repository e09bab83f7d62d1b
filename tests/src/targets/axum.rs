//! The application on axum.

use axum::Router;
use axum::body::Bytes;
use axum::extract::State;
use axum::routing::any;
use http::{HeaderMap, Response};
use session_guard::{Builder, Refusal, Sessions, guard_get, guard_post, on_init, on_invalidate};
use tokio::net::TcpListener;

use super::{BUILDER, respond, this_tests_builder, with_every_route};
use crate::Server;
use crate::app::{App, MOUNTS};

macro_rules! routes {
    ($($(#[$advice:meta])? $name:ident),*) => {
        $(
            $(#[$advice])?
            async fn $name(
                State(app): State<App>,
                sessions: Result<Sessions, Refusal>,
                headers: HeaderMap,
                _: Bytes,
            ) -> Response<String> {
                respond(&app.with(sessions.ok()), &headers).await
            }
        )*

        /// The handlers with their attributes, and no gate.
        pub fn router(app: App) -> Router {
            let routes = Router::new()$(.route(concat!("/", stringify!($name)), any($name)))*;
            mounted(&routes).with_state(app)
        }
    };
}

with_every_route!(routes);

/// Nests rather than repeats the routes, since nesting hides the mount from the request's URI.
fn mounted(routes: &Router<App>) -> Router<App> {
    MOUNTS.iter().fold(Router::new(), |site, &mount| match mount {
        "" => site.merge(routes.clone()),
        _ => site.nest(mount, routes.clone()),
    })
}

/// Behind the gate that `#[on_init]` weaves into `axum::serve`.
pub fn woven(builder: Builder, app: App) -> Server {
    #[on_init(cookie = "id", config = this_tests_builder)]
    async fn serve(listener: TcpListener, app: App) {
        axum::serve(listener, router(app)).await.unwrap();
    }

    Server::start(|listener| {
        BUILDER.set(Some(builder));
        serve(listener, app)
    })
}

/// Behind `guard.layer()`.
pub fn layered(builder: Builder, app: App) -> Server {
    Server::axum(router(app).layer(builder.build().unwrap().layer()))
}

/// With route patterns, and no attribute but `fresh`, which no pattern can say.
pub fn by_routes(builder: Builder, app: App) -> Server {
    let routes = Router::new().route("/password", any(password)).route("/{name}", any(open));
    let gate = super::with_patterns(builder).build().unwrap().layer();
    let mut server = Server::axum(mounted(&routes).with_state(app).layer(gate));
    server.has_login_routes = true;
    server
}

/// With two more routes, whose body is a token: `/refresh`, and `/token`, which is a login too.
pub fn with_token_in_body(builder: Builder, app: App) -> Server {
    #[guard_post(token = body)]
    async fn refresh(
        State(app): State<App>,
        sessions: Sessions,
        headers: HeaderMap,
        body: String,
    ) -> Response<String> {
        respond(&app.with(Some(sessions)), &headers).await
    }

    #[guard_post(login, token = body)]
    async fn token(
        State(app): State<App>,
        sessions: Sessions,
        headers: HeaderMap,
        body: String,
    ) -> Response<String> {
        respond(&app.with(Some(sessions)), &headers).await
    }

    let more = Router::new().route("/refresh", any(refresh)).route("/token", any(token));
    let routes = router(app.clone()).merge(more.with_state(app));
    Server::axum(routes.layer(builder.build().unwrap().layer()))
}

/// With the ID in a header, as far as the gate can see.
pub fn in_a_header(builder: Builder, app: App) -> Server {
    Server::axum(super::header::gated(router(app), builder))
}

/// Behind the same gate twice, which must be harmless.
pub fn behind_two_gates(builder: Builder, app: App) -> Server {
    let guard = builder.build().unwrap();
    Server::axum(router(app).layer(guard.layer()).layer(guard.layer()))
}
