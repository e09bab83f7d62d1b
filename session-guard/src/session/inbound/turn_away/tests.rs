use crate::session::scenario::play;

#[test]
fn a_cookie_that_cannot_be_withheld_keeps_the_request_from_the_application() {
    play(
        "",
        "
        POST /login rocket                | id=a | absent; bound; renewed; sets P1
        GET /open id=a P1 rocket          |      | pass
        GET /open id=a P1 rocket from:far |      | other_network; refused other_network; 403; expires id; expires id.proof
        GET /open id=z rocket             |      | unknown; 307; to /open; expires id; expires id.proof
        set mode report
        GET /open id=a P1 rocket from:far |      | other_network; refused other_network
        GET /open id=a P1 from:far        |      | other_network
        ",
    );
}

#[test]
fn each_further_redirect_tries_more_scopes_until_the_gate_gives_up() {
    play(
        "",
        "
        GET /a id=z rocket host:localhost | | unknown; 307; to /a; expires id; expires id.proof
        GET /a id=z rocket host:localhost | | unknown; 307; to /a; expires id; expires id.proof; expires id at localhost/; expires id at /a; expires id at localhost/a
        GET /a id=z rocket host:192.0.2.9 | | unknown; 307; to /a; expires id; expires id.proof; expires id at /a
        GET /a id=z rocket host:192.0.2.9 | | unknown; 307; to /a; expires id; expires id.proof; expires id at /a
        GET /a id=z rocket host:192.0.2.9 | | unknown; refused unknown; 403; expires id; expires id.proof; expires id at /a
        GET /a rocket                     | | absent
        GET /a id=z rocket                | | unknown; 307; to /a; expires id; expires id.proof
        ",
    );
}

#[test]
fn beside_a_good_value_the_first_redirect_spares_the_usual_scope() {
    play(
        "",
        "
        GET / rocket                                 | id=a | absent; bound
        GET / id=z id=a rocket                       |      | unknown; 307; to /; expires id at example.com/; expires id at app.example.com/
        GET / id=z id=a rocket host:192.0.2.9        |      | unknown; 307; to /; expires id; expires id.proof
        GET /a/b/c/d id=z id=a rocket host:192.0.2.9 |      | unknown; 307; to /a/b/c/d; expires id at /a; expires id at /a/b; expires id at /a/b/c
        GET /a;b id=z id=a rocket host:192.0.2.9     |      | unknown; 307; to /a;b
        ",
    );
}

#[test]
fn the_cookies_of_two_sessions_are_both_expired_in_the_end() {
    play(
        "",
        "
        GET / rocket                           | id=a | absent; bound
        GET / rocket                           | id=b | absent; bound
        GET /a id=a id=b rocket host:192.0.2.9 |      | unknown; 307; to /a; expires id at /a
        GET /a id=a id=b rocket host:192.0.2.9 |      | unknown; 307; to /a; expires id; expires id.proof; expires id at /a
        ",
    );
}

#[test]
fn a_bad_linked_cookie_costs_a_passing_session_cookie_nothing() {
    play(
        "linked_cookies remember, keep",
        "
        GET / rocket                                        | id=a | absent; bound
        GET /a id=a remember=y keep=z rocket host:192.0.2.9 |      | unknown; 307; to /a; expires remember at /a; expires remember; expires keep
        GET / remember=y rocket host:192.0.2.9              |      | unknown; 307; to /; expires remember; expires id; expires id.proof
        ",
    );
    play(
        "cookie __Host-id; namespace id",
        "
        GET / %5F_Host-id=z rocket host:192.0.2.9 | | absent; withheld unknown; 307; to /; expires %5F_Host-id
        ",
    );
}

#[test]
fn a_request_that_crossed_a_login_goes_round_again_before_it_loses_its_cookie() {
    play(
        "",
        "
        GET / rocket                                | id=a | absent; bound
        POST /login id=a rocket                     | id=b | pass; renewed; sets P1
        GET / id=a rocket host:192.0.2.9            |      | unknown; 307; to /; sets R1
        GET / id=a id.retry=1 rocket host:192.0.2.9 |      | unknown; 307; to /; sets R1
        GET / id=a rocket host:192.0.2.9            |      | unknown; 307; to /; sets R1
        GET / id=a id.retry=1 rocket host:192.0.2.9 |      | unknown; 307; to /; expires id.retry; expires id; expires id.proof
        GET / id=a rocket host:192.0.2.9            |      | unknown; refused unknown; 403
        ",
    );
}

#[test]
fn a_request_with_a_token_is_refused_and_not_redirected() {
    play(
        "token_headers authorization; token_params t",
        "
        GET /open bearer:z rocket      | | unknown
        GET /open id=y bearer:z rocket | | unknown; refused unknown; 403; expires id; expires id.proof
        GET /open?t= id=y rocket       | | unknown; refused unknown; 403; expires id; expires id.proof; expires id at example.com/; expires id at app.example.com/; expires id at /open; expires id at example.com/open; expires id at app.example.com/open
        ",
    );
}
