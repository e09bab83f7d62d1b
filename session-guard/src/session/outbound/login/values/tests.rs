use crate::session::scenario::play;

#[test]
fn a_login_keeps_a_cookie_that_it_leaves_alone() {
    play(
        "linked_cookies remember, other; token_headers authorization",
        "
        GET /                                | id=a remember=m other=o token:t | absent; bound
        POST /login id=a remember=m bearer:t | id=b                            | pass; renewed; sets P1
        show values                          |                                 | [m, b]
        ",
    );
}

#[test]
fn another_users_login_keeps_only_the_session_cookie() {
    play(
        "linked_cookies remember",
        "
        POST /login                    | id=a remember=m user:ann | absent; bound; renewed; sets P1
        POST /login id=a remember=m P1 | user:eve                 | pass; renewed; sets P2
        show values                    |                          | [a]
        # A remember-me value does not become the session cookie by being sent as that.
        POST /login                    | id=b remember=n user:ann | absent; bound; renewed; sets P3
        POST /login id=n P3            | user:eve                 | pass; ended login
        ",
    );
}

#[test]
fn on_a_limited_network_a_login_that_names_a_new_user_keeps_nothing() {
    play(
        "",
        "
        POST /login                  | id=a     | absent; bound; renewed; sets P1
        on_move limit
        POST /login id=a P1 from:far | user:eve | moved home > far; pass; ended login
        ",
    );
}

#[test]
fn a_password_change_ends_only_what_it_issues_anew() {
    play(
        "linked_cookies remember; token_headers authorization",
        "
        POST /login    | id=a remember=m token:t refresh:r user:ann | absent; bound; renewed; sets P1
        POST / id=a P1 | id=b user:ann end_others                   | pass; renewed; sets P2
        show values    |                                            | [m, t, r (refresh), b]
        POST / id=b P2 | refresh:s user:ann end_others              | pass; renewed; sets P3
        show values    |                                            | [m, t, b, s (refresh)]
        POST / id=b P3 | token:u user:ann end_others                | pass; renewed; sets P4
        show values    |                                            | [m, b, s (refresh), u]
        ",
    );
}

#[test]
fn a_password_change_ends_a_refresh_token_from_before_its_declaration() {
    play(
        "token_headers authorization",
        "
        POST /login     | token:r user:ann              | absent; bound; renewed; sets P1
        GET / bearer:r  | pass:p                        | pass
        POST / bearer:r | refresh:s user:ann end_others | pass; renewed
        show values     |                               | [p, s (refresh)]
        ",
    );
}

#[test]
fn a_password_change_ends_an_adopted_value_of_the_cookie_that_it_sets() {
    play(
        "mode report; linked_cookies remember",
        "
        GET / id=a remember=m     |                                | unknown; bound
        GET / id=a remember=m     | user:ann                       | pass; renewed; sets P1
        POST / id=a remember=m P1 | remember=n user:ann end_others | pass; renewed; sets P2
        show values               |                                | [a, n]
        ",
    );
}
