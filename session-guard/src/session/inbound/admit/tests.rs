use super::goes_as_it_is;
use crate::base::time::Now;
use crate::session::inbound::{Case, judge, read};
use crate::session::record::fixtures::settings;
use crate::session::scenario::play;
use crate::session::{Record, Session, Stored, Value};
use crate::settings::Config;
use crate::wire::client::Location;
use crate::wire::cookie::spelling;

#[test]
fn a_foreign_browser_loses_its_cookies_at_a_page_load() {
    play(
        "",
        "
        POST /login                       | id=a | absent; bound; renewed; sets P1
        GET / id=a P1 page from:far       |      | other_network; 403; expires id; expires id.proof
        GET / id=a P1 link from:far       |      | other_network; 403; expires id; expires id.proof
        GET / id=a P1 fetch from:far      |      | other_network; 403
        # A page that runs leaves the proof. A client that is no browser loses nothing there.
        GET /public id=a P1 page from:far |      | other_network; uncached; expires id
        GET /public id=a P1 from:far      |      | other_network; uncached
        ",
    );
}

#[test]
fn another_sites_post_without_the_proof_costs_the_owner_nothing() {
    play(
        "",
        "
        POST /login                                 | id=a | absent; bound; renewed; sets P1
        POST /open id=a page cross-site             | id=v | no_proof; uncached; strips
        GET /open id=a page cross-site              | id=w | no_proof; bound; uncached
        POST /open id=a page                        | id=x | no_proof; bound; uncached
        POST /open id=a P1 page cross-site from:far | id=y | other_network; bound; uncached
        ",
    );
}

#[test]
fn a_client_that_is_about_to_refresh_keeps_its_cookies() {
    play(
        "token_headers authorization; refresh_cookies refresh; refresh_routes /refresh",
        "
        POST /login                          | token:t/60 refresh=r | absent; bound; renewed; sets P1
        GET / bearer:t refresh=r P1 from:far |                      | other_network; 401
        wait 60
        GET / bearer:t refresh=r P1 from:far |                      | other_network; 401
        GET / refresh=r P1 from:far          |                      | other_network; 403; expires refresh; expires id.proof
        GET / bearer:t refresh=r from:far    |                      | other_network; 403; expires refresh; expires id.proof
        ",
    );
}

#[test]
fn a_misspelled_prefix_is_withheld_without_being_judged() {
    play(
        "cookie __Host-id; namespace id",
        "
        GET /                           | __Host-id=a;Secure | absent; bound
        GET / %5F_Host-id=a             |                    | absent; withholds the misspelled
        GET / %5F_Host-id=z __Host-id=a |                    | pass; withholds the misspelled
        ",
    );
}

/// The long way gives the same result, so no table can show that the short one is taken.
#[test]
fn a_request_that_only_passes_takes_the_short_way() {
    let config = Config::new(settings("")).unwrap();
    let now = Now::default();
    let address = Some([192, 0, 2, 1].into());
    let value = Value::unseen(spelling::id(config.hashing(), b"a"), now);
    let session = Session::new(2, [value].into_iter().collect(), address, now);
    let records = [Stored::copy(0, &Record::Session(session))];
    for (cookies, is_short) in [("id=a", true), ("id=a; id=b", false), ("id=b", false)] {
        let head = http::Request::get("/").header("cookie", cookies).body(()).unwrap();
        let presented =
            read(&head, Some(Location { address, is_proxied: false }), &drop, now, &config);
        let request = judge(Case::New(presented), records.as_slice(), &config);
        assert_eq!(goes_as_it_is(&request, &config), is_short, "{cookies}");
    }
}
