use crate::session::scenario::play;

#[test]
fn a_response_goes_out_unstored_only_if_nobody_depends_on_it() {
    play(
        "token_headers authorization",
        "
        GET /                | unstored id=v                        | absent; strips
        GET /                | unstored token:t                     | absent; replaced by a refusal
        POST /login          | unstored id=a                        | absent; replaced by a refusal
        POST /login          | id=a                                 | absent; bound; renewed; sets P1
        GET / id=a P1        |                                      | pass
        GET / id=a P1        | unstored id=b                        | pass; replaced by a refusal
        GET / id=a P1        | unstored tag:x                       | pass; replaced by a refusal
        GET / id=a P1        | unstored clear-site-data:\"storage\" | pass
        GET / id=a P1 cached | unstored id=b                        | pass by the cache; strips
        GET / id=a P1 cached | unstored id=                         | pass by the cache; replaced by a refusal
        GET / id=a P1 cached | unstored clear-site-data:\"cookies\" | pass by the cache; replaced by a refusal
        set mode report
        POST /login          | unstored id=c                        | absent
        ",
    );
}

#[test]
fn the_applications_own_refusal_of_a_foreign_request_is_reported() {
    play(
        "login_routes /login",
        "
        POST /login               | id=a | absent; bound; renewed; sets P1
        GET /                     | id=v | absent; bound
        GET /open id=a from:far   | 401  | other_network; refused other_network; uncached
        GET /open id=a from:far   | 404  | other_network; uncached
        GET /public id=a from:far | 401  | other_network; uncached
        GET /open id=v from:far   | 401  | other_network; uncached
        set mode report
        GET / id=a from:far       | 401  | other_network; would refuse other_network
        ",
    );
}

#[test]
fn a_login_that_is_stored_after_the_verdict_still_keeps_its_cookies() {
    play(
        "",
        "
        GET /                               | id=a | absent; bound
        GET /open id=z hold:x               |      | unknown
        GET /open id=a page from:far hold:y |      | other_network
        POST /login id=z                    | id=b | unknown; bound; renewed; sets P1
        POST /login id=a from:far           | id=c | other_network; bound; renewed; uncached; sets P2
        answer x                            | id=v | strips
        answer y                            |      | uncached
        ",
    );
}
