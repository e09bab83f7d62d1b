//! `mode = off`, which needs no gate and no peer.

use session_guard::http::{Request, Response};
use session_guard::{Guard, Mode, Sessions, guard_post, on_init};

use crate::client::{AWAY, HOME, send};

#[guard_post(request = request)]
fn transfer(request: Request<()>) -> Response<String> {
    Sessions::of(&request).unwrap().set_user("demo");
    Response::new(request.headers()["cookie"].to_str().unwrap().into())
}

#[on_init(cookie = "id", mode = off, gate = false)]
pub fn run() {
    assert_eq!((Mode::Off.to_string().as_str(), Mode::Off as u8), ("off", 2));
    let request = Request::post("/").header("cookie", "id=unknown");
    let answer = transfer(request.header("sec-fetch-site", "cross-site").body(()).unwrap());
    assert_eq!(answer.body(), "id=unknown");

    for (mode, status) in [(Mode::Enforce, 403), (Mode::Off, 200)] {
        let guard = Guard::builder().cookie("id").guard_routes("/*").mode(mode).build().unwrap();
        let app = axum::Router::new().fallback(async || [("set-cookie", "id=a; Path=/")]);
        let app = app.layer(guard.layer());
        send(&app, HOME, "GET /", &[]);
        assert_eq!(send(&app, AWAY, "GET /", &[("cookie", "id=a")]).status(), status);
    }
}
