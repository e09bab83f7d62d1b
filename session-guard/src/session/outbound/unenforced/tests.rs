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
