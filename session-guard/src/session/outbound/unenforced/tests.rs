use crate::session::scenario::play;

#[test]
fn the_new_tokens_of_a_client_that_has_moved_stay_in_its_session_and_stay_foreign() {
    play(
        "token_headers authorization; mode report",
        "POST /login                  | token:a0 | absent; bound; renewed; sets P1
         POST /open bearer:a0 from:far | token:a1 | other_network
         GET /open bearer:a1 from:far  |          | other_network
         GET /open bearer:a1           |          | pass
         show sizes                    |          | [2 values, 0 facts, 0 answers, 0 spent]",
    );
}

#[test]
fn a_login_of_a_client_that_has_moved_starts_a_session_of_its_own() {
    play(
        "token_headers authorization; mode report",
        "POST /login                   | token:a user:ann | absent; bound; renewed; sets P1
         POST /login bearer:a from:far | token:b user:ann | other_network; bound; renewed; sets P2
         GET /open bearer:b from:far   |                  | pass
         GET /open bearer:b            |                  | other_network",
    );
}

#[test]
fn a_token_for_another_user_does_not_join_the_session() {
    play(
        "token_headers authorization; mode report",
        "POST /login             | token:a user:ann | absent; bound; renewed; sets P1
         POST / field:a from:far | token:c user:ann | absent; then other_network; would refuse other_network
         POST / field:a from:far | token:b user:bob | absent; then other_network; would refuse other_network; bound; renewed; sets P2
         GET /open bearer:b      |                  | other_network
         GET /open bearer:c      |                  | pass",
    );
}

#[test]
fn under_enforcement_a_foreign_token_gets_nothing_into_its_session() {
    play(
        "token_headers authorization",
        "POST /login                    | token:a | absent; bound; renewed; sets P1
         POST /public bearer:a from:far | token:b | other_network; bound; uncached
         GET /open bearer:b             |         | other_network; uncached",
    );
}
