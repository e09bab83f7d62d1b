//! Streams that end with their session: by `close_streams`, and by `Sessions::ended`.

use std::time::Duration;

use axum::Router;
use axum::body::{Body, to_bytes};
use axum::response::IntoResponse;
use axum::routing::get;
use futures_util::stream;
use session_guard::{Guard, SessionMap, Sessions};
use tokio::time::timeout;
use tower::ServiceExt;

use crate::client::{HOME, request};
use crate::wait;

async fn endless() -> impl IntoResponse {
    let events = stream::pending::<std::io::Result<String>>();
    ([("content-type", "text/event-stream")], Body::from_stream(events))
}

async fn until_ended(sessions: Sessions) -> Body {
    fn is_portable<F: Future<Output = ()> + Send + Sync + Unpin + 'static>(future: F) -> F {
        future
    }
    let ended = is_portable(sessions.ended());
    Body::from_stream(stream::once(async {
        ended.await;
        std::io::Result::Ok("goodbye")
    }))
}

pub fn routes() -> Router {
    Router::new().route("/events", get(endless))
}

/// The body of `GET /events` must stay open until `POST /logout`, and no longer.
pub fn assert_closed_by_logout(app: &Router, headers: &[(&str, &str)]) {
    wait(async {
        let send = |line| app.clone().oneshot(request(HOME, line, headers));
        let events = send("GET /events").await.unwrap();
        assert_eq!(events.status(), 200);
        let mut whole = Box::pin(to_bytes(events.into_body(), usize::MAX));
        assert!(timeout(Duration::from_millis(50), &mut whole).await.is_err());
        assert_eq!(send("POST /logout").await.unwrap().status(), 200);
        assert!(timeout(Duration::from_secs(30), whole).await.is_ok());
    });
}

pub fn run() {
    let map = SessionMap::new();
    map.put("a", HOME);
    let guard = Guard::builder().cookie("id").map(map).logout_routes("POST /logout");
    let app = Router::new().route("/events", get(until_ended)).fallback(async || ());
    assert_closed_by_logout(&app.layer(guard.build().unwrap().layer()), &[("cookie", "id=a")]);
}
