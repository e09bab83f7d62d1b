use crate::session::scenario::play;

#[test]
fn an_id_is_bound_when_it_is_issued_and_never_by_being_presented() {
    play(
        "",
        "
        GET / id=a           |      | unknown
        GET / id=a           |      | unknown
        GET / id=a           | id=b | unknown; bound
        GET /                | id=  | absent
        show values networks |      | [b; home]
        ",
    );
}

#[test]
fn a_stray_gets_a_visitors_session_only_once_strays_have_gone_on_for_ten_seconds() {
    play(
        "",
        "
        POST /login                      | id=a                        | absent; bound; renewed; sets P1
        GET /open id=a P1 fetch from:far | id=v                        | other_network; uncached; strips
        wait 9
        GET /open id=a P1 fetch from:far | id=v                        | other_network; uncached; strips
        # The owner is back, so the count begins again.
        GET / id=a P1                    |                             | pass
        GET /open id=a P1 fetch from:far |                             | other_network; uncached
        wait 1
        GET /open id=a P1 fetch from:far | clear-site-data:\"cookies\" | other_network; uncached; strips
        wait 10
        GET /open id=a P1 fetch from:far | id=v                        | other_network; bound; uncached
        ",
    );
}

#[test]
fn with_a_shared_store_that_count_begins_a_minute_later() {
    play(
        "shared",
        "
        POST /login                      | id=a | absent; bound; renewed; sets P1
        GET /open id=a P1 fetch from:far | id=v | other_network; uncached; strips
        wait 60
        GET /open id=a P1 fetch from:far | id=v | other_network; uncached; strips
        wait 10
        GET /open id=a P1 fetch from:far | id=v | other_network; bound; uncached
        ",
    );
}

#[test]
fn a_request_that_crossed_a_login_leaves_the_cookies_alone_for_ten_seconds() {
    play(
        "",
        "
        GET /               | id=a | absent; bound
        GET / id=a          | id=b | pass
        POST /login id=b    | id=c | pass; renewed; sets P1
        wait 9
        GET / id=a          | id=v | unknown; strips
        GET / id=a from:far | id=w | unknown; bound
        wait 1
        GET / id=a          | id=x | unknown; bound
        ",
    );
}
