//! Whatever a common parser reads as the token, the gate has judged: a stolen one never reaches it.

use actix_web::http::header::Header as _;
use axum_extra::headers::{Authorization, HeaderMapExt, authorization::Bearer};
use fastrand::Rng;
use http::{Request, Response};
use session_guard::{Guard, Peer, SessionMap, guard_get};
use session_guard_tests::{AWAY, HOME};

const STOLEN: &str = "st0-len";

fn readings(request: &Request<()>) -> Vec<String> {
    let mut found: Vec<String> = request
        .headers()
        .typed_get::<Authorization<Bearer>>()
        .map(|it| it.token().into())
        .into_iter()
        .collect();
    for line in
        request.headers().get_all("authorization").iter().filter_map(|line| line.to_str().ok())
    {
        let actix = actix_web::test::TestRequest::default()
            .insert_header(("authorization", line))
            .to_http_request();
        let parsed = actix_web_httpauth::headers::authorization::Authorization::<
            actix_web_httpauth::headers::authorization::Bearer,
        >::parse(&actix);
        found.extend(parsed.ok().map(|it| it.as_ref().token().into()));
        let by_hand = [
            Some(line),
            line.strip_prefix("Bearer "),
            line.strip_prefix("Bearer"),
            line.split(' ').nth(1),
            line.split_whitespace().last(),
        ];
        found.extend(by_hand.into_iter().flatten().map(String::from));
    }
    let query: Vec<(String, String)> =
        serde_urlencoded::from_str(request.uri().query().unwrap_or_default()).unwrap();
    found.extend(query.into_iter().filter(|(name, _)| name == "token").map(|(_, value)| value));
    found.iter().map(|token| token.trim().into()).collect()
}

#[guard_get(public, request = request)]
fn read(request: Request<()>) -> Response<String> {
    Response::new(readings(&request).join("\n"))
}

#[test]
fn no_spelling_of_a_stolen_token_gets_by() {
    let map = SessionMap::new();
    map.put(STOLEN, HOME);
    map.put("own", AWAY);
    let builder = Guard::builder()
        .token_headers(["authorization"])
        .token_params(["token"])
        .other_tokens(["key_*", "basic"]);
    let (guard, mut rng, mut dangerous) =
        (builder.map(map).build().unwrap(), Rng::with_seed(21), 0);
    let mut text = |pieces: &[&str]| -> String {
        (0..rng.usize(..6)).map(|_| pieces[rng.usize(..pieces.len())]).collect()
    };
    for _ in 0..10_000 {
        let words = [
            "Bearer ", "bearer ", "Bearer", "Basic ", " ", "\t", STOLEN, STOLEN, "own", "key_1",
            ",", "\"",
        ];
        let query = text(&[
            "token=",
            "&token=",
            "&%74oken=",
            "&",
            ";",
            STOLEN,
            "st0%2Dlen",
            "own",
            "key_1",
            "+",
            "%20",
        ]);
        let request = Request::get(format!("/?{query}"))
            .header("authorization", text(&words))
            .header("authorization", text(&words));
        let request =
            request.extension(Peer::from(AWAY)).extension(guard.clone()).body(()).unwrap();
        let shown = format!("{request:?}");
        dangerous += usize::from(readings(&request).iter().any(|token| token == STOLEN));
        assert!(read(request).body().lines().all(|token| token != STOLEN), "{shown}");
    }
    assert!(dangerous > 1000, "{dangerous}");
}
