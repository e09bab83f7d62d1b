//! `browser_key`: the owner moves, and a copy does not.

use std::net::IpAddr;
use std::time::Duration;

use serde_json::json;
use session_guard::Mode;
use session_guard_tests::{FAR, HOME, Network, in_every_browser};

use crate::shop::{Shop, UPLOAD, WITH_FILE};

in_every_browser!(
    fn thirty_moves_with_pages_forms_and_an_upload_each_applied_once(launch: Launch) {
        let (shop, mut tab) = (Shop::new(), launch(true));
        shop.log_in(&mut *tab);
        for number in 1..=30 {
            shop.move_to(number);
            shop.take_requests();
            match number % 3 {
                _ if number == 15 => {
                    shop.order(&mut *tab, WITH_FILE);
                    assert!(shop.proxy().orders.last() > Some(&UPLOAD));
                }
                0 => _ = shop.order(&mut *tab, ""),
                _ => {
                    shop.show(&mut *tab, &number.to_string());
                    let requests = shop.take_requests();
                    assert!((3..=4).contains(&requests.len()), "{requests:?}");
                    shop.show(&mut *tab, "again");
                    assert_eq!(shop.take_requests(), [("GET /page".into(), 200)]);
                }
            }
        }
        assert_eq!(shop.proxy().orders.len(), 10);

        shop.move_to(31);
        tab.go(&shop.url("page?last#part"));
        tab.expect("page?last#part demo at last");
        tab.leave_by("history.back()");
        tab.expect("demo at order-10");

        shop.take_requests();
        shop.log_in(&mut *tab);
        assert!(
            shop.take_requests().iter().all(|it| !it.0.ends_with("page.js")),
            "the worker enrols unseen"
        );
    }

    fn fetches_wait_for_a_navigation_and_with_the_tag_they_go_on(launch: Launch) {
        let (shop, mut tab) = (Shop::new(), launch(true));
        shop.log_in(&mut *tab);
        shop.move_to(1);
        assert_eq!(tab.run("fetch('page').then(it => it.status)"), 403);
        shop.show(&mut *tab, "tag");

        shop.move_to(2);
        shop.take_requests();
        let posts = "Promise.all(Array.from({ length: 20 }, () => fetch('order', { method: 'POST', body: 'abc' }).then(it => it.status)))";
        assert_eq!(tab.run(posts), json!(vec![200; 20]));
        assert_eq!(shop.take_requests().iter().filter(|it| it.0.ends_with("/sign")).count(), 1);

        shop.move_to(3);
        let events = tab.run("new Promise(done => { const [request, events] = [new XMLHttpRequest(), []];
            request.onreadystatechange = () => request.readyState == 4 && events.push(request.status);
            request.onload = () => events.push('load'); request.onloadend = () => done(events);
            request.open('POST', 'order'); request.setRequestHeader('x-own', '1'); request.send('abc') })");
        assert_eq!((events, &shop.proxy().orders), (json!([200, "load"]), &vec![3; 21]));
    }

    fn a_login_by_script_enrols_with_the_tag_or_else_with_the_next_page(launch: Launch) {
        let (shop, mut tab) = (Shop::new(), launch(true));
        for (number, page, login) in
            [(1, "tag", "login?stay"), (2, "tag", "login"), (3, "plain", "login?stay")]
        {
            tab.visit(&shop.url(&format!("page?{page}")), &format!("at {page}"));
            shop.take_requests();
            tab.run(&format!("fetch('{login}', {{ method: 'POST' }}).then(it => it.status)"));
            if page == "plain" {
                shop.show(&mut *tab, "next");
            }
            shop.await_worker(&mut *tab);
            shop.move_to(number);
            shop.show(&mut *tab, "moved");
        }
    }

    fn a_login_from_another_site_enrols_and_its_forged_post_is_refused_after_a_move(
        launch: Launch,
    ) {
        let (shop, mut tab) = (Shop::new(), launch(true));
        tab.visit(&shop.elsewhere(), "another site");
        tab.leave_by(&format!("location.href = '{}'", shop.url("login")));
        tab.expect("demo at welcome");
        shop.await_worker(&mut *tab);

        tab.visit(&shop.elsewhere(), "another site");
        shop.move_to(1);
        tab.leave_by(&format!(
            "document.forms[0].action = '{}'; document.forms[0].submit()",
            shop.url("order")
        ));
        tab.expect("This came from another website");
        tab.expect("Nothing was submitted");
        assert_eq!(shop.proxy().orders, [0; 0]);
        shop.show(&mut *tab, "still");
    }

    fn the_applications_own_worker_is_undisturbed(launch: Launch) {
        let (shop, mut tab) = (Shop::new(), launch(true));
        tab.visit(&shop.url("page"), "nobody");
        tab.run("navigator.serviceWorker.register('/own-worker.js').then(() => navigator.serviceWorker.ready).then(() => 0)");
        shop.log_in(&mut *tab);
        shop.move_to(1);
        shop.show(&mut *tab, "moved");
        shop.move_to(2);
        shop.order(&mut *tab, "");
        assert_eq!(tab.run("fetch('from-worker').then(it => it.text())"), "own");
    }

    fn a_worker_that_answers_every_navigation_needs_the_tag_or_one_line(launch: Launch) {
        for worker in ["/shell-worker.js", "/shell-worker.js?sparing"] {
            let (shop, mut tab) = (Shop::new(), launch(true));
            tab.visit(&shop.url("page"), "nobody");
            tab.run(&format!("navigator.serviceWorker.register('{worker}').then(() => navigator.serviceWorker.ready).then(() => 0)"));
            tab.visit(&shop.url("start"), "the shell");
            tab.leave_by("document.forms[0].submit()");
            tab.expect("page?welcome the shell");
            shop.await_worker(&mut *tab);
            if !worker.ends_with("sparing") {
                shop.move_to(1);
                let page = tab.run("fetch('page').then(it => it.text())");
                assert!(page.as_str().unwrap().contains("demo at"), "{page}");
            }
        }
        assert!(include_str!("../../../docs/browser-key.md").contains(crate::shop::SPARING));
    }

    fn over_https_with_http_2_pages_and_uploads_follow_a_move(launch: Launch) {
        let (mut shop, mut tab) = (Shop::new(), launch(true));
        shop.network = Network::with_http_2(shop.server.address, HOME);
        // Over HTTPS, WebKit would load a `no-store` form anew, and so lose a file that a script has made.
        shop.proxy().lets_pages_be_stored = true;
        shop.log_in(&mut *tab);
        for (number, page) in [(1, "plain"), (3, "tag")] {
            shop.move_to(number);
            shop.show(&mut *tab, page);
            shop.move_to(number + 1);
            let went_back = shop.order(&mut *tab, WITH_FILE);
            let size = *shop.proxy().orders.last().unwrap();
            assert!(size > UPLOAD && !(went_back && page == "tag"), "{page}: {size} {went_back}");
        }
        assert_eq!(tab.run("performance.getEntriesByType('navigation')[0].nextHopProtocol"), "h2");
    }

    fn a_copy_from_afar_is_refused_and_one_next_door_ends_up_out(launch: Launch) {
        let shop = Shop::with("", |builder| {
            builder.rotate_proof(Duration::from_mins(5)).login_url("/login")
        });
        let (mut owner, mut thief) = (launch(true), launch(true));
        shop.log_in(&mut *owner);
        let network = Network::plain(shop.server.address, FAR);
        let url = |path: &str| format!("{}/{path}", network.url);
        // The thief has a key too, from an account of their own.
        thief.visit(&url("login"), "demo at welcome");
        shop.show(&mut *owner, "copied");
        thief.visit(&url("loot"), "copied");
        thief.visit(&url("page?far"), "Sign in again");

        network.move_to(HOME);
        shop.show(&mut *owner, "copied");
        thief.visit(&url("loot"), "copied");
        shop.clock.advance(Duration::from_mins(5));
        thief.visit(&url("page?near"), "demo at near");
        thief.visit(&url("page?again"), "demo at again");
        shop.clock.advance(Duration::from_mins(1));
        shop.order(&mut *owner, "");
        thief.visit(&url("page?late"), "Sign in again");
        shop.show(&mut *owner, "still");
    }

    fn a_pool_of_eight_addresses_behind_a_base_path(launch: Launch) {
        let (shop, mut tab) = (Shop::with("/shop", |builder| builder), launch(true));
        shop.proxy().closes = true;
        shop.proxy().lets_pages_be_stored = true;
        shop.log_in(&mut *tab);
        let pool: Vec<IpAddr> = (1..=8).map(|number| [127, 0, 2, number].into()).collect();
        shop.network.move_among(&pool);
        for number in 0..12 {
            shop.show(&mut *tab, &number.to_string());
            shop.order(&mut *tab, "");
        }
        let signatures =
            shop.take_requests().into_iter().filter(|it| it.0.ends_with("/sign") && it.1 == 204);
        assert!(signatures.count() >= 4);
    }

    fn a_long_run_of_new_addresses_does_not_use_up_the_browsers_redirects(launch: Launch) {
        let (shop, mut tab) = (Shop::new(), launch(true));
        shop.log_in(&mut *tab);
        shop.proxy().lets_pages_be_stored = true;
        shop.proxy().strays = vec![("/page", 16)];
        shop.show(&mut *tab, "next");
        assert_eq!(shop.proxy().strays, [("/page", 0)]);
        let is_webkit = tab.run("navigator.vendor").as_str().unwrap().starts_with("Apple");
        for (before, after, goes_back) in [(9, 6, is_webkit), (12, 0, true)] {
            shop.proxy().strays = vec![("/order", before), ("/page", after)];
            assert_eq!(shop.order(&mut *tab, ""), goes_back);
            assert_eq!(shop.proxy().strays, [("/order", 0), ("/page", 0)]);
        }
    }

    fn report_mode_enrols_and_lets_a_move_through(launch: Launch) {
        let (shop, mut tab) = (Shop::with("", |builder| builder.mode(Mode::Report)), launch(true));
        shop.log_in(&mut *tab);
        shop.move_to(1);
        shop.order(&mut *tab, "");
    }
);
