//! Timeouts, and the requests that are under way when they fall due.

use axum::extract::Request;
use axum::middleware::{Next, from_fn};
use session_guard::Builder;
use session_guard_tests::Verdict::{Anonymous, Foreign, Passes};
use session_guard_tests::app::App;
use session_guard_tests::targets::axum::{layered, router, woven};
use session_guard_tests::{
    AWAY, Browser, Cookie, HOME, Held, Server, Site, Target, barrier, suite,
};

use super::seconds;

fn idling(target: Target) -> Site {
    Site::with(target, |builder| builder.idle_timeout(seconds(1000)))
}

/// A site for each way to time out after 1,000 seconds, and what the cookie must say for that.
fn timing_out(target: Target) -> [(Site, &'static str); 3] {
    let lifetime = Site::with(target, |builder| builder.max_lifetime(seconds(1000)));
    [(idling(target), ""), (lifetime, ""), (Site::new(target), "Max-Age=1000")]
}

fn log_in(site: &Site, id: &str, life: &str) -> Browser {
    let owner = site.browser(HOME);
    owner.post("/login").naming("ann").set_cookie(format!("id={id}; Path=/; {life}")).send();
    owner
}

suite!(
    fn a_slow_response_does_not_revive_a_session_that_timed_out(target: CookieTarget) {
        for (kind, (site, life)) in timing_out(target).into_iter().enumerate() {
            for path in ["/open", "/transfer", "/login"] {
                for answer in ["nothing", "the same value", "a new value", "a name"] {
                    let (id, case) =
                        (fastrand::u64(..).to_string(), format!("{kind} {path} {answer}"));
                    let owner = log_in(&site, &id, life);
                    let copy = owner.copy();
                    let slow = match answer {
                        "nothing" => copy.post(path),
                        "the same value" => {
                            copy.post(path).set_cookie(format!("id={id}; Path=/; {life}"))
                        }
                        "a new value" => copy.post(path).issue(&format!("{id}-new")),
                        _ => copy.post(path).naming("ann"),
                    }
                    .hold();
                    site.pass_seconds(1002);
                    assert!(slow.finish().cookies.iter().all(Cookie::is_expired), "{case}");
                    assert_eq!([copy.verdict(), owner.verdict()], [Anonymous; 2], "{case}");
                }
            }
        }
    }

    fn a_request_counts_as_use_from_when_it_is_let_in(target: Target) {
        let site = idling(target);
        let owner = site.browser(HOME).logged_in("a");
        site.pass_seconds(900);
        let slow = owner.post("/transfer").issue("b").hold();
        site.pass_seconds(900);
        // A thief's request is no use of the session.
        assert_eq!(owner.at(AWAY).verdict(), Foreign);
        slow.finish();
        assert_eq!(owner.get("/account").send().ids_seen(), ["b"]);
    }

    fn a_request_whose_session_is_over_reaches_none_of_its_users_others(target: Target) {
        let site = idling(target);
        for ending in ["timeout", "logout"] {
            for (order, nothing) in
                [("list", ""), ("end_others", "0"), ("end_all", "0"), ("end KEY", "false")]
            {
                let user = fastrand::u64(..).to_string();
                let [other, owner] = ["a", "b"]
                    .map(|id| site.browser(HOME).logged_in_as(&user, &format!("{user}{id}")));
                let listed = other.call("list").listed();
                let key = listed.iter().find(|it| it["is_current"] == true).unwrap()["key"]
                    .as_str()
                    .unwrap();
                let slow = owner.post("/transfer").call_late(&order.replace("KEY", key)).hold();
                if ending == "logout" {
                    owner.copy().post("/logout").send();
                } else {
                    site.pass_seconds(600);
                    assert_eq!(other.verdict(), Passes);
                    site.pass_seconds(402);
                }
                assert_eq!(
                    (&*slow.finish().returned(), other.verdict()),
                    (nothing, Passes),
                    "{ending} {order}"
                );
            }
        }
    }

    fn a_request_that_ends_its_own_session_can_go_on_to_end_the_others(target: Target) {
        let site = Site::new(target);
        let owner = site.browser(HOME).logged_in_as("ann", "a");
        let own = format!("end {}", owner.call("list").listed()[0]["key"].as_str().unwrap());
        let other = site.browser(HOME).logged_in_as("ann", "b");
        owner.post("/transfer").call(&own).call_late("end_others").send();
        assert_eq!([owner.verdict(), other.verdict()], [Anonymous; 2]);
    }
);

#[test]
fn a_post_held_back_until_its_session_timed_out_is_refused() {
    for (site, life) in [woven, layered].into_iter().flat_map(|target| timing_out(target)) {
        let owner = log_in(&site, "a", life);
        let post = owner.post("/transfer").hold_body("amount=50");
        site.pass_seconds(1002);
        let runs = site.app.runs();
        assert_eq!((post.finish().status, site.app.runs()), (403, runs));
        assert_eq!(owner.verdict(), Anonymous);
    }
}

/// A server whose clock is behind would still accept a record that was left.
#[test]
fn a_logout_removes_the_record_of_a_session_that_timed_out() {
    for (path, is_under_way) in [("/logout", true), ("/open", true), ("/logout", false)] {
        for (site, life) in timing_out(layered) {
            let behind = Site::with(layered, |builder| builder.map(site.map.clone()));
            let owner = log_in(&site, "a", life);
            let copy = owner.visiting(behind.server.endpoint());
            assert_eq!(copy.at(AWAY).verdict(), Foreign);
            let logout = || owner.post(path).set_cookie("id=; Path=/; Max-Age=0").hold();
            let early = is_under_way.then(logout);
            site.pass_seconds(1002);
            early.unwrap_or_else(logout).finish();
            assert_eq!(copy.verdict(), Anonymous, "{path} {is_under_way} {life}");
        }
    }
}

/// Holds a request between the gate and the handler's attribute.
fn with_slow_middleware(builder: Builder, app: App) -> Server {
    let wait = async |mut request: Request, next: Next| {
        if let Some(name) = request.headers_mut().remove(barrier::HEADER) {
            barrier::wait(name.as_bytes()).await;
        }
        next.run(request).await
    };
    Server::axum(router(app).layer(from_fn(wait)).layer(builder.build().unwrap().layer()))
}

fn forge(owner: &Browser) -> Held {
    owner.post("/transfer").header("sec-fetch-site", "cross-site").hold()
}

#[test]
fn a_refusal_takes_back_its_own_use_and_no_other_requests() {
    let site = idling(with_slow_middleware);
    for (id, passes_after, verdict) in
        [("a", None, Anonymous), ("b", Some(0), Passes), ("c", Some(50), Passes)]
    {
        let owner = site.browser(HOME).logged_in(id);
        site.pass_seconds(600);
        let forged = forge(&owner);
        if let Some(pause) = passes_after {
            site.pass_seconds(pause);
            assert_eq!(owner.verdict(), Passes);
        }
        assert_eq!(forged.finish().error(), "cross_site");
        site.pass_seconds(600);
        assert_eq!(owner.verdict(), verdict, "{passes_after:?}");
    }
}

#[test]
fn refusals_that_overlap_prolong_no_further_than_the_first() {
    let site = idling(with_slow_middleware);
    for (id, is_reversed) in [("a", true), ("b", false)] {
        let owner = site.browser(HOME).logged_in(id);
        let mut forged = [600, 5].map(|pause| {
            site.pass_seconds(pause);
            forge(&owner)
        });
        if is_reversed {
            forged.reverse();
        }
        assert_eq!(forged.map(|it| it.finish().status), [403; 2]);
        // In order, the second takes the time back to the first's arrival, five seconds ago.
        site.pass_seconds(if is_reversed { 600 } else { 996 });
        assert_eq!(owner.verdict(), Anonymous, "reversed: {is_reversed}");
    }
}
