use crate::session::scenario::play;

#[test]
fn a_foreign_cookie_is_only_withheld_beside_one_that_passes() {
    play(
        "linked_cookies remember",
        "
        GET /                       | id=a remember=m | absent; bound
        GET / from:far              | id=x remember=y | absent; bound
        GET / id=x id=a             |                 | pass; withheld other_network; withholds x; uncached
        GET / id=a remember=y       |                 | pass; withheld other_network; withholds y; uncached
        GET / remember=y remember=m |                 | pass; withheld other_network; withholds y; uncached
        GET / id=x remember=m       |                 | other_network; 403; expires id
        GET / id=z id=a             |                 | pass; withholds z
        ",
    );
}

#[test]
fn a_foreign_token_makes_the_request_foreign() {
    play(
        "token_headers authorization",
        "
        GET /                   | id=a token:t | absent; bound
        GET / from:far          | token:x      | absent; bound
        GET / id=a bearer:x     |              | other_network; 403
        GET / id=a bearer:z     |              | pass; withholds z
        GET / bearer:z          |              | unknown
        # In a list, a part that passes outweighs one that is foreign, and unknown words do not count.
        GET / authorization:x,t |              | pass; withheld other_network; withholds the line; withholds x; uncached
        GET / authorization:y,x |              | other_network; 403
        GET / authorization:y,z |              | unknown
        ",
    );
}

#[test]
fn of_two_sessions_the_one_with_its_proof_counts_and_otherwise_the_later_login() {
    play(
        "token_headers authorization; token_params t",
        "
        POST /login           | token:t | absent; bound; renewed; sets P1
        POST /login           | token:u | absent; bound; renewed; sets P2
        GET /?t=u bearer:t    |         | pass; withholds t
        GET /?t=t bearer:u    |         | pass; withholds t
        GET /?t=u bearer:t P1 |         | pass; withholds u
        ",
    );
}

#[test]
fn the_application_gets_one_value_of_a_cookie() {
    play(
        "token_params t",
        "
        GET /              | id=a token:t token:u | absent; bound
        GET / id=a         | id=b                 | pass
        GET / id=b id=a    |                      | pass; withholds a
        GET /?t=t&t=u id=b |                      | pass
        ",
    );
}

#[test]
fn another_credential_reaches_the_application_unless_it_is_a_live_id() {
    play(
        "token_headers authorization; other_tokens k*",
        "
        GET /                | id=a     | absent; bound
        GET / from:far       | token:k1 | absent; bound
        GET / id=a bearer:k2 |          | pass
        GET / id=a bearer:k1 |          | other_network; 403
        ",
    );
}

#[test]
fn one_refusal_expires_the_cookies_of_every_foreign_session() {
    play(
        "linked_cookies remember",
        "
        GET /                          | id=a;Path=/shop | absent; bound
        GET /                          | remember=m      | absent; bound
        GET / id=a remember=m from:far |                 | other_network; 403; expires id at /shop; expires remember; expires id.proof at /shop; expires id.proof
        ",
    );
}

#[test]
fn a_foreign_login_counts_for_more_than_a_foreign_visitor() {
    play(
        "login_routes /login",
        "
        GET /                    | id=a | absent; bound
        POST /login              | id=b | absent; bound; renewed; sets P1
        GET / id=a from:far      |      | other_network; uncached
        GET / id=a id=b from:far |      | other_network; 403; expires id; expires id.proof
        GET / id=b id=a from:far |      | other_network; 403; expires id; expires id.proof
        ",
    );
}

#[test]
fn a_known_part_of_one_header_hides_no_foreign_token_in_another() {
    play(
        "token_headers authorization,x-token",
        "
        POST /login                            | token:t | absent; bound; renewed; sets P1
        POST /login from:far                   | token:u | absent; bound; renewed; sets P2
        GET / authorization:bearer,t           |         | pass; withholds the line; withholds the line
        GET / authorization:bearer,t x-token:u |         | other_network; 403
        ",
    );
}

#[test]
fn a_known_part_of_one_header_leaves_a_passing_token_in_another() {
    play(
        "token_headers authorization,x-token",
        "
        POST /login                            | token:t token:u | absent; bound; renewed; sets P1
        GET / authorization:bearer,t x-token:u |                 | pass; withholds the line; withholds the line
        ",
    );
}
