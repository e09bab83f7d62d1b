//! Types, their methods, and the traits that they implement.

use std::error::Error as StdError;
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::net::{IpAddr, SocketAddr};
use std::num::ParseIntError;
use std::sync::mpsc;
use std::time::{Duration, SystemTime};

use session_guard::http::{Request, Response, StatusCode};
use session_guard::testing::{Clock, Jar, checked};
use session_guard::{
    Builder, Cause, Error, Event, EventKind, GateBody, GateFairing, GateFuture, GateLayer,
    GateMiddleware, GateService, Guard, JoinPoint, Mode, Peer, Reason, Refusal, SessionInfo,
    SessionKey, SessionMap, Sessions, StoreError, Verdict, guard_get, guard_post,
};

use crate::{AWAY, HOME, wait};

macro_rules! implement {
    ($($($ty:ty),+: [$($bound:tt)+];)+) => {$({
        fn check<T: $($bound)+ + Debug + Send + Sync + Unpin + 'static>() {}
        $(check::<$ty>();)+
    })+};
}

fn traits() {
    implement! {
        Builder, Event, Guard, SessionInfo, Sessions: [Clone];
        GateFairing, GateLayer, GateMiddleware, GateService<axum::Router>: [Clone];
        Clock, Jar, SessionMap: [Clone + Default];
        Error, Refusal, StoreError: [Clone + StdError];
        EventKind, StoreError: [Clone + Eq];
        Cause, Reason, SessionKey, Verdict: [Copy + Eq + Hash];
        Mode, Reason, SessionKey: [Copy + Eq + Display];
        Peer: [Copy + Eq + From<IpAddr> + From<SocketAddr>];
        Refusal: [From<StoreError>];
        Refusal, StoreError: [axum::response::IntoResponse + actix_web::ResponseError];
        Refusal, StoreError: [for<'r> rocket::response::Responder<'r, 'static>];
        Sessions: [axum::extract::FromRequestParts<(), Rejection = Refusal>];
        Sessions: [actix_web::FromRequest<Error = Refusal>];
        Sessions: [for<'r> rocket::request::FromRequest<'r, Error = Refusal>];
        JoinPoint: [Sized];
        GateBody<String>: [Default + axum::body::HttpBody];
    }
    fn is_sent<T: Future + Debug + Send>() {}
    is_sent::<GateFuture<axum::Router, axum::body::Body, GateBody<axum::body::Body>>>();
}

fn enums() {
    let reasons = [
        (Reason::Unknown, "unknown", false),
        (Reason::OtherNetwork, "other_network", true),
        (Reason::NoProof, "no_proof", true),
        (Reason::OtherBrowser, "other_browser", true),
        (Reason::ProofReused, "proof_reused", true),
        (Reason::NoDeviceCookie, "no_device_cookie", true),
        (Reason::BadDeviceProof, "bad_device_proof", false),
        (Reason::NotOwnNetwork, "not_own_network", false),
        (Reason::Superseded, "superseded", false),
        (Reason::CrossSite, "cross_site", false),
        (Reason::NotFresh, "not_fresh", false),
        (Reason::Advice, "advice", false),
        (Reason::TooManyCookies, "too_many_cookies", false),
        (Reason::NoGate, "no_gate", false),
        (Reason::NoPeer, "no_peer", false),
        (Reason::StoreUnavailable, "store_unavailable", false),
    ];
    for (number, (reason, name, is_foreign)) in reasons.into_iter().enumerate() {
        assert_eq!(
            (reason.as_str(), reason.is_foreign(), reason as usize),
            (name, is_foreign, number)
        );
    }
    let causes =
        [Cause::Logout, Cause::Login, Cause::Revoked, Cause::TooManySessions, Cause::ProofReused];
    assert_eq!(causes.map(|cause| cause as u8), [0, 1, 2, 3, 4]);
    let verdicts = [Verdict::Pass, Verdict::Absent, Verdict::Unknown, Verdict::Foreign];
    assert_eq!(verdicts.map(|verdict| verdict as u8), [0, 1, 2, 3]);
    assert_eq!([Mode::Enforce, Mode::Report].map(|mode| mode.to_string()), ["enforce", "report"]);
    let _: (EventKind, fn(StoreError) -> EventKind) = (EventKind::Evicted, EventKind::StoreFault);
    assert_ne!(Peer::unix(), Peer::from(HOME));
}

fn map() {
    for map in [&SessionMap::new(), SessionMap::global()] {
        assert!(map.is_empty());
        map.put("abc", HOME);
        assert_eq!((map.get("abc"), map.len(), map.remove("abc")), (Some(HOME), 1, true));
    }
}

#[guard_post(login, request = request)]
fn login(request: Request<()>) -> Response<String> {
    Sessions::of(&request).unwrap().set_user("demo");
    let line = format!("id={}; Path=/", request.uri().query().unwrap());
    Response::builder().header("set-cookie", line).body(String::new()).unwrap()
}

#[guard_get(request = request)]
fn account(request: Request<()>) -> Response<String> {
    Response::builder().extension(Sessions::of(&request).unwrap()).body(String::new()).unwrap()
}

fn refused(refusal: &Refusal) -> Response<String> {
    assert_eq!((refusal.reason(), refusal.status()), (Reason::OtherNetwork, StatusCode::FORBIDDEN));
    assert!(!refusal.wants_html() && refusal.response().body().contains("foreign_session"));
    refusal.clone().with_status(418).response()
}

fn sessions_and_events() {
    let ((sender, events), clock) = (mpsc::channel(), Clock::new());
    let builder = Guard::builder().cookie("id").map(SessionMap::new()).clock(clock.clone());
    let hook = move |event: &Event| sender.send(event.clone()).unwrap();
    let guard = builder.on_refusal(refused).on_event(hook).build().unwrap();
    let request = |uri: &str, from: IpAddr, jar: &Jar| {
        let request = Request::get(uri).extension(guard.clone()).extension(Peer::from(from));
        request.header("cookie", jar.header()).body(()).unwrap()
    };
    let jars = ["a", "b", "c", "d", "e"].map(|id| {
        let mut jar = Jar::new();
        jar.keep(login(request(&format!("/?{id}"), HOME, &jar)).headers().get_all("set-cookie"));
        clock.advance(Duration::from_secs(1));
        jar
    });
    assert!(jars[0].header().starts_with("id=a; id.proof="));
    assert_eq!(account(request("/", AWAY, &jars[0])).status(), 418);

    let sessions: Sessions =
        account(request("/", HOME, &jars[0])).extensions_mut().remove().unwrap();
    let listed: Vec<SessionInfo> = wait(sessions.list()).unwrap();
    let SessionInfo { key, address, browser, system, created, last_seen, is_current, .. } =
        listed[0];
    let (names, times): ([Option<&'static str>; 2], [SystemTime; 2]) =
        ([browser, system], [created, last_seen]);
    assert_eq!((address, names, is_current), (Some(HOME), [None; 2], true));
    assert!(times[0] < times[1] && times[1] == clock.now());
    assert_eq!(key.to_string().parse(), Ok::<SessionKey, ParseIntError>(key));

    assert_eq!(wait(sessions.end(listed[1].key)), Ok(true));
    assert_eq!(wait(sessions.guard().end_session_of("demo", listed[2].key)), Ok(true));
    assert_eq!(wait(guard.sessions_of("demo")).unwrap().len(), 3);
    assert_eq!((wait(sessions.end_others()), wait(sessions.end_all())), (Ok(2), Ok(1)));
    assert_eq!((wait(guard.end_sessions_of("demo")), wait(guard.end_everybody())), (Ok(0), Ok(())));

    let events: Vec<Event> = events.try_iter().collect();
    let Event { kind, session, address, enforced, .. } = events[0].clone();
    assert_eq!((kind, session, address, enforced), (EventKind::Bound, Some(key), Some(HOME), true));
    for kind in [
        EventKind::Renewed,
        EventKind::Withheld(Reason::OtherNetwork),
        EventKind::Refused(Reason::OtherNetwork),
        EventKind::Ended(Cause::Revoked),
    ] {
        assert!(events.iter().any(|event| event.kind == kind), "{kind:?}");
    }
}

pub fn run() {
    traits();
    enums();
    map();
    sessions_and_events();
    assert!(wait(checked::<Sessions>().list()).unwrap().is_empty());
    let error: Error = Guard::builder().build().unwrap_err();
    assert!(error.to_string().contains("cookie"));
}
