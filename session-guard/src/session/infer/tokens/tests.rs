use crate::session::scenario::play;

#[test]
fn without_a_declaration_any_token_may_move_its_session() {
    play(
        "token_headers authorization; refresh_routes /refresh",
        "
        POST /login                    | token:t/60 token:r/9000 | absent; bound; renewed; sets P1
        POST /refresh field:t from:far | token:u/60              | absent; then pass; moved home > far; guessed
        ",
    );
}

#[test]
fn beside_a_declared_refresh_token_the_others_are_compared_with_it() {
    play(
        "token_headers authorization; refresh_routes /refresh",
        "
        POST /login                    | id=a token:t refresh:r/9000                 | absent; bound; renewed; sets P1
        GET / bearer:t                 | id=b pass:p/4499 pass:q/4500 token:u pass:v | pass
        POST /refresh field:t from:far | 400                                         | absent; then other_network; 400
        POST /refresh id=b P1 from:far | 400                                         | other_network; 403; expires id; expires id.proof
        POST /refresh field:p from:far | 400                                         | absent; then other_network; 400
        POST /refresh field:q from:far | 400                                         | absent; then pass
        POST /refresh field:u from:far | 400                                         | absent; then other_network; 400
        POST /refresh field:v from:far | 400                                         | absent; then pass
        # A refresh that gives a single token gives an access token.
        POST /refresh field:r          | x-other:1 authorization:w                   | absent; then pass
        POST /refresh field:w from:far | 400                                         | absent; then other_network; 400
        ",
    );
}

#[test]
fn without_a_declaration_the_traded_token_is_told_by_its_life_and_then_by_its_carrier() {
    play(
        "token_headers authorization, x-refresh; token_params t; refresh_routes /refresh",
        "
        POST /login                          | token:t0/60 token:r0/9000 | absent; bound; renewed; sets P1
        POST /refresh bearer:r0 x-refresh:t0 | token:t1 token:r1         | pass; guessed
        POST /refresh bearer:t1 x-refresh:r1 | token:t2 token:r2         | pass; guessed
        POST /refresh?t=r2 x-refresh:t2      | token:t3 token:r3         | pass; guessed
        POST /refresh?t=t3 field:r3          | token:t4 token:r4         | pass; then pass; guessed
        GET / bearer:t4                      |                           | pass
        show spent                           |                           | [r0 from 30, r1 from 30, r2 from 30, r3 from 30]
        ",
    );
}

#[test]
fn an_answer_replaces_an_undeclared_token_only_if_it_issues_all_that_came_with_it() {
    play(
        "token_headers authorization; refresh_routes /refresh",
        "
        POST /login            | id=a token:t0 token:r0 | absent; bound; renewed; sets P1
        POST /refresh field:r0 | token:t1               | absent; then pass; guessed
        GET / bearer:t1        |                        | pass
        show spent             |                        | [no spent]
        POST /refresh field:r0 | token:t2 token:r2      | absent; then pass; guessed
        POST /refresh field:r2 | token:t3               | absent; then pass; guessed
        GET / bearer:t3        |                        | pass
        show spent             |                        | [r0 from 30]
        ",
    );
}

#[test]
fn the_session_cookie_is_traded_only_if_it_is_declared_a_refresh_cookie() {
    play(
        "token_headers authorization; refresh_routes /refresh",
        "
        POST /login            | id=a         | absent; bound; renewed; sets P1
        POST /refresh id=a P1  | id=b token:t | pass; guessed; sets P1
        GET / id=b P1 bearer:t |              | pass
        show spent             |              | [no spent]
        ",
    );
    play(
        "refresh_cookies id; refresh_routes /refresh",
        "
        POST /login           | id=a | absent; bound; renewed; sets P1
        POST /refresh id=a P1 | id=b | pass
        GET / id=b P1         |      | pass
        show spent            |      | [a from 30]
        ",
    );
}

#[test]
fn an_adopted_value_is_the_session_cookie_only_if_it_can_be_nothing_else() {
    play(
        "mode report; linked_cookies remember",
        "
        GET / id=a                     |          | unknown; bound
        GET / id=a                     | user:ann | pass; renewed; sets P1
        POST /login id=a P1            | user:eve | pass; renewed; sets P2
        GET / id=b remember=m          |          | unknown; bound
        GET / id=b remember=m          | user:ann | pass; renewed; sets P3
        POST /login id=b remember=m P3 | user:eve | pass; ended login
        ",
    );
}

#[test]
fn an_answer_from_only_one_of_the_logins_functions_replaces_no_undeclared_token() {
    play(
        "token_headers authorization; refresh_routes /refresh",
        "
        POST /login            | pass:p0 token:r0 | absent; bound; renewed; sets P1
        POST /refresh field:r0 | token:t1         | absent; then pass; guessed
        GET / bearer:t1        |                  | pass
        show spent             |                  | [no spent]
        ",
    );
}

#[test]
fn a_declared_refresh_token_replaces_an_undeclared_one_whichever_functions_answer() {
    play(
        "token_headers authorization; refresh_routes /refresh",
        "
        POST /login            | pass:p0 token:r0    | absent; bound; renewed; sets P1
        POST /refresh field:r0 | token:t1 refresh:r1 | absent; then pass
        GET / bearer:t1        |                     | pass
        show spent             |                     | [r0 from 30]
        ",
    );
}

#[test]
fn a_linked_cookie_is_traded_even_beside_a_likelier_token() {
    play(
        "token_headers authorization; linked_cookies keep; refresh_routes /refresh",
        "
        POST /login                       | keep=k0 token:r0 | absent; bound; renewed; sets P1
        POST /refresh keep=k0 P1 field:r0 | keep=k1 token:r1 | pass; then pass; guessed
        GET / keep=k1 P1                  |                  | pass
        show spent                        |                  | [r0 from 30, k0 from 30]
        ",
    );
}

#[test]
fn a_session_cookie_that_is_older_than_its_declaration_is_traded_too() {
    play(
        "refresh_routes /refresh",
        "
        POST /login           | id=a | absent; bound; renewed; sets P1
        set refresh_cookies id
        POST /refresh id=a P1 | id=b | pass
        GET / id=b P1         |      | pass
        show spent            |      | [a from 30]
        ",
    );
}

#[test]
fn an_access_token_in_the_handlers_field_is_not_traded() {
    play(
        "token_headers authorization; refresh_routes /refresh",
        "
        POST /login           | token:t refresh:r | absent; bound; renewed; sets P1
        POST /refresh field:t | token:u refresh:s | absent; then pass
        GET / bearer:u        |                   | pass
        show spent            |                   | [no spent]
        ",
    );
}
