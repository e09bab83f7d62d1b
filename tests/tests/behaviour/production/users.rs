//! Listing and ending a user's sessions.

use std::time::UNIX_EPOCH;

use session_guard_tests::Verdict::{Anonymous, Passes};
use session_guard_tests::{AWAY, Browser, FAR, HOME, Site, suite};

use super::seconds;

/// Two of ann's, then one of bob's.
fn three_sessions(site: &Site) -> [Browser; 3] {
    [(HOME, "ann", "a"), (AWAY, "ann", "b"), (FAR, "bob", "c")].map(|(address, user, id)| {
        site.pass_seconds(1);
        site.browser(address).logged_in_as(user, id)
    })
}

fn passing<const N: usize>(browsers: &[Browser; N]) -> [bool; N] {
    browsers.each_ref().map(|browser| browser.verdict() == Passes)
}

fn key_of(browser: &Browser) -> String {
    let current = browser.call("list").listed().into_iter().find(|row| row["is_current"] == true);
    current.unwrap()["key"].as_str().unwrap().to_owned()
}

suite!(
    fn the_list_tells_where_when_and_with_what(target: Target) {
        let site = Site::new(target);
        let start = site.clock.now().duration_since(UNIX_EPOCH).unwrap().as_secs();
        let agent = "Mozilla/5.0 (Android 14; Mobile; rv:130.0) Gecko/130.0 Firefox/130.0";
        let phone = site.browser(AWAY).sending("user-agent", &[agent]).logged_in_as("ann", "a");
        site.pass_seconds(1000);
        let laptop = site.browser(HOME).issued("visitor").logged_in_as("ann", "b");
        site.browser(HOME).logged_in_as("bob", "c");
        site.pass_seconds(1000);
        assert_eq!(phone.verdict(), Passes);
        site.pass_seconds(1000);

        let rows = laptop.call("list").listed();
        let column = |name: &str| rows.iter().map(|row| row[name].to_string()).collect::<Vec<_>>();
        assert_eq!(column("address"), ["\"127.0.0.2\"", "\"127.0.0.1\""]);
        assert_eq!(column("browser"), ["\"Firefox\"", "null"]);
        assert_eq!(column("system"), ["\"Android\"", "null"]);
        assert_eq!(column("is_current"), ["false", "true"]);
        for (field, times) in [("created", [0, 1000]), ("last_seen", [2000, 3000])] {
            for (row, time) in rows.iter().zip(times) {
                assert!(row[field].as_u64().unwrap().abs_diff(start + time) <= 1, "{rows:?}");
            }
        }
    }

    fn the_last_seen_time_lags_by_a_minute_at_most(target: Target) {
        let site = Site::new(target);
        let [home, away, _] = three_sessions(&site);
        for _ in 0..8 {
            site.pass_seconds(25);
            assert_eq!(away.verdict(), Passes);
            let rows = home.call("list").listed();
            let [now, seen] = [0, 1].map(|row| rows[row]["last_seen"].as_u64().unwrap());
            assert!(now - seen <= 60, "{rows:?}");
        }
    }

    fn the_list_omits_what_has_expired_or_logged_out(target: Target) {
        let site = Site::with(target, |builder| builder.idle_timeout(seconds(1000)));
        site.browser(HOME).logged_in_as("ann", "idle");
        site.pass_seconds(600);
        site.browser(HOME).logged_in_as("ann", "gone").post("/logout").send();
        let owner = site.browser(HOME).logged_in_as("ann", "a");
        site.pass_seconds(600);
        assert_eq!(owner.call("list").listed().len(), 1);
        assert_eq!(owner.call("end_others").returned(), "0");
    }

    fn a_user_ends_one_of_their_own_and_never_anothers(target: Target) {
        let site = Site::new(target);
        let all @ [home, away, bob] = &three_sessions(&site);
        assert_eq!(home.call(&format!("end {}", key_of(bob))).returned(), "false");
        let order = format!("end {}", key_of(away));
        assert_eq!(home.call(&order).returned(), "true");
        assert_eq!(home.call(&order).returned(), "false");
        assert_eq!(passing(all), [true, false, true]);
    }

    fn a_user_ends_the_others_or_all(target: Target) {
        for (order, count, is_kept) in [("end_others", "1", true), ("end_all", "2", false)] {
            let site = Site::new(target);
            let all = three_sessions(&site);
            assert_eq!(all[0].call(order).returned(), count);
            assert_eq!(passing(&all), [is_kept, false, true]);
        }
    }

    fn a_visitor_or_a_thief_lists_and_ends_nothing(target: Target) {
        let site = Site::new(target);
        let all = three_sessions(&site);
        let end_one = format!("end {}", key_of(&all[0]));
        let mut strangers = vec![site.browser(HOME), site.browser(HOME).logged_in("unnamed")];
        strangers.extend((!site.server.is_rocket).then(|| all[0].at(FAR)));
        for stranger in strangers {
            for (order, result) in [("list", ""), (&end_one, "false"), ("end_all", "0")] {
                assert_eq!(stranger.post("/contact").call(order).send().returned(), result);
            }
        }
        assert_eq!(passing(&all), [true; 3]);
    }

    fn the_guard_reaches_anybodys_sessions(target: Target) {
        let site = Site::new(target);
        let (all, admin) = (three_sessions(&site), site.browser(HOME).logged_in("admin"));
        assert_eq!(admin.call("sessions_of ann").listed().len(), 2);
        for (user, ended) in [("bob", "false"), ("ann", "true")] {
            let order = format!("end_session_of {user} {}", key_of(&all[0]));
            assert_eq!(admin.call(&order).returned(), ended);
        }
        assert_eq!(passing(&all), [false, true, true]);
        assert_eq!(admin.call("end_sessions_of ann").returned(), "1");
        assert_eq!(passing(&all), [false, false, true]);
        admin.call("end_everybody");
        assert_eq!([all[2].verdict(), admin.verdict()], [Anonymous; 2]);
        assert_eq!(admin.logged_in_as("bob", "again").call("list").listed().len(), 1);
    }

    fn a_slow_response_revives_nothing_that_was_ended(target: Target) {
        for order in ["end_others", "end_all", "end_sessions_of ann", "end_everybody"] {
            let site = Site::new(target);
            let [home, away, _] = three_sessions(&site);
            let slow = [
                away.get("/account").issue("b").hold(),
                away.post("/transfer").naming("ann").issue("late").hold(),
                away.post("/login").issue("failed").hold(),
            ];
            home.call(order);
            for request in slow {
                assert_eq!(request.finish().cookies, [], "{order}");
            }
            let verdicts = ["b", "late", "failed"].map(|id| away.with_id(id).verdict());
            assert_eq!(verdicts, [Anonymous; 3], "{order}");
        }
    }

    fn past_the_limit_the_users_oldest_session_ends(target: Target) {
        let site = Site::with(target, |builder| builder.max_sessions_per_user(2));
        let all = three_sessions(&site);
        site.pass_seconds(100);
        // Neither use nor a failed login makes a session younger.
        all[0].post("/login").send();
        assert_eq!(passing(&all), [true; 3]);
        assert_eq!(site.browser(HOME).logged_in_as("ann", "d").verdict(), Passes);
        assert_eq!(passing(&all), [false, true, true]);
    }

    fn logging_in_again_in_one_browser_is_still_one_session(target: Target) {
        let site = Site::with(target, |builder| builder.max_sessions_per_user(2));
        let all = three_sessions(&site);
        let key = key_of(&all[1]);
        for id in ["b", "new", "newer"] {
            all[1].post("/login").naming("ann").issue(id).send();
        }
        assert_eq!(passing(&all), [true; 3]);
        assert_eq!(key_of(&all[1]), key);
    }

    fn logins_at_once_leave_exactly_the_limit(target: Target) {
        let site = Site::with(target, |builder| builder.max_sessions_per_user(1));
        for round in 0..10 {
            let browsers = [HOME, AWAY, FAR].map(|address| site.browser(address));
            let logins = [0, 1, 2].map(|n| {
                browsers[n].post("/login").naming("ann").issue(&format!("{round}-{n}")).start()
            });
            for login in logins {
                assert_eq!(login.receive().status, 200);
            }
            assert_eq!(passing(&browsers).into_iter().filter(|passes| *passes).count(), 1);
        }
    }

    fn a_double_click_under_a_limit_of_one_stays_logged_in(target: Target) {
        let site = Site::with(target, |builder| builder.max_sessions_per_user(1));
        let owner = site.browser(HOME).issued("visitor");
        for click in ["a", "b"].map(|id| owner.post("/login").naming("ann").issue(id).hold()) {
            click.finish();
        }
        assert_eq!(owner.call("list").listed().len(), 1);
    }
);

suite!(
    memory:
    fn ending_reaches_a_session_that_only_another_server_takes_for_live(target: Target) {
        for order in ["end_sessions_of ann", "end_tagged sid"] {
            let patient = Site::new(target);
            let hasty = Site::with(target, |builder| {
                builder.map(patient.map.clone()).clock(patient.clock.clone()).idle_timeout(seconds(100))
            });
            let owner = patient.browser(HOME);
            owner.post("/login").naming("ann").issue("a").call("tag sid").send();
            patient.pass_seconds(200);
            assert_eq!(hasty.browser(FAR).call(order).returned(), "0");
            assert_eq!(owner.verdict(), Anonymous, "{order}");
        }
    }
);
