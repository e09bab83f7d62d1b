use crate::session::scenario::play;

#[test]
fn a_foreign_token_costs_the_browser_no_cookie() {
    play(
        "token_headers authorization; token_params t",
        "
        GET /                     | id=a          | absent; bound
        GET / from:far            | token:x       | absent; bound
        GET /public bearer:x page | id=b          | other_network; bound; uncached
        GET /public id=a bearer:x | id=c          | other_network; uncached; strips
        POST /login id=a bearer:x | id=d          | other_network; bound; renewed; uncached; sets P1
        # Anybody can put a token into a link, so a login beside it counts only if it names its user.
        POST /login?t=x id=a      | id=e          | other_network; uncached; strips
        POST /login?t=x id=a      | id=f user:ann | other_network; bound; renewed; uncached; sets P2
        ",
    );
}
