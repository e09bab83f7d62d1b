use crate::session::scenario::play;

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
