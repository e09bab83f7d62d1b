use crate::session::scenario::play;

#[test]
fn naming_another_user_is_a_login_wherever_it_happens() {
    play(
        "",
        "
        GET /         | id=a                | absent; bound
        GET / id=a    | user:ann            | pass; renewed; sets P1
        GET / id=a P1 | user:ann            | pass
        GET / id=a P1 | user:ann end_others | pass; renewed; sets P2
        GET / id=a P2 | end_others          | pass
        GET / id=a P2 | user:eve            | pass; renewed; sets P3
        ",
    );
}

#[test]
fn a_refresh_is_no_login_although_it_names_its_user() {
    play(
        "token_headers authorization; refresh_routes /refresh || /login",
        "
        POST /open            | refresh:r user:ann | absent; bound; renewed; sets P1
        POST /refresh field:r | refresh:s user:ann | absent; then pass
        POST /login field:s   | refresh:t user:ann | absent; then pass
        POST /login bearer:t  | refresh:u user:ann | pass; renewed; sets P2
        POST /refresh field:u | refresh:v user:eve | absent; then pass; renewed; sets P3
        ",
    );
}

#[test]
fn report_mode_adopts_the_unknown_id_that_the_application_has_read() {
    play(
        "mode report; linked_cookies remember",
        "
        GET / id=a id=b remember=m     |      | unknown; bound
        GET / id=a id=c                |      | pass
        GET / id=d from:unknown        |      | unknown
        GET / id=a remember=n from:far | id=a | other_network; would refuse other_network
        GET / id=e                     | id=e | unknown; bound
        show values                    |      | [a, m]; [e]
        ",
    );
}

#[test]
fn report_mode_adopts_nothing_that_the_response_ends_or_replaces() {
    play(
        "mode report; linked_cookies remember; token_headers authorization",
        "
        POST /logout id=a                    |                             | unknown
        GET / id=a remember=m                | remember=                   | unknown
        GET / id=a                           | clear-site-data:\"cookies\" | unknown
        GET / id=b remember=m                | remember= token:t           | unknown; bound
        POST /login id=c remember=n bearer:u | id=d                        | unknown; bound; renewed; sets P1
        POST /login id=e                     |                             | unknown; bound; renewed; sets P2
        show values                          |                             | [b, t]; [n, d]; [e]
        ",
    );
}
