use crate::session::scenario::play;

#[test]
fn only_a_public_or_login_handler_runs_without_a_foreign_id() {
    play(
        "",
        "
        POST /login                   | id=a | absent; bound; renewed; sets P1
        GET / id=a P1 from:far        |      | other_network; 403; expires id; expires id.proof
        POST /logout id=a P1 from:far |      | other_network; 403; expires id; expires id.proof
        GET /public id=a P1 from:far  |      | other_network; uncached
        POST /login id=a P1 from:far  |      | other_network; uncached
        GET / id=z                    |      | unknown
        ",
    );
}

#[test]
fn strict_and_fresh_handlers_demand_more_of_the_network() {
    play(
        "ipv4_prefix 24",
        "
        POST /login                   | id=a user:ann | absent; bound; renewed; sets P1
        on_move limit
        GET / id=a P1 from:far        |               | moved home > far; pass
        GET /strict id=a P1           |               | pass
        GET /strict id=a P1 from:near |               | pass; 403 not_own_network
        GET /strict id=a P1 from:far  |               | pass; 403 not_own_network
        GET /fresh id=a P1 from:near  |               | pass
        GET /fresh id=a P1 from:far   |               | pass; 403 not_own_network
        ",
    );
}

#[test]
fn a_refresh_that_may_move_passes_for_no_stricter_handler() {
    play(
        "token_headers authorization; refresh_routes /*",
        "
        POST /open                     | refresh:r user:ann | absent; bound; renewed; sets P1
        POST /strict bearer:r from:far |                    | pass; 403 not_own_network
        POST /fresh bearer:r from:far  |                    | pass; 403 not_own_network
        POST /logout bearer:r from:far |                    | pass; 403 not_own_network
        ",
    );
}

#[test]
fn a_fresh_handler_demands_that_the_user_was_named_recently() {
    play(
        "",
        "
        POST /login        | id=a user:ann | absent; bound; renewed; sets P1
        wait 299
        GET /fresh id=a P1 |               | pass
        wait 1
        GET /fresh id=a P1 |               | pass; 403 not_fresh
        POST / id=a P1     | user:ann      | pass
        GET /fresh id=a P1 |               | pass
        ",
    );
}

#[test]
fn another_sites_post_is_refused_unless_a_token_is_its_only_credential() {
    play(
        "token_headers authorization",
        "
        POST /login                               | id=a token:t/60 | absent; bound; renewed; sets P1
        POST / id=a P1 cross-site                 |                 | pass; 403 cross_site
        POST / id=a P1 cross-site from:far        |                 | other_network; 403 cross_site
        GET / id=a P1 cross-site                  |                 | pass
        POST / bearer:t cross-site                |                 | pass
        POST / bearer:t cross-site from:far       |                 | other_network; 403
        POST /public bearer:t cross-site from:far |                 | other_network; 403 cross_site
        POST / bearer:z cross-site                |                 | unknown; 403 cross_site
        POST / bearer:t theme=dark cross-site     |                 | pass; 403 cross_site
        POST / authorization:Basic_t cross-site   |                 | pass; 403 cross_site
        wait 60
        POST / bearer:t cross-site                |                 | unknown; 403 cross_site
        POST /logout bearer:t cross-site          |                 | unknown; ended logout; expires id; expires id.proof
        ",
    );
    play(
        "token_headers authorization; same_origin on",
        "
        POST /login                | token:t | absent; bound; renewed; sets P1
        POST / bearer:t cross-site |         | pass; 403 cross_site
        ",
    );
}

#[test]
fn no_login_or_logout_takes_a_token_that_only_a_route_exempts() {
    play(
        "token_headers authorization; other_token_routes /*; other_tokens k*",
        "
        POST / bearer:z       | | absent
        POST /login bearer:z  | | absent; 403 unknown
        POST /logout bearer:z | | absent; 403 unknown
        POST /login bearer:k1 | | absent
        ",
    );
}

#[test]
fn what_a_page_loads_runs_without_the_refresh_cookie_that_the_page_has_left() {
    play(
        "refresh_cookies refresh",
        "
        POST /login                             | id=a refresh=r | absent; bound; renewed; sets P1
        GET / refresh=r P1 fetch from:far       |                | other_network; uncached
        POST / refresh=r P1 fetch from:far      |                | other_network; 403
        GET /strict refresh=r P1 fetch from:far |                | other_network; 403
        GET / refresh=r P1 page from:far        |                | other_network; 403; expires id; expires refresh; expires id.proof
        GET / id=a refresh=r P1 fetch from:far  |                | other_network; 403
        ",
    );
    play(
        "linked_cookies remember",
        "
        POST /login                        | remember=m | absent; bound; renewed; sets P1
        GET / remember=m P1 fetch from:far |            | other_network; 403
        ",
    );
}

#[test]
fn a_foreign_refresh_goes_on_far_enough_to_show_a_spent_token() {
    play(
        "token_headers authorization; refresh_routes /refresh",
        "
        POST /login                       | token:t0 refresh:r0 | absent; bound; renewed; sets P1
        POST /refresh field:r0            | token:t1 refresh:r1 | absent; then pass
        POST /refresh bearer:t1 P1 field: |                     | pass
        wait 30
        # The token has come with the proof, so this request without the proof is foreign.
        POST / bearer:t0 field:r0         |                     | no_proof; 401
        POST /refresh bearer:t0 field:r0  |                     | no_proof; ended token_reused; then unknown; 400
        ",
    );
}

#[test]
#[cfg(feature = "device")]
fn a_login_with_a_dpop_proof_that_is_not_valid_is_refused() {
    play(
        "token_headers authorization; dpop on",
        "
        POST /login dpop:bad |                  | absent; 400 bad_dpop_proof
        GET / dpop:bad       |                  | absent
        # Nothing shows that this one is a login until it names a user, so it is refused on the way out.
        POST / dpop:bad      | token:t user:ann | absent; refused bad_dpop_proof; replaced by a refusal
        GET / bearer:t       |                  | unknown
        ",
    );
}

#[test]
fn the_sessions_page_needs_a_login_on_its_own_network_and_a_request_from_its_own_origin() {
    play(
        "sessions_page on; login_routes /login; ipv4_prefix 24",
        "
        GET /.session-guard/sessions                                  |               | absent; 403 not_fresh
        GET /.session-guard/sessions id=z                             |               | unknown; 403
        GET /                                                         | id=v          | absent; bound
        GET /.session-guard/sessions id=v                             |               | pass; 403 not_fresh
        GET /.session-guard/sessions id=v from:far                    |               | other_network; 403 not_fresh
        POST /login                                                   | id=a user:ann | absent; bound; renewed; sets P1
        GET /.session-guard/sessions id=a P1                          |               | pass
        GET /.session-guard/sessions id=a P1 from:near                |               | pass; 403 not_own_network
        GET /.session-guard/sessions id=a P1 from:far                 |               | other_network; 403; expires id; expires id.proof
        GET /.session-guard/sessions id=a P1 cross-site               |               | pass; 403 cross_site
        GET /.session-guard/sessions id=a P1 sec-fetch-site:same-site |               | pass; 403 cross_site
        GET / id=a P1 sec-fetch-site:same-site                        |               | pass
        ",
    );
}

#[test]
fn the_token_of_a_link_does_not_open_the_sessions_page() {
    play(
        "sessions_page on; token_headers authorization; token_params key",
        "
        POST /login                           | token:t user:ann | absent; bound; renewed; sets P1
        GET / bearer:t                        | pass:l           | pass
        GET /.session-guard/sessions bearer:t |                  | pass
        GET /.session-guard/sessions?key=t    |                  | pass; 403 not_fresh
        GET /.session-guard/sessions bearer:l |                  | pass; 403 not_fresh
        ",
    );
}

#[test]
fn a_token_endpoint_lets_a_login_through_unless_its_handler_asks_for_more() {
    play(
        "login_routes /token || /strict || /fresh || /logout || /signin; \
         refresh_routes /token || /strict || /fresh || /logout || /renew",
        "
        POST /login                   | id=a user:ann | absent; bound; renewed; sets P1
        POST /token id=a P1 from:far  | 401           | other_network; uncached
        POST /strict id=a P1 from:far | 401           | other_network; 403; expires id; expires id.proof
        POST /fresh id=a P1 from:far  | 401           | other_network; 403; expires id; expires id.proof
        POST /logout id=a P1 from:far | 401           | other_network; 403; expires id; expires id.proof
        POST /signin id=a P1 from:far | 401           | other_network; 403; expires id; expires id.proof
        POST /renew id=a from:far     | 401           | other_network; 403; expires id; expires id.proof
        ",
    );
}
