use crate::session::scenario::play;

#[test]
fn of_two_answers_to_one_token_the_one_that_is_not_traded_becomes_spent() {
    play(
        "token_headers authorization; refresh_routes /refresh",
        "
        POST /login            | refresh:r0 | absent; bound; renewed; sets P1
        POST /refresh field:r0 | refresh:r1 | absent; then pass
        POST /refresh field:r0 | refresh:r2 | absent; then pass
        wait 30
        # The other answer may still be on its way.
        POST /refresh field:r1 | refresh:r3 | absent; then pass
        show spent             |            | [r0 from 60]
        wait 1
        POST /refresh field:r3 | refresh:r4 | absent; then pass
        show spent             |            | [r0 from 60, r1 from 61, r2 from 60]
        ",
    );
}

#[test]
fn a_rival_on_another_network_loses_that_network() {
    play(
        "token_headers authorization; refresh_routes /refresh",
        "
        POST /login                        | refresh:r0 | absent; bound; renewed; sets P1
        POST /refresh field:r0 from:far    | refresh:r1 | absent; then pass; moved home > far
        POST /refresh field:r0 from:abroad | refresh:r2 | absent; then pass; moved far > abroad
        wait 31
        POST /refresh field:r2 from:abroad | refresh:r3 | absent; then pass
        show networks                      |            | [home, abroad limited]
        ",
    );
}

#[test]
fn a_move_whose_answer_was_never_used_is_taken_back_when_its_token_is_traded_again() {
    play(
        "token_headers authorization; refresh_routes /refresh",
        "
        POST /login                      | refresh:r0 | absent; bound; renewed; sets P1
        POST /refresh field:r0 from:near | refresh:r1 | absent; then pass; moved home > near
        wait 100
        POST /refresh field:r1 from:far  | refresh:r2 | absent; then pass; moved near > far
        wait 31
        POST /refresh field:r1           | refresh:r3 | absent; then pass
        show networks                    |            | [home]
        ",
    );
}

#[test]
fn two_refresh_tokens_of_one_answer_are_no_rivals() {
    play(
        "token_headers authorization; refresh_routes /refresh",
        "
        POST /login            | refresh:r0           | absent; bound; renewed; sets P1
        POST /refresh field:r0 | refresh:r1 refresh:s | absent; then pass
        wait 31
        POST /refresh field:r1 | refresh:r2           | absent; then pass
        show spent             |                      | [r0 from 61]
        ",
    );
}

#[test]
fn a_refresh_cookie_that_is_traded_just_before_its_end_lasts_as_long_as_its_successor() {
    play(
        "refresh_cookies refresh; refresh_routes /refresh",
        "
        POST /login                 | refresh=r0;Max-Age=1000 | absent; bound; renewed; sets P1
        POST /refresh refresh=r0 P1 | refresh=r1;Max-Age=200  | pass
        POST /refresh refresh=r1 P1 | refresh=r2;Max-Age=5000 | pass
        show values                 |                         | [r0 (refresh) until 1000, r1 (refresh) until 5000, r2 (refresh) until 5000]
        ",
    );
}
