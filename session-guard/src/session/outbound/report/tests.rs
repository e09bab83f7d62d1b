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

#[test]
fn an_application_that_misses_a_withheld_token_is_made_to_say_invalid_token() {
    play(
        "token_headers authorization; oauth_errors on",
        "
        POST /login    | token:t/60                     | absent; bound; renewed; sets P1
        GET / bearer:t | 401                            | pass
        wait 600
        GET / bearer:t | 401                            | unknown; invalid_token
        GET / bearer:t | 400                            | unknown; invalid_token
        GET / bearer:t | 401 www-authenticate:Bearer    | unknown; invalid_token
        GET / bearer:t |                                | unknown
        GET / bearer:t | 403                            | unknown
        GET / bearer:t | 401 checked                    | unknown
        GET / id=z     | 401                            | unknown
        GET /          | 401                            | absent
        # This application says so by itself.
        GET / bearer:t | 401 www-authenticate:error=\"invalid_token\" | unknown
        ",
    );
}

#[test]
fn a_route_that_needs_no_token_or_has_errors_of_its_own_keeps_its_401() {
    play(
        "token_headers authorization; refresh_routes /renew; logout_routes /leave",
        "
        GET / bearer:z        | 401 | unknown; invalid_token
        GET /public bearer:z  | 401 | unknown
        POST /login bearer:z  | 401 | unknown
        POST /logout bearer:z | 401 | unknown
        POST /leave bearer:z  | 401 | unknown
        POST /renew bearer:z  | 401 | unknown
        set mode report
        GET / bearer:y        | 401 | unknown; bound
        ",
    );
    play("token_headers authorization", "GET / bearer:z | 401 | unknown");
}

#[test]
fn report_mode_adopts_the_token_of_each_header_but_one_value_of_a_cookie() {
    play(
        "token_headers authorization, x-refresh; mode report",
        "
        GET / bearer:t x-refresh:r | | unknown; bound
        GET / id=a id=b            | | unknown; bound
        set mode enforce
        GET / bearer:t             | | pass
        GET / x-refresh:r          | | pass
        GET / id=a                 | | pass
        GET / id=b                 | | unknown
        ",
    );
}
