use crate::session::scenario::play;

#[test]
fn a_reissued_id_continues_its_session_beside_the_earlier_ones() {
    play(
        "",
        "
        POST /login   | id=a | absent; bound; renewed; sets P1
        GET / id=a P1 | id=b | pass
        GET / id=a P1 |      | pass
        GET / id=b    |      | no_proof; 403; expires id; expires id.proof
        show values   |      | [a, b]
        ",
    );
}

#[test]
fn what_a_response_issues_is_dropped_if_a_login_has_come_between() {
    play(
        "",
        "
        GET /             | id=a | absent; bound
        GET / id=a hold:x |      | pass
        POST /login id=a  |      | pass; renewed; sets P1
        answer x          | id=b | strips
        ",
    );
}

#[test]
fn deleting_a_cookie_ends_its_values() {
    play(
        "linked_cookies remember, id.*",
        "
        GET /                 | id=a remember=m         | absent; bound
        GET / id=a remember=m | remember=               | pass
        show values           |                         | [a]
        # Beside a new cookie, requests with the earlier value may still be on their way.
        GET / id=a            | id= id.0=b              | pass
        show values           |                         | [a until 10, b]
        GET / id.0=b          | id.0= id.0=c            | pass
        show values           |                         | [a until 10, b until 10, c]
        GET / id.0=c          | id.0= id.0=d;Path=/shop | pass
        show values           |                         | [a until 10, b until 10, c, d]
        ",
    );
}

#[test]
fn deleting_a_linked_cookie_spares_what_a_faster_tab_was_given() {
    play(
        "linked_cookies remember",
        "
        GET /                        | id=a remember=m | absent; bound
        GET / id=a remember=m hold:x |                 | pass
        GET / id=a remember=m        | remember=n      | pass
        answer x                     | remember=       |
        show values                  |                 | [a, n]
        GET / id=a                   | remember=       | pass
        show values                  |                 | [a]
        ",
    );
}

#[test]
fn deleting_a_cookie_ends_a_value_that_report_mode_has_adopted() {
    play(
        "mode report; linked_cookies remember",
        "
        GET / id=a remember=m |           | unknown; bound
        GET / id=a remember=m | remember= | pass
        show values           |           | [a]
        GET / id=a            | id= id=b  | pass
        show values           |           | [a until 10, b]
        ",
    );
}

#[test]
fn a_failed_refresh_leaves_the_value_that_would_show_a_copy() {
    play(
        "refresh_cookies refresh; refresh_routes /refresh",
        "
        POST /login                               | id=a refresh=r0 | absent; bound; renewed; sets P1
        POST /refresh id=a refresh=r0 P1 from:far | refresh=r1      | pass; moved home > far
        POST /refresh id=a refresh=r0 P1          | 401 refresh=    | pass
        show values networks                      |                 | [r0 (refresh), a, r1 (refresh); home, far limited]
        # Anywhere else the deletion may be a logout. The value ends, and so does the move that it has made.
        POST / id=a refresh=r0 P1                 | refresh=        | pass
        show values networks                      |                 | [r0 (refresh) remembered, a, r1 (refresh); home]
        ",
    );
}

#[test]
fn a_thief_who_throws_her_refresh_token_away_loses_her_network() {
    play(
        "refresh_cookies refresh; refresh_routes /refresh",
        "
        POST /login                               | id=a refresh=r0 | absent; bound; renewed; sets P1
        POST /refresh id=a refresh=r0 P1 from:far | refresh=r1      | pass; moved home > far
        POST /refresh id=a refresh=r1 P1 from:far | 401 refresh=    | pass
        show networks                             |                 | [home]
        ",
    );
}

#[test]
fn a_refresh_that_names_the_user_does_not_make_the_session_fresh() {
    play(
        "token_headers authorization; refresh_routes /refresh",
        "
        POST /login           | refresh:r user:ann | absent; bound; renewed; sets P1
        wait 300
        POST /refresh field:r | token:t user:ann   | absent; then pass
        GET /fresh bearer:t   |                    | pass; 403 not_fresh
        ",
    );
}
