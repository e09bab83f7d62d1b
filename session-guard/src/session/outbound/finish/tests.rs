use crate::session::scenario::play;

#[test]
fn a_page_that_runs_expires_the_foreign_cookies_that_it_neither_sets_nor_may_trade() {
    play(
        "linked_cookies remember",
        "
        POST /login                                  | id=a remember=m | absent; bound; renewed; sets P1
        GET /public id=a remember=m P1 page from:far |                 | other_network; uncached; expires id; expires remember
        GET /public id=a remember=m P1 page from:far | id=v            | other_network; bound; uncached; expires remember
        set refresh_routes /refresh
        GET /public id=a remember=m P1 page from:far |                 | other_network; uncached; expires id
        set refresh_cookies id
        GET /public id=a remember=m P1 page from:far |                 | other_network; uncached
        ",
    );
}

#[test]
fn report_mode_takes_nothing_from_a_response() {
    play(
        "mode report",
        "
        POST /login                                        | id=a | absent; bound; renewed; sets P1
        GET / id=a P1 page from:far                        | id=v | other_network; would refuse other_network; bound
        GET /open sec-purpose:prefetch;anonymous-client-ip | id=w | absent
        ",
    );
}

#[test]
fn a_session_keeps_its_last_eight_tags_until_a_login_gives_others() {
    play(
        "",
        "
        POST /login         | id=a user:ann tag:a tag:b                       | absent; bound; renewed; sets P1
        GET / id=a P1       | tag:b tag:c tag:d tag:e tag:f tag:g tag:h tag:i | pass
        POST /login id=a P1 | user:ann                                        | pass; renewed; sets P2
        show tags           |                                                 | [b, c, d, e, f, g, h, i]
        POST /login id=a P2 | user:ann tag:x                                  | pass; renewed; sets P3
        show tags           |                                                 | [x]
        POST /login id=a P3 | user:eve                                        | pass; renewed; sets P4
        show tags           |                                                 | [no tags]
        ",
    );
}

#[test]
#[cfg(feature = "device")]
fn a_login_on_a_session_counts_although_its_dpop_proof_is_not_valid() {
    play(
        "token_headers authorization; dpop on",
        "
        POST /login dpop:1       | token:t user:ann    | absent; bound; renewed; sets P1
        POST / bearer:t dpop:bad | user:ann end_others | pass; renewed
        POST / bearer:t dpop:bad | token:u user:eve    | pass; renewed; refused bad_dpop_proof; replaced by a refusal
        show user                |                     | [eve]
        set mode report
        POST / dpop:bad          | token:v user:ann    | absent; bound; renewed; refused bad_dpop_proof; sets P2
        ",
    );
}
