use crate::session::scenario::play;

#[test]
fn on_move_decides_on_a_request_whose_only_fault_is_its_network() {
    play(
        "",
        "
        POST /login                                                     | id=a | absent; bound; renewed; sets P1
        on_move usual
        GET / id=a P1 from:far                                          |      | other_network; 403; expires id; expires id.proof
        on_move allow
        GET / id=a from:far                                             |      | other_network; 403; expires id; expires id.proof
        GET / id=a P1 from:unknown                                      |      | other_network; 403; expires id; expires id.proof
        GET / id=a P1 from:far sec-purpose:prefetch;anonymous-client-ip |      | other_network; 403
        GET /strict id=a P1 from:far                                    |      | moved home > far; pass
        on_move limit
        GET /strict id=a P1 from:abroad                                 |      | moved far > abroad; pass; 403 not_own_network
        show networks                                                   |      | [home, far allowed, abroad limited]
        on_move end
        GET / id=a P1 from:far                                          |      | pass
        GET / id=a P1 from:near                                         |      | ended move; unknown
        ",
    );
}

#[test]
fn a_refresh_from_a_new_network_reaches_its_handler() {
    play(
        "token_headers authorization; refresh_routes /refresh",
        "
        POST /login                             | token:t refresh:r | absent; bound; renewed; sets P1
        POST /refresh bearer:r from:far         | 400               | pass
        POST / bearer:r from:far                |                   | other_network; 401
        # An access token moves nothing, but the handler may yet find a refresh token in the body.
        POST /refresh bearer:t from:far         |                   | other_network; 401
        POST /refresh bearer:t field: from:far  |                   | other_network; 401
        POST /refresh bearer:t field:r from:far | 400               | other_network; then pass; uncached
        on_move refuse
        POST /refresh bearer:r from:far         |                   | other_network; 401
        ",
    );
}

#[test]
fn a_refresh_moves_no_visitor_and_nobody_with_a_second_session() {
    play(
        "token_headers authorization; token_params t; refresh_routes /refresh",
        "
        GET /                               | refresh:v | absent; bound
        POST /refresh bearer:v from:far     |           | other_network; 401
        POST /login                         | refresh:r | absent; bound; renewed; sets P1
        POST /login from:far                | refresh:s | absent; bound; renewed; sets P2
        POST /refresh?t=s bearer:r from:far |           | other_network; 401
        ",
    );
}

#[test]
fn a_refresh_cookie_moves_its_session_only_if_the_handler_would_get_it() {
    play(
        "refresh_cookies refresh; refresh_routes /refresh; token_headers authorization",
        "
        POST /login                                   | token:t refresh=r | absent; bound; renewed; sets P1
        POST /refresh refresh=t refresh=r P1 from:far |                   | other_network; 403; expires refresh; expires id.proof
        POST /refresh refresh=r refresh=t P1 from:far | 400               | pass; withholds t
        ",
    );
}

#[test]
fn a_token_from_before_a_move_is_no_further_move() {
    play(
        "token_headers authorization; refresh_routes /refresh",
        "
        POST /login                    | token:t refresh:r | absent; bound; renewed; sets P1
        POST /refresh field:r from:far | token:u refresh:s | absent; then pass; moved home > far
        on_move allow
        GET / bearer:t from:far        |                   | other_network; 401
        ",
    );
}

#[test]
fn the_first_use_of_an_answer_makes_the_traded_token_spent() {
    play(
        "token_headers authorization; refresh_routes /refresh",
        "
        POST /login              | token:t0 refresh:r0 | absent; bound; renewed; sets P1
        POST /refresh field:r0   | token:t1 refresh:r1 | absent; then pass
        wait 5
        GET / bearer:t1 from:far |                     | other_network; 401
        show spent               |                     | [no spent]
        GET / bearer:t1          |                     | pass
        show spent               |                     | [r0 from 35]
        ",
    );
}

#[test]
fn the_use_of_an_answer_that_was_given_up_shows_a_copy() {
    play(
        "token_headers authorization; refresh_routes /refresh",
        "
        POST /login            | refresh:r0          | absent; bound; renewed; sets P1
        POST /refresh field:r0 | token:t1 refresh:r1 | absent; then pass
        wait 31
        POST /refresh field:r0 | token:t2 refresh:r2 | absent; then pass
        set mode report
        GET / bearer:t1        |                     | ended token_reused; pass
        set mode enforce
        GET / bearer:t1        |                     | ended token_reused; unknown
        ",
    );
}

#[test]
#[cfg(feature = "device")]
fn a_session_with_a_dpop_key_moves_only_by_its_signature_over_a_nonce() {
    play(
        "token_headers authorization; refresh_routes /refresh; dpop on",
        "
        POST /login dpop:1                                | token:t refresh:r user:ann | absent; bound; renewed; sets P1
        POST /refresh field:r from:far                    |                            | absent; then other_network; 400
        GET / bearer:t dpop:2 from:far                    |                            | other_network; 401
        GET / bearer:t host:other.example dpop:1 from:far |                            | other_network; 401
        POST /refresh bearer:r dpop:1 from:far            |                            | other_network; 400; nonce
        GET /open bearer:t dpop:1 from:far                |                            | other_network; uncached; nonce
        GET / bearer:t dpop:1 from:far                    |                            | other_network; 401; nonce
        GET / bearer:t dpop:1+nonce from:abroad           |                            | other_network; 401; nonce
        GET / bearer:t dpop:1+nonce from:abroad           |                            | moved home > abroad; pass
        show networks                                     |                            | [home, abroad proven]
        ",
    );
}

#[test]
#[cfg(feature = "device")]
fn a_dpop_key_proves_a_nearby_network_for_a_strict_handler() {
    play(
        "token_headers authorization; ipv4_prefix 24; dpop on",
        "
        POST /login dpop:1                          | token:t user:ann | absent; bound; renewed; sets P1
        GET /strict bearer:t from:near              |                  | pass; 403 not_own_network
        GET /strict bearer:t dpop:1 from:near       |                  | pass; 401 not_own_network; nonce
        GET /strict bearer:t dpop:2+nonce from:near |                  | pass; 403 not_own_network
        GET /strict bearer:t dpop:1+nonce from:near |                  | pass
        ",
    );
}
