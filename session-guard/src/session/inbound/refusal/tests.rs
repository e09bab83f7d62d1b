use crate::session::scenario::play;

#[test]
fn an_oauth_client_is_told_to_refresh_only_where_that_helps() {
    play(
        "token_headers authorization; oauth_errors on; ipv4_prefix 24",
        "
        POST /login                    | id=a token:t | absent; bound; renewed; sets P1
        GET / bearer:t from:far        |              | other_network; 401
        GET / id=a P1 fetch from:far   |              | other_network; 403
        GET /strict bearer:t from:near |              | pass; 403 not_own_network
        POST / field:t from:far        |              | absent; then other_network; 400
        POST / field:z                 |              | absent; then unknown; 400
        POST /strict field:t from:near |              | absent; then pass; 403 not_own_network
        set oauth_errors off
        GET / bearer:t from:far        |              | other_network; 403
        POST / field:z                 |              | absent; then unknown; 403
        ",
    );
}

#[test]
fn the_login_leads_back_to_the_refused_page_unless_its_url_holds_a_token() {
    play(
        "login_url /in?next={next}; token_headers authorization; token_params key",
        "
        POST /login                           | token:t token:u | absent; bound; renewed; sets P1
        GET /bills?y=1 page bearer:t from:far |                 | other_network; 403; next %2Fbills%3Fy%3D1
        GET /bills/t page bearer:t from:far   |                 | other_network; 403; next %2F
        GET /bills?key=%75 page from:far      |                 | other_network; 403; next %2F
        POST /bills page bearer:t from:far    |                 | other_network; 403; next %2F
        ",
    );
}
