//! Every option of the handlers' attributes and of `#[pointcut]`.

use session_guard as renamed;
use session_guard::http::{Request, Response};
use session_guard::testing::checked;
use session_guard::{
    Guard, JoinPoint, Peer, Refusal, SessionMap, Verdict, guard_get, guard_post, on_init,
    on_invalidate, pointcut,
};

use crate::{AWAY, HOME, wait};

fn before(at: &JoinPoint) -> Result<(), Refusal> {
    assert!(!at.handler().is_empty() && at.method() == "GET" && at.address() != Some(AWAY));
    assert_eq!(at.verdict(), Verdict::Absent);
    if at.path() == "/closed" { Err(at.refuse("Closed.").with_status(429)) } else { Ok(()) }
}

#[allow(clippy::unnecessary_wraps, reason = "advice has this signature")]
fn around<R>(_: &JoinPoint, proceed: impl FnOnce() -> R) -> Result<R, Refusal> {
    Ok(proceed())
}

async fn around_async<R>(_: &JoinPoint, proceed: impl Future<Output = R>) -> Result<R, Refusal> {
    Ok(proceed.await)
}

fn after(_: &JoinPoint, response: &mut Response<String>) {
    response.body_mut().push('!');
}

macro_rules! plain_handlers {
    ($(#[$attribute:ident($($option:tt)*)] $name:ident;)*) => {
        $(
            #[$attribute($($option)*, request = request)]
            fn $name(request: Request<()>) -> Response<String> {
                Response::new(request.uri().to_string())
            }
        )*
        const PLAIN: &[fn(Request<()>) -> Response<String>] = &[$($name),*];
    };
}

plain_handlers! {
    #[guard_get(public, before = before, around = around, after = after, crate = renamed)] home;
    #[guard_get(login, after = after)] callback;
    #[guard_get(strict, fresh = "5m", after = after)] account;
    #[guard_post(public, allow_cross_site, before = before, after = after)] contact;
    #[guard_post(login, public = false, around = around, after = after)] login;
    #[guard_post(strict, fresh = "5m", after = after, crate = renamed)] payee;
    #[on_invalidate(strict, fresh = "5m", before = before, around = around, after = after, crate = renamed)] logout;
}

#[pointcut(
    get = "show_* || list_*", post = "save_*", public = "start", login = "sign_in",
    invalidate = "sign_out", skip = "health", before = super::before, around = super::around,
    after = super::after, request = request, allow_cross_site, strict, fresh = "5m",
    crate = super::renamed
)]
mod legacy {
    use session_guard::http::{Request, Response};

    type Page = Response<String>;

    fn page(request: &Request<()>) -> Page {
        Response::new(request.uri().to_string())
    }
    pub fn start(request: Request<()>) -> Page {
        page(&request)
    }
    pub fn sign_in(request: Request<()>) -> Page {
        page(&request)
    }
    pub fn show_account(request: Request<()>) -> Page {
        page(&request)
    }
    pub fn list_payees(request: Request<()>) -> Page {
        page(&request)
    }
    pub fn save_payee(request: Request<()>) -> Page {
        page(&request)
    }
    pub fn sign_out(request: Request<()>) -> Page {
        page(&request)
    }
    pub fn health() -> bool {
        true
    }
}

#[guard_get]
fn greet(name: &str) -> String {
    format!("hello, {name}")
}

#[guard_post(around = around_async)]
#[on_invalidate]
async fn leave() -> u8 {
    7
}

#[on_invalidate(id = id)]
fn destroy(id: &str) -> Result<u8, std::num::ParseIntError> {
    id.parse()
}

#[on_init(cookie = "id", gate = false, crate = renamed)]
pub fn run() {
    assert!(Guard::global().is_some() && legacy::health());
    let request = |path| Request::get(path).extension(Peer::from(HOME)).body(()).unwrap();
    let selected = [
        legacy::start,
        legacy::sign_in,
        legacy::show_account,
        legacy::list_payees,
        legacy::save_payee,
        legacy::sign_out,
    ];
    for handler in PLAIN.iter().chain(&selected) {
        assert_eq!(handler(request("/")).body(), "/!");
    }
    assert_eq!(home(request("/closed")).status(), 429);
    assert_eq!(greet(checked(), "demo"), "hello, demo");
    assert_eq!(wait(leave(checked())).unwrap(), 7);

    for (id, stays) in [("x", Some(HOME)), ("1", None)] {
        SessionMap::global().put(id, HOME);
        assert_eq!((destroy(id).is_err(), SessionMap::global().get(id)), (stays.is_some(), stays));
    }
}
