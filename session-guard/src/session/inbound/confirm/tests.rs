use crate::session::scenario::play;

#[test]
fn a_pass_holds_until_its_session_ends_or_logs_in() {
    play(
        "idle_timeout 60s",
        "
        POST /login           | id=a | absent; bound; renewed; sets P1
        POST / id=a P1 hold:x |      | pass
        wait 59
        confirm x             |      | holds
        wait 1
        confirm x             |      | superseded
        POST /login           | id=b | absent; bound; renewed; sets P2
        POST / id=b P2 hold:y |      | pass
        POST /login id=b P2   |      | pass; renewed; sets P3
        confirm y             |      | superseded
        ",
    );
}

#[test]
fn a_pass_by_the_cache_must_be_one_that_the_session_gives() {
    play(
        "linked_cookies remember",
        "
        GET /                          | id=a remember=m | absent; bound
        GET / remember=m cached hold:x |                 | pass by the cache
        GET / remember=m hold:y        |                 | pass
        confirm x                      |                 | holds
        GET / id=a remember=m          | remember=       | pass
        confirm x                      |                 | superseded
        confirm y                      |                 | holds
        ",
    );
}

#[test]
fn a_refresh_no_longer_holds_once_its_token_is_spent() {
    play(
        "token_headers authorization; refresh_routes /refresh",
        "
        POST /login                    | token:t0 refresh:r0 | absent; bound; renewed; sets P1
        POST /refresh bearer:r0 hold:x |                     | pass
        POST / bearer:r0 hold:y        |                     | pass
        POST /refresh bearer:r0        | token:t1 refresh:r1 | pass
        GET / bearer:t1                |                     | pass
        confirm x                      |                     | holds
        wait 30
        confirm x                      |                     | superseded
        confirm y                      |                     | holds
        answer x                       | token:t2 refresh:r2 | refused superseded; replaced by a refusal
        ",
    );
}

#[test]
fn the_same_holds_for_a_token_that_is_only_guessed_to_be_a_refresh_token() {
    play(
        "token_headers authorization; refresh_routes /refresh",
        "
        POST /login                    | token:r0 | absent; bound; renewed; sets P1
        POST /refresh bearer:r0 hold:x |          | pass
        POST /refresh bearer:r0        | token:r1 | pass; guessed
        GET / bearer:r1                |          | pass
        wait 30
        confirm x                      |          | superseded
        POST /refresh bearer:r0 hold:y |          | pass
        confirm y                      |          | holds
        ",
    );
}
