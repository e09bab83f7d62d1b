use super::read;
use crate::base::time::Now;
use crate::session::record::fixtures::settings;
use crate::session::scenario::play;
use crate::settings::Config;
use crate::wire::client::Location;
use http::header::{ACCESS_CONTROL_ALLOW_ORIGIN, ORIGIN};
use http::{HeaderMap, HeaderValue, Request};

#[test]
fn a_request_that_cannot_be_judged_is_refused() {
    play(
        "token_headers authorization; token_params t",
        "
        GET / from:nobody                                  | | no_peer; refused no_peer; 500
        GET / id=a id=b id=c id=d id=e id=f id=g id=h      | | unknown
        GET / id=a id=b id=c id=d id=e id=f id=g id=h id=i | | too_many_cookies; refused too_many_cookies; 400
        GET /?t=a&t=b&t=c&t=d&t=e&t=f&t=g&t=h              | | unknown
        GET /?t=a&t=b&t=c&t=d&t=e&t=f&t=g&t=h bearer:i     | | too_many_tokens; refused too_many_tokens; 400
        ",
    );
    play(
        "mode report",
        "
        GET / from:nobody | id=a | no_peer; refused no_peer
        ",
    );
}

#[test]
fn a_static_route_is_not_read_and_binds_nothing() {
    play(
        "static_routes /open/*; token_headers authorization",
        "
        GET /open/logo id=a from:nobody | id=b | not read; withholds { cookies: true, tokens: true }; strips
        GET / id=b                      |      | unknown
        # Where cookies cannot be withheld, no route is static.
        GET /open/logo rocket           | id=c | absent; bound
        ",
    );
    play(
        "static_routes /open/*",
        "
        GET /open/logo | | not read; withholds { cookies: true, tokens: false }
        ",
    );
    play(
        "mode off",
        "
        GET / id=a from:nobody | id=b | not read
        ",
    );
}

#[test]
fn a_prefetch_proxy_gets_no_session() {
    play(
        "",
        "
        GET /open sec-purpose:prefetch;anonymous-client-ip      | id=a | absent; strips
        POST /open sec-purpose:prefetch;anonymous-client-ip     | id=b | absent; bound
        # Such a proxy gets no cookies, so this request is from the browser itself.
        GET /open id=b sec-purpose:prefetch;anonymous-client-ip | id=c | pass
        GET / id=c                                              |      | pass
        ",
    );
}

#[test]
fn a_token_is_found_anywhere_in_a_header_that_a_route_lets_through() {
    play(
        "token_headers authorization; other_token_routes /open/*",
        "
        POST /login                                    | token:t | absent; bound; renewed; sets P1
        GET /open/hook authorization:Hook_x_y from:far |         | absent
        GET /open/hook authorization:Hook_x_t from:far |         | other_network; uncached
        ",
    );
}

#[test]
fn only_a_trusted_origin_may_read_a_refusal_and_on_a_static_route_too() {
    let settings = settings("trusted_origins https://app.example; static_routes /assets/*");
    let config = Config::new(settings).unwrap();
    let allowed = |path: &str, origin: &str| -> Option<HeaderValue> {
        let head = Request::get(path).header(ORIGIN, origin).body(()).unwrap();
        let request = read(&head, Some(Location::default()), &drop, Now::default(), &config);
        let mut headers = HeaderMap::new();
        request.let_origin_read(&mut headers);
        headers.remove(ACCESS_CONTROL_ALLOW_ORIGIN)
    };
    for path in ["/account", "/assets/logo.png"] {
        assert_eq!(allowed(path, "https://app.example").unwrap(), "https://app.example");
        assert_eq!(allowed(path, "https://other.example"), None);
    }
}
