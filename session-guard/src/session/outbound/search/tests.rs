use crate::session::scenario::play;

#[test]
fn a_login_or_logout_ends_the_sessions_that_the_same_value_would_still_pass_for() {
    play(
        "",
        "
        GET /             | id=a | absent; bound
        GET /             | id=a | absent; bound
        GET / from:far    | id=a | absent; bound
        POST /login       | id=a | absent; bound; ended login; ended login; renewed; sets P1
        POST /login       | id=a | absent; bound; renewed; sets P2
        show networks     |      | [far]; [home]; [home]
        GET /             | id=b | absent; bound
        GET /             | id=b | absent; bound
        POST /logout id=b |      | pass; ended logout; ended logout; expires id; expires id.proof
        ",
    );
}

#[test]
fn a_login_after_a_move_ends_the_session_that_the_browser_has_left() {
    play(
        "",
        "
        POST /login             | id=a user:ann | absent; bound; renewed; sets P1
        POST /login             | id=b user:ann | absent; bound; renewed; sets P2
        POST /login P1 from:far | id=c user:eve | absent; bound; renewed; sets P3
        POST /login P1 from:far | id=d user:ann | absent; bound; ended login; renewed; sets P4
        show networks user      |               | [home; ann]; [far; eve]; [far; ann]
        ",
    );
    play(
        "proof off",
        "
        POST /login               | id=a user:ann | absent; bound; renewed
        POST /login               | id=b user:ann | absent; bound; renewed
        POST /login id=a from:far | id=c user:ann | other_network; bound; ended login; renewed; uncached
        show values               |               | [b]; [c]
        ",
    );
}

#[test]
fn a_login_by_token_spares_the_session_of_another_tab_that_can_still_be_used() {
    play(
        "token_headers authorization",
        "
        POST /login                | token:t user:ann | absent; bound; renewed; sets P1
        POST /login P1             | token:u user:ann | absent; bound; renewed; sets P2; sets id.proof-1=P1
        POST /login P2 from:far    | token:v user:ann | absent; bound; ended login; renewed; sets P3; sets id.proof-1=P2
        set refresh_routes /refresh
        POST /login P3 from:abroad | token:w user:ann | absent; bound; renewed; sets P4; sets id.proof-1=P3
        POST /login bearer:w P4    | token:x user:ann | other_network; bound; ended login; renewed; uncached; sets P5; sets id.proof-1=P4
        show values                |                  | [t]; [v]; [x]
        ",
    );
}

#[test]
fn past_the_limit_a_users_oldest_session_ends() {
    play(
        "max_sessions_per_user 2",
        "
        POST /login         | id=a user:ann | absent; bound; renewed; sets P1
        wait 1
        POST /login         | id=b user:ann | absent; bound; renewed; sets P2
        POST /login         | id=e user:eve | absent; bound; renewed; sets P3
        wait 1
        POST /login id=a P1 | user:ann      | pass; renewed; sets P4
        POST /login         | id=c user:ann | absent; bound; renewed; ended too_many_sessions; sets P5
        show values         |               | [a]; [e]; [c]
        ",
    );
}
