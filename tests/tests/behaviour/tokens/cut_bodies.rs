//! How a body ends when `close_streams` cuts it, and which bodies it watches.
//!
//! On these servers, any route answers with an endless body if its response has a content type.

use std::convert::Infallible;
use std::time::Duration;

use bytes::Bytes;
use futures_util::{Stream, StreamExt, stream};
use http::Response;
use http_body_util::{BodyExt, Empty, StreamBody};
use hyper::body::Frame;
use session_guard::{Builder, on_init};
use session_guard_tests::End::{Broken, Clean, Open};
use session_guard_tests::app::App;
use session_guard_tests::{
    HOME, InFlight, Request, Server, Site, Target, actix_server, targets, tests_of,
};
use tower::{BoxError, Layer, ServiceExt, service_fn};

const SOON: Duration = Duration::from_secs(5);
const A_MOMENT: Duration = Duration::from_millis(300);
const EVENTS: &str = "text/event-stream";

fn endless<E: Send>() -> impl Stream<Item = Result<Bytes, E>> + Send {
    stream::iter([Ok("data: hello\n\n".into())]).chain(stream::pending())
}

fn axum_routes(app: App) -> axum::Router {
    targets::axum::router(app).layer(axum::middleware::map_response(
        async |mut response: axum::response::Response| {
            if response.headers().contains_key("content-type") {
                response.headers_mut().remove("content-length");
                *response.body_mut() = axum::body::Body::from_stream(endless::<Infallible>());
            }
            response
        },
    ))
}

fn on_axum(builder: Builder, app: App) -> Server {
    Server::axum(axum_routes(app).layer(builder.build().unwrap().layer()))
}

fn on_woven_axum(_: Builder, app: App) -> Server {
    fn own_map(builder: Builder) -> Builder {
        builder.map(session_guard::SessionMap::new())
    }
    #[on_init(cookie = "id", close_streams, config = own_map)]
    async fn serve(listener: tokio::net::TcpListener, app: App) {
        axum::serve(listener, axum_routes(app)).await.unwrap();
    }
    Server::start(|listener| serve(listener, app))
}

/// `E` is the error type of the body.
fn on_tower<E: Into<BoxError> + Send + 'static>(builder: Builder, app: App) -> Server {
    let routes =
        service_fn(move |request| targets::plain::route_without_gate(app.clone(), request));
    let routes = routes.map_response(|response: Response<String>| {
        let is_endless = response.headers().contains_key("content-type");
        response.map(|_| {
            if is_endless {
                StreamBody::new(endless::<E>().map(|chunk| chunk.map(Frame::data))).boxed_unsync()
            } else {
                Empty::new().map_err(|never| match never {}).boxed_unsync()
            }
        })
    });
    let service = builder.build().unwrap().layer().layer(routes);
    Server::start(|listener| targets::plain::serve(listener, service))
}

fn on_actix(builder: Builder, app: App) -> Server {
    use actix_web::body::{BodyStream, BoxBody};
    use actix_web::dev::Service;
    use futures_util::TryFutureExt;
    let guard = builder.build().unwrap();
    actix_server!(
        actix_web::App::new()
            .configure(targets::actix::routes(&app))
            .wrap_fn(|request, next| next.call(request).map_ok(|response| {
                response.map_body(|head, body| {
                    let is_endless = head.headers().contains_key("content-type");
                    if is_endless {
                        BoxBody::new(BodyStream::new(endless::<Infallible>()))
                    } else {
                        body
                    }
                })
            }))
            .wrap(guard.middleware())
    )
}

fn on_rocket(builder: Builder, app: App) -> Server {
    let gate = builder.build().unwrap().fairing();
    let streaming = rocket::fairing::AdHoc::on_response("endless", |_, response| {
        if response.headers().contains("content-type") {
            let chunks = endless::<Infallible>().map(|chunk| std::io::Cursor::new(chunk.unwrap()));
            response.set_streamed_body(rocket::response::stream::ReaderStream::from(chunks));
        }
        Box::pin(async {})
    });
    Server::rocket(|| {
        targets::rocket::with_routes(rocket::build(), app).attach(streaming).attach(gate)
    })
}

fn site(target: Target) -> Site {
    Site::with(target, |builder| builder.close_streams(true))
}

fn open(request: Request, content_type: &str) -> InFlight {
    request.answer("content-type", content_type).stream(false)
}

fn only_an_event_stream_ends_cleanly(target: Target) {
    let site = site(target);
    let owner = site.browser(HOME).logged_in("a");
    let bodies = [
        ("text/csv", Broken),
        ("application/x-ndjson", Broken),
        ("text/plain; like=text/event-stream", Broken),
        (EVENTS, Clean),
        ("Text/Event-Stream; charset=utf-8", Clean),
    ]
    .map(|(content_type, end)| (open(owner.get("/account"), content_type), content_type, end));
    owner.post("/logout").send();
    for (mut body, content_type, end) in bodies {
        assert_eq!(body.end_within(SOON), end, "{content_type}");
    }
}

tests_of!(only_an_event_stream_ends_cleanly:
    actix = super::on_actix,
    axum_layer = super::on_axum,
    axum_woven = super::on_woven_axum,
    rocket = super::on_rocket,
    tower_box_error = super::on_tower::<tower::BoxError>,
    tower_hyper_error = super::on_tower::<hyper::Error>,
    tower_io_error = super::on_tower::<std::io::Error>
);

#[test]
fn a_body_that_cannot_fail_never_ends() {
    let site = site(on_tower::<Infallible>);
    let owner = site.browser(HOME).logged_in("a");
    let [mut download, mut events] = ["text/csv", EVENTS].map(|it| open(owner.get("/account"), it));
    owner.post("/logout").send();
    assert_eq!([events.end_within(SOON), download.end_within(A_MOMENT)], [Clean, Open]);
}

fn a_stream_whose_handler_names_the_user_or_logs_in_lasts_until_logout(target: Target) {
    let site = site(target);
    let ann = |id| site.browser(HOME).logged_in_as("ann", id);
    let owners = [
        ann("a"),
        ann("b"),
        ann("c"),
        ann("d"),
        site.browser(HOME).issued("e"),
        site.browser(HOME),
    ];
    let mut streams = [
        ("the same user", owners[0].get("/account").naming("ann")),
        ("another user", owners[1].get("/account").naming("eve")),
        ("a login", owners[2].get("/callback").naming("ann").issue("c2")),
        ("a failed login", owners[3].get("/callback")),
        ("a visitor's login", owners[4].get("/callback")),
        ("a login without a session", owners[5].get("/callback").issue("f")),
    ]
    .map(|(case, request)| (case, open(request, EVENTS)));
    for (owner, (case, stream)) in owners.iter().zip(&mut streams) {
        assert_eq!(stream.end_within(A_MOMENT), Open, "{case}");
        owner.post("/logout").send();
        assert_eq!(stream.end_within(SOON), Clean, "{case}");
    }
}

tests_of!(a_stream_whose_handler_names_the_user_or_logs_in_lasts_until_logout:
    actix = super::on_actix,
    axum = super::on_axum,
    rocket = super::on_rocket
);

#[test]
fn a_stream_gains_nothing_from_a_login_that_overtook_it() {
    let site = site(on_axum);
    let planter = site.browser(HOME).logged_in_as("ann", "a");
    let slow = planter.get("/account").naming("ann").answer("content-type", EVENTS).hold();
    planter.copy().logged_in_as("eve", "a");
    assert_eq!(slow.release().end_within(SOON), Clean);
}
