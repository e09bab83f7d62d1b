use crate::session::scenario::play;

#[test]
fn a_logout_ends_the_session_and_expires_its_cookies() {
    play(
        "",
        "
        POST /login          | id=a                        | absent; bound; renewed; sets P1
        POST /logout id=a P1 | 400                         | pass
        POST /logout id=a P1 | 399                         | pass; ended logout; expires id; expires id.proof
        POST /login          | id=b                        | absent; bound; renewed; sets P2
        GET / id=b P2        | clear-site-data:\"cookies\" | pass; ended logout; expires id; expires id.proof
        POST /login          | id=c                        | absent; bound; renewed; sets P3
        POST /logout id=c P3 | id=                         | pass; ended logout; expires id.proof
        # An ID that a logout issues may be the old session under a new name.
        POST /login          | id=d                        | absent; bound; renewed; sets P4
        POST /logout id=d P4 | id=e                        | pass; ended logout; strips; expires id; expires id.proof
        GET / id=e           |                             | unknown
        ",
    );
    play(
        "mode report",
        "
        POST /login          | id=a | absent; bound; renewed; sets P1
        POST /logout id=a P1 |      | pass; ended logout; expires id.proof
        ",
    );
}

#[test]
fn no_response_revives_a_session_that_has_ended() {
    play(
        "idle_timeout 60s",
        "
        GET /             | id=a | absent; bound
        GET / id=a hold:x |      | pass
        POST /logout id=a |      | pass; ended logout; expires id; expires id.proof
        answer x          | id=b | strips
        GET /             | id=c | absent; bound
        GET / id=c hold:y |      | pass
        wait 60
        answer y          | id=d | strips
        ",
    );
}

#[test]
fn only_a_declared_logout_ends_a_session_that_has_logged_in_meanwhile() {
    play(
        "",
        "
        GET /                    | id=a | absent; bound
        GET / id=a hold:x        |      | pass
        POST /logout id=a hold:y |      | pass
        POST /login id=a         | id=b | pass; renewed; sets P1
        answer x                 | id=  | strips
        answer y                 |      | ended logout; expires id; expires id.proof
        ",
    );
}

#[test]
fn a_token_that_has_just_expired_still_logs_out() {
    play(
        "token_headers authorization",
        "
        POST /login                    | token:t/60 refresh:r | absent; bound; renewed; sets P1
        POST /login                    | token:u/60 refresh:s | absent; bound; renewed; sets P2
        POST /login                    | token:v/60 refresh:q | absent; bound; renewed; sets P3
        wait 60
        GET / bearer:t                 | 401                  | unknown
        POST /logout bearer:t from:far |                      | unknown
        POST /logout bearer:t          | 500                  | unknown
        POST /logout bearer:t          | 401                  | unknown; ended logout; expires id.proof
        POST /logout field:u           |                      | absent; then unknown; 403; ended logout; expires id.proof
        wait 300
        POST /logout bearer:v          |                      | unknown
        ",
    );
}

#[test]
fn a_session_that_has_timed_out_is_removed_by_its_logout_but_not_by_an_earlier_cookie() {
    play(
        "idle_timeout 60s",
        "
        GET /             | id=a;Max-Age=10 | absent; bound
        GET / id=a        | id=b            | pass
        wait 10
        POST /logout id=a |                 | unknown
        wait 60
        POST /logout id=b |                 | unknown; ended logout; expires id; expires id.proof
        ",
    );
}

#[test]
fn a_logout_by_token_leaves_the_proof_of_another_tab() {
    play(
        "token_headers authorization",
        "
        POST /login                            | token:t | absent; bound; renewed; sets P1
        POST /login P1                         | token:u | absent; bound; renewed; sets P2; sets id.proof-1=P1
        POST /login                            | token:v | absent; bound; renewed; sets P3
        POST /logout bearer:v P2               |         | pass; ended logout
        POST /logout bearer:t P2 id.proof-1=P1 |         | pass; ended logout; expires id.proof-1
        ",
    );
}
