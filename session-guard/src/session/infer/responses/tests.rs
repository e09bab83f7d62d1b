use crate::session::scenario::play;

#[test]
fn a_login_has_failed_if_it_is_rejected_and_issues_nothing_new() {
    play(
        "",
        "
        GET /               | id=a             | absent; bound
        # A visitor's session may be a planter's, so its first login always counts.
        POST /login id=a    | 401              | pass; renewed; sets P1
        POST /login id=a P1 | 401 id=a         | pass
        POST /login id=a P1 | 409              | pass; renewed; sets P2
        POST /login id=a P2 | 500              | pass; renewed; sets P3
        POST /login id=a P3 | 401 id=b         | pass; renewed; sets P4
        POST /login id=b P4 | checked sessions | pass; renewed; sets P5
        ",
    );
}

#[test]
fn where_users_are_named_a_login_that_could_have_named_one_has_failed() {
    play(
        "",
        "
        POST /login         | id=a user:ann        | absent; bound; renewed; sets P1
        POST /login id=a P1 | checked id=b         | pass
        POST /login id=b P1 | sessions             | pass
        POST /login id=b P1 | sessions id=c        | pass; renewed; sets P2
        POST /login id=c P2 |                      | pass; renewed; sets P3
        POST /login id=c P3 | 401 checked user:ann | pass; renewed; sets P4
        ",
    );
}

#[test]
fn deleting_the_session_cookie_is_a_logout_only_where_the_session_lives() {
    play(
        "linked_cookies remember",
        "
        GET /      | id=a remember=m    | absent; bound
        GET / id=a | id=;Path=/old      | pass
        GET / id=a | remember=          | pass
        GET / id=a | id= id=b;Path=/new | pass
        GET / id=b | id=;Path=/new      | pass; ended logout; expires id; expires remember; expires id.proof; expires id.proof at /new
        ",
    );
}
