//! The application as plain `http` handlers on hyper.

use std::convert::Infallible;
use std::error::Error;

use http::{Request, Response};
use hyper::body::{Body, Incoming};
use hyper::server::conn::http1;
use hyper_util::rt::TokioIo;
use hyper_util::service::TowerToHyperService;
use session_guard::{Builder, Peer, Sessions, guard_get, guard_post, on_invalidate};
use tokio::net::TcpListener;
use tower::{Layer, Service, ServiceExt, service_fn};

use super::{respond, with_every_route};
use crate::Server;
use crate::app::App;

macro_rules! routes {
    ($($(#[$advice:ident $(($($option:ident $(= $value:tt)?),*))?])? $name:ident),*) => {
        $(
            $(#[$advice($($($option $(= $value)?,)*)? request = request)])?
            async fn $name(app: App, request: Request<Incoming>) -> Response<String> {
                respond(&app.with(Sessions::of(&request)), request.headers()).await
            }
        )*

        async fn call(route: &str, app: App, request: Request<Incoming>) -> Response<String> {
            match route {
                $(stringify!($name) => $name(app, request).await,)*
                _ => panic!("no route {route}"),
            }
        }
    };
}

with_every_route!(routes);

fn route_of(request: &Request<Incoming>) -> String {
    request.uri().path().rsplit('/').next().unwrap().to_owned()
}

/// Only attributes do the gate's work where there is none, so the public handler stands in for the
/// one that has no attribute, and for the gate's endpoints.
pub(super) fn gateless_route_of(request: &Request<Incoming>) -> String {
    let route = route_of(request);
    if route == "open" || request.uri().path().starts_with(crate::FOLDER) {
        "public".into()
    } else {
        route
    }
}

/// Routes a request where there is no gate.
pub async fn route_without_gate(
    app: App,
    request: Request<Incoming>,
) -> Result<Response<String>, Infallible> {
    let route = gateless_route_of(&request);
    Ok(call(&route, app, request).await)
}

/// With no gate: each handler finds the guard in the request's extensions.
pub fn gateless(builder: Builder, app: App) -> Server {
    let guard = builder.build().unwrap();
    let service = service_fn(move |mut request: Request<Incoming>| {
        request.extensions_mut().insert(guard.clone());
        route_without_gate(app.clone(), request)
    });
    Server::start(|listener| serve(listener, service))
}

/// Behind `guard.layer()`, on a tower stack without axum.
pub fn layered(builder: Builder, app: App) -> Server {
    let routes = service_fn(move |request: Request<Incoming>| {
        let app = app.clone();
        async move { Ok::<_, Infallible>(call(&route_of(&request), app, request).await) }
    });
    let service = builder.build().unwrap().layer().layer(routes);
    Server::start(|listener| serve(listener, service))
}

/// Serves on hyper, giving each request its [`Peer`].
pub async fn serve<S, B>(listener: TcpListener, service: S)
where
    S: Service<Request<Incoming>, Response = Response<B>> + Clone + Send + 'static,
    S::Future: Send,
    S::Error: Into<Box<dyn Error + Send + Sync>>,
    B: Body + Send + 'static,
    B::Data: Send,
    B::Error: Into<Box<dyn Error + Send + Sync>>,
{
    loop {
        let (stream, peer) = listener.accept().await.unwrap();
        let service = service.clone().map_request(move |mut request: Request<Incoming>| {
            request.extensions_mut().insert(Peer::from(peer));
            request
        });
        let service = TowerToHyperService::new(service);
        tokio::spawn(http1::Builder::new().serve_connection(TokioIo::new(stream), service));
    }
}
