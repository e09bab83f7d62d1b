use crate::session::scenario::play;

#[test]
fn a_value_keeps_the_kind_that_it_was_first_issued_as() {
    play(
        "token_headers authorization; refresh_routes /refresh",
        "
        POST /login    | token:t refresh:r pass:r | absent; bound; renewed; sets P1
        GET / bearer:t | refresh:t                | pass
        GET / bearer:t | token:u                  | pass
        GET / bearer:t | refresh:u                | pass
        show values    |                          | [t, r (refresh), r (refresh), t, u (refresh), u (refresh)]
        ",
    );
}

#[test]
fn a_trade_is_a_move_if_it_comes_from_elsewhere_than_its_token_went_to() {
    play(
        "token_headers authorization; refresh_routes /refresh; ipv4_prefix 24",
        "
        POST /login                       | token:r0 | absent; bound; renewed; sets P1
        POST /refresh bearer:r0           | token:r1 | pass; guessed
        POST /refresh bearer:r1 from:near | token:r2 | pass; guessed
        POST /refresh bearer:r2 from:near | token:r3 | pass; guessed
        GET / bearer:r3 from:near         |          | pass
        wait 30
        # None of these is a declared refresh token, so only the one whose trade was a move shows a copy.
        POST /refresh bearer:r0           |          | pass
        POST /refresh bearer:r2           |          | pass
        POST /refresh bearer:r1           |          | ended token_reused; unknown
        ",
    );
}
