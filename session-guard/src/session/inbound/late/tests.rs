use crate::session::scenario::play;
use crate::wire::token::MAX_SIZE;

#[test]
fn a_handlers_field_is_judged_like_any_id_but_cannot_be_withheld() {
    play(
        "",
        "
        POST /login                                                                    | id=a token:t | absent; bound; renewed; sets P1
        POST /login                                                                    | token:u      | absent; bound; renewed; sets P2
        POST / field:t                                                                 |              | absent; then pass
        POST / field:t from:far                                                        |              | absent; then other_network; 403
        POST /public field:t from:far                                                  |              | absent; then other_network; 403
        POST / field:z                                                                 |              | absent; then unknown; 403
        POST / field:t field:z                                                         |              | absent; then unknown; 403
        POST / id=a P1 field:t                                                         |              | pass; then pass
        POST / id=a P1 field:u                                                         |              | pass; then pass; 403 unknown
        POST /public id=a field:u                                                      |              | no_proof; then pass; 403; expires id; expires id.proof
        POST / field:a field:b field:c field:d field:e field:f field:g field:h field:i |              | absent; too_many_tokens; 400 too_many_tokens
        ",
    );
}

#[test]
fn in_report_mode_the_response_to_a_bad_field_belongs_to_the_session_that_passed() {
    play(
        "mode report",
        "
        POST /login            | id=a | absent; bound; renewed; sets P1
        POST / id=a P1 field:z | id=b | pass; then unknown; would refuse unknown
        GET / id=b P1          |      | pass
        ",
    );
}

#[test]
fn a_field_that_a_route_exempts_leaves_the_earlier_verdict() {
    play(
        "token_headers authorization; other_token_routes /*",
        "
        GET /               | id=a | absent; bound
        POST / id=a field:z | id=b | pass; then absent
        show values         |      | [a, b]
        ",
    );
}

#[test]
fn a_strict_pattern_covers_a_handlers_field() {
    play(
        "strict_routes /; ipv4_prefix 24",
        "
        POST /login              | token:t | absent; bound; renewed; sets P1
        POST / field:t from:near |         | absent; then pass; 403 not_own_network
        ",
    );
}

#[test]
fn an_inner_gate_adds_its_tokens_to_the_request() {
    play(
        "inner token_headers x-token",
        "
        POST /login              | id=a x-token:t | absent; then absent; bound; renewed; sets P1
        POST /login              | x-token:u      | absent; then absent; bound; renewed; sets P2
        GET / x-token:t          |                | absent; then pass
        GET / x-token:t from:far |                | absent; then other_network; withheld other_network; 403
        GET / id=z x-token:t     |                | unknown; then pass
        GET / id=a P1 x-token:u  |                | pass; then pass; withholds u
        GET / id=a P1 x-token:z  |                | pass; then unknown; withheld unknown; withholds z
        # The token comes with the proof, and needs it from now on.
        GET / id=a P1 x-token:t  |                | pass; then pass
        GET / x-token:t          |                | absent; then no_proof; withheld no_proof; 403
        ",
    );
}

#[test]
fn an_inner_gate_adds_its_patterns_and_same_origin() {
    play(
        "ipv4_prefix 24; strict_routes /open/a; inner token_headers x-token; strict_routes /open/b; guard_routes /open/c; same_origin on",
        "
        POST /login                                                                                     | x-token:t | absent; then absent; bound; renewed; sets P1
        GET /open/a x-token:t from:near                                                                 |           | absent; then pass; 403 not_own_network
        GET /open/b x-token:t from:near                                                                 |           | absent; then pass; 403 not_own_network
        GET /open/c x-token:t from:near                                                                 |           | absent; then pass
        GET /open/c x-token:t from:far                                                                  |           | absent; then other_network; withheld other_network; 403
        POST /open/c sec-fetch-site:same-site                                                           |           | absent; then absent; 403 cross_site
        POST /open/d sec-fetch-site:same-site                                                           |           | absent; then absent
        GET / x-token:a x-token:b x-token:c x-token:d x-token:e x-token:f x-token:g x-token:h x-token:i |           | absent; too_many_tokens; 400 too_many_tokens
        ",
    );
}

#[test]
fn a_refresh_token_that_only_the_inner_gate_reads_moves_the_session() {
    play(
        "refresh_routes /refresh; inner token_headers x-token",
        "
        POST /login                                     | id=a refresh:r | absent; then absent; bound; renewed; sets P1
        POST /refresh id=a P1 x-token:r field: from:far | refresh:s      | other_network; then pass; moved home > far; uncached
        ",
    );
}

#[test]
#[cfg(feature = "device")]
fn a_dpop_proof_may_be_about_a_token_that_only_the_inner_gate_reads() {
    play(
        "dpop on; token_headers authorization; inner token_headers x-token",
        "
        POST /login                              | id=a user:ann | absent; then absent; bound; renewed; sets P1
        POST /login id=a P1 x-token:t dpop:1+ath | user:ann      | pass; then unknown; withheld unknown; withholds t; renewed; sets P2
        POST /login id=a P2 x-token:u dpop:1+ath | user:ann      | pass; then unknown; withheld unknown; withholds u; 400 bad_dpop_proof
        ",
    );
}

#[test]
#[cfg(feature = "device")]
fn no_url_with_an_inner_gates_token_is_offered_for_signing() {
    play(
        "browser_key on; ipv4_prefix 24; inner token_params key",
        "
        POST /login fetch                        | id=a token:t | absent; then absent; bound; renewed; sets P1; sets E1
        POST /.session-guard/key E1 key:1        |              | 204; expires id.enrol; sets K1 at /.session-guard/
        GET /strict id=a P1 page from:near       |              | pass; then absent; 307 not_own_network; to /.session-guard/prove
        GET /strict?key=t id=a P1 page from:near |              | pass; then pass; 403 not_own_network
        ",
    );
}

#[test]
fn a_field_may_be_as_long_as_a_token_in_a_header() {
    let longest = "z".repeat(MAX_SIZE);
    play("", &format!("POST / field:{longest} | | absent; then unknown; 403"));
    play("", &format!("POST / field:{longest}z | | absent; too_many_tokens; 400 too_many_tokens"));
}

#[test]
fn an_inner_gate_has_no_sessions_page() {
    play("inner sessions_page on", "GET /.session-guard/sessions | 404 | absent; then absent");
}

#[test]
fn a_passive_route_is_passive_for_an_inner_gates_token_too() {
    play(
        "idle_timeout 10m; passive_routes /poll; inner token_headers x-token",
        "
        POST /login         | x-token:t | absent; then absent; bound; renewed; sets P1
        wait 400
        GET /poll x-token:t |           | absent; then pass
        wait 400
        GET / x-token:t     |           | absent; then unknown; withheld unknown
        ",
    );
}
