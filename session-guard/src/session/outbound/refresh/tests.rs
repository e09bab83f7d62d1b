use crate::session::scenario::play;

#[test]
fn a_session_moves_only_if_the_application_accepts_the_refresh() {
    play(
        "token_headers authorization; refresh_routes /refresh",
        "
        POST /login                    | token:t refresh:r | absent; bound; renewed; sets P1
        POST /refresh field:r from:far | 400 token:u       | absent; then pass
        POST /refresh field:r from:far | 302 token:u       | absent; then pass
        POST /refresh field:r from:far | id=a              | absent; then pass; strips
        POST /refresh field:r from:far | refresh:r         | absent; then pass
        POST /refresh field:r from:far | id=               | absent; then pass
        show networks                  |                   | [home]
        POST /refresh field:r from:far | token:u refresh:s | absent; then pass; moved home > far
        POST /refresh field:s from:far | token:v           | absent; then pass
        show networks                  |                   | [home, far limited]
        ",
    );
}

#[test]
fn an_answer_that_repeats_a_token_which_is_still_good_is_an_acceptance() {
    play(
        "token_headers authorization; refresh_routes /refresh",
        "
        POST /login                    | token:t refresh:r | absent; bound; renewed; sets P1
        POST /refresh field:r from:far | token:t           | absent; then pass; moved home > far
        GET / bearer:t from:far        |                   | pass
        ",
    );
    play(
        "token_headers authorization; refresh_routes /refresh",
        "
        POST /login                    | token:t token:r | absent; bound; renewed; sets P1
        POST /refresh field:r from:far | token:t         | absent; then pass
        POST /refresh field:r          | token:u         | absent; then pass; guessed
        POST /refresh field:r from:far | token:u         | absent; then pass; moved home > far; guessed
        ",
    );
}

#[test]
fn a_refresh_that_a_login_has_overtaken_counts_only_if_its_tokens_still_pass() {
    play(
        "token_headers authorization; refresh_routes /refresh",
        "
        POST /login                  | token:t refresh:r user:ann | absent; bound; renewed; sets P1
        POST /refresh field:r hold:x |                            | absent; then pass
        POST /refresh field:r hold:y |                            | absent; then pass
        POST /refresh field:r hold:z |                            | absent; then pass
        POST / bearer:t              | user:ann end_others        | pass; renewed
        answer x                     | token:u                    |
        POST /login bearer:t         | token:v user:ann           | pass; renewed; sets P2
        answer y                     | token:w                    | refused superseded; replaced by a refusal
        answer z                     | 400                        |
        ",
    );
}

#[test]
fn an_answer_that_sets_one_of_two_refresh_cookies_replaces_only_that_one() {
    play(
        "refresh_cookies one, two; refresh_routes /refresh",
        "
        POST /login                  | one=r two=s | absent; bound; renewed; sets P1
        POST /refresh one=r two=s P1 | one=t       | pass
        GET / one=t two=s P1         |             | pass
        show spent                   |             | [r from 30]
        ",
    );
}

#[test]
fn a_refresh_token_in_a_header_moves_along_although_a_cookie_was_taken_for_the_traded_one() {
    play(
        "token_headers authorization, x-refresh; linked_cookies remember; refresh_routes /refresh",
        "
        POST /login                                               | remember=m token:t token:r | absent; bound; renewed; sets P1
        POST /refresh remember=m P1 bearer:t x-refresh:r from:far | token:u                    | pass; moved home > far; guessed
        GET / x-refresh:r P1 from:far                             |                            | pass
        GET / bearer:t P1 from:far                                |                            | other_network; 401
        ",
    );
}
