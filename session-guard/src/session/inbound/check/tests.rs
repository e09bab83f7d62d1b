use crate::session::scenario::play;

#[test]
fn an_id_passes_only_from_its_own_network() {
    play(
        "",
        "
        GET / id=a              |      | unknown
        GET /                   | id=a | absent; bound
        GET / id=a              |      | pass
        GET / id=a from:near    |      | other_network; 403; expires id; expires id.proof
        GET / id=a from:ipv6    |      | other_network; 403; expires id; expires id.proof
        GET / id=a from:unknown |      | other_network; 403; expires id; expires id.proof
        ",
    );
    play(
        "ipv4_prefix 24",
        "
        GET /                | id=a | absent; bound
        GET / id=a from:near |      | pass
        GET / id=a from:far  |      | other_network; 403; expires id; expires id.proof
        ",
    );
}

#[test]
fn an_id_ends_with_its_cookie_or_its_session() {
    play(
        "idle_timeout 100s",
        "
        GET /      | id=a;Max-Age=50 | absent; bound
        GET /      | id=b            | absent; bound
        wait 49
        GET / id=a |                 | pass
        wait 1
        GET / id=a |                 | unknown
        GET / id=b |                 | pass
        wait 99
        GET / id=b |                 | pass
        wait 100
        GET / id=b |                 | unknown
        ",
    );
}

#[test]
fn a_session_learns_one_network_of_the_other_family() {
    play(
        "dual_stack on",
        "
        GET /                 | id=a | absent; bound
        GET / id=a from:ipv6  |      | pass
        show networks         |      | [home, ipv6 learned]
        GET / id=a from:ipv6b |      | other_network; 403; expires id; expires id.proof
        ",
    );
}

#[test]
fn a_replaced_proof_ends_nothing_from_a_network_that_is_not_yet_the_sessions() {
    play(
        "dual_stack on; rotate_proof 60s",
        "
        POST /login             | id=a | absent; bound; renewed; sets P1
        wait 60
        GET / id=a P1           |      | pass; sets P2
        GET / id=a P2           |      | pass
        wait 30
        GET / id=a P1 from:ipv6 |      | other_network; 403; expires id; expires id.proof
        GET / id=a P2           |      | pass
        ",
    );
}

#[test]
fn a_network_that_joined_by_a_refresh_accepts_no_older_token() {
    play(
        "token_headers authorization; refresh_routes /refresh",
        "
        POST /login                    | id=a token:t refresh:r | absent; bound; renewed; sets P1
        POST /refresh field:r from:far | token:u                | absent; then pass; moved home > far
        GET / bearer:u from:far        |                        | pass
        GET / bearer:t from:far        |                        | other_network; 401
        GET / id=t P1 from:far         |                        | other_network; 403; expires id; expires id.proof
        # The session cookie came along with the proof, and the refresh token was not replaced.
        GET / id=a P1 from:far         |                        | pass
        GET / bearer:r from:far        |                        | pass
        ",
    );
}

#[test]
fn report_mode_adopts_a_shared_token_for_each_machine() {
    play(
        "mode report; token_headers authorization",
        "
        GET / bearer:t             |         | unknown; bound
        GET / bearer:t from:far    |         | unknown; bound
        # That is not so for a cookie, for a token that it has seen issued, or after a login.
        GET / id=a                 |         | unknown; bound
        GET / id=a from:far        |         | other_network; would refuse other_network
        GET /                      | token:u | absent; bound
        GET / bearer:u from:far    |         | other_network; would refuse other_network
        GET / bearer:v             |         | unknown; bound
        POST /login bearer:v       |         | pass; renewed; sets P1
        GET / bearer:v from:far    |         | other_network; would refuse other_network
        set mode enforce
        GET / bearer:t from:abroad |         | other_network; 403
        ",
    );
}

#[test]
fn an_expired_token_is_answered_401_only_beside_a_cookie_that_may_be_a_refresh_cookie() {
    play(
        "token_headers authorization; linked_cookies remember; refresh_routes /refresh",
        "
        POST /login                           | id=a remember=m | absent; bound; renewed; sets P1
        GET / bearer:z remember=m P1 from:far |                 | other_network; 401
        GET / bearer:z id=a P1 from:far       |                 | other_network; 403; expires id; expires remember; expires id.proof
        ",
    );
}

#[test]
fn a_passive_route_is_judged_but_keeps_no_session_alive() {
    play(
        "idle_timeout 10m; passive_routes /poll",
        "
        POST /login                | id=a | absent; bound; renewed; sets P1
        GET /poll id=a P1 from:far |      | other_network; 403; expires id; expires id.proof
        wait 400
        GET / id=a P1              |      | pass
        wait 400
        GET /poll id=a P1          |      | pass
        # Nor does it when its answer has the session written.
        GET /poll id=a P1          | id=b | pass
        wait 400
        GET / id=b P1              |      | unknown
        ",
    );
}

#[test]
fn a_value_that_a_passive_route_issues_lasts_as_long_as_it_says() {
    play(
        "passive_routes /poll",
        "
        GET /          | id=a;Max-Age=100  | absent; bound
        GET /poll id=a | id=b;Max-Age=9000 | pass
        wait 5000
        GET / id=b     |                   | pass
        ",
    );
}

#[test]
fn report_mode_knows_whether_only_a_refresh_would_move_a_client() {
    play(
        "token_headers authorization; mode report",
        "
        POST /login                 | token:t | absent; bound; renewed; sets P1
        GET /open bearer:t from:far |         | other_network
        set refresh_routes /refresh
        GET /open bearer:t from:far |         | other_network; must refresh
        ",
    );
}

#[test]
fn a_refresh_that_lacks_its_proof_still_reaches_the_token_that_shows_a_copy() {
    play(
        "token_headers authorization; refresh_routes /refresh",
        "
        POST /login                      | token:a0 refresh:r0 | absent; bound; renewed; sets P1
        POST /refresh field:r0           | token:a1 refresh:r1 | absent; then pass
        GET / bearer:r1 P1               |                     | pass
        wait 100
        POST /refresh bearer:r1 field:r0 |                     | no_proof; ended token_reused; then unknown; 400
        # A session without a spent token has no copy to show.
        POST /login                      | token:b0 refresh:s0 | absent; bound; renewed; sets P2
        GET / bearer:b0 P2               |                     | pass
        POST /refresh bearer:b0 field:s0 |                     | no_proof; 401
        ",
    );
}
