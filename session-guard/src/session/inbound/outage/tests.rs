use crate::session::scenario::play;

#[test]
fn in_an_outage_a_safe_request_passes_by_its_copy() {
    play(
        "public_routes /public; strict_routes /strict",
        "
        POST /login                   | id=a | absent; bound; renewed; sets P1
        GET / id=a P1 outage          |      | pass by the cache
        GET / id=a id=z P1 outage     |      | store_unavailable; refused store_unavailable; 503
        GET / id=a P1 from:far outage |      | store_unavailable; refused store_unavailable; 503
        POST / id=a P1 outage         |      | store_unavailable; refused store_unavailable; 503
        GET /strict id=a P1 outage    |      | store_unavailable; refused store_unavailable; 503
        ",
    );
}

#[test]
fn in_an_outage_a_public_route_runs_without_its_ids() {
    play(
        "public_routes /*",
        "
        GET /public id=z outage        | id=b clear-site-data:\"cookies\" | unjudged; uncached; strips
        POST /public id=z outage       |                                  | unjudged; uncached
        GET /public id=z rocket outage |                                  | store_unavailable; refused store_unavailable; 503
        # The attribute of this handler is stricter than the pattern.
        GET / id=z outage              |                                  | unjudged; 503 store_unavailable
        ",
    );
    play(
        "public_routes /*; token_headers authorization",
        "
        GET /public bearer:z rocket outage | | unjudged; uncached
        ",
    );
    play(
        "public_routes /*; mode report",
        "
        GET /public id=z outage | | store_unavailable; refused store_unavailable
        ",
    );
}

#[test]
fn in_an_outage_the_first_use_of_an_answer_passes_and_is_not_noted() {
    play(
        "token_headers authorization; refresh_routes /refresh",
        "
        POST /login            | token:t0 refresh:r0 | absent; bound; renewed; sets P1
        POST /refresh field:r0 | token:t1 refresh:r1 | absent; then pass
        GET / bearer:t1 outage |                     | pass by the cache
        show spent             |                     | [no spent]
        GET / bearer:t1        |                     | pass
        show spent             |                     | [r0 from 30]
        ",
    );
}
