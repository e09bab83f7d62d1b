use crate::session::scenario::play;

#[test]
fn a_login_ends_the_earlier_values_or_demands_the_proof_with_them() {
    play(
        "",
        "
        GET /               | id=a | absent; bound
        POST /login id=a    | id=b | pass; renewed; sets P1
        GET / id=a P1       |      | unknown
        GET / id=b P1       |      | pass
        POST /login id=b P1 |      | pass; renewed; sets P2
        wait 10
        GET / id=b P1       |      | no_proof; 403; expires id; expires id.proof
        GET / id=b P2       |      | pass
        ",
    );
}

#[test]
fn an_app_that_has_never_shown_the_proof_needs_none_after_its_next_login() {
    play(
        "token_headers authorization; token_params t",
        "
        POST /login          | token:t user:ann | absent; bound; renewed; sets P1
        POST /login bearer:t |                  | pass; renewed; sets P2
        GET / bearer:t       |                  | pass
        POST /login bearer:t | user:ann         | pass; renewed; sets P3
        GET / bearer:t       |                  | pass
        POST /login?t=t      | user:ann         | pass; renewed; sets P4
        GET / bearer:t       |                  | no_proof; 403
        POST /login          | token:u user:ann | absent; bound; renewed; sets P5
        POST /login bearer:u | user:eve         | pass; ended login
        GET / bearer:u       |                  | unknown
        # A planter may know a visitor's token.
        GET /                | token:v          | absent; bound
        POST /login bearer:v |                  | pass; renewed; sets P6
        GET / bearer:v       |                  | no_proof; 403
        ",
    );
}

#[test]
fn a_login_that_was_let_in_as_a_refresh_binds_only_what_cannot_be_the_stolen_session() {
    play(
        "token_headers authorization; refresh_routes /login",
        "
        POST /open                    | token:t refresh:r user:ann | absent; bound; renewed; sets P1
        POST /login bearer:r from:far | 401 token:u                | pass
        POST /login bearer:r from:far |                            | pass
        POST /login bearer:r from:far | token:t                    | pass
        POST /login bearer:r from:far | id=a                       | pass; strips
        POST /login bearer:r from:far | token:u                    | pass; bound; renewed; sets P2
        POST /login bearer:r from:far | id=b user:eve              | pass; bound; renewed; sets P3
        show networks values          |                            | [home; t, r (refresh)]; [far; u]; [far; b]
        ",
    );
}

#[test]
fn a_wrong_password_on_a_limited_network_gains_nothing_and_leaves_the_traps() {
    play(
        "token_headers authorization; refresh_routes /refresh",
        "
        POST /login                             | id=a refresh:r0 | absent; bound; renewed; sets P1
        POST /refresh id=a P1 field:r0 from:far | refresh:r1      | other_network; then pass; moved home > far; uncached
        POST /login id=a P1 from:far            | id=b            | pass; renewed; sets P2
        show networks values                    |                 | [home, far limited; r0 (refresh) remembered, b]
        # The owner keeps her cookies for ten seconds. After that, her proof shows the theft.
        GET /open id=a P1                       | id=v            | unknown; strips
        wait 10
        GET / id=a P1                           |                 | ended proof_reused; unknown
        ",
    );
}

#[test]
fn a_login_that_leaves_no_value_ends_the_session() {
    play(
        "linked_cookies remember",
        "
        POST /login               | remember=m user:ann | absent; bound; renewed; sets P1
        POST /login remember=m P1 | user:eve            | pass; ended login
        ",
    );
}
