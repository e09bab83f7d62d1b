//! `browser_key` where the browser cannot do its part. Nothing may loop or hang.

use session_guard_tests::in_every_browser;
use session_guard_tests::tab::Tab;

use crate::shop::Shop;

/// The login gets through, and a move is then a matter of the address rule.
fn assert_keeps_the_address_rule(shop: &Shop, tab: &mut dyn Tab) {
    tab.visit(&shop.url("login"), "demo at welcome");
    shop.show(tab, "next");
    assert_is_refused_after_a_move(shop, tab);
}

fn assert_is_refused_after_a_move(shop: &Shop, tab: &mut dyn Tab) {
    shop.move_to(99);
    tab.visit(&shop.url("page?moved"), "Please sign in again");
    tab.visit(&shop.url("login"), "demo at welcome");
    shop.move_to(100);
}

in_every_browser!(
    fn without_javascript_the_address_rule_applies(launch: Launch) {
        let (shop, mut tab) = (Shop::new(), launch(false));
        tab.go(&shop.url("login"));
        shop.await_request("/page", 200);
        shop.move_to(1);
        tab.go(&shop.url("page"));
        shop.await_request("/page", 403);
        assert!(shop.take_requests().iter().all(|it| !it.0.ends_with("/key")));
    }

    fn a_policy_that_blocks_the_script_or_a_lost_key_leaves_the_address_rule(launch: Launch) {
        let (shop, mut tab) = (Shop::new(), launch(true));
        shop.proxy().policy = Some("script-src 'nonce-abc'");
        assert_keeps_the_address_rule(&shop, &mut *tab);

        shop.proxy().policy = Some("script-src 'self'; require-trusted-types-for 'script'");
        shop.log_in(&mut *tab);
        shop.move_to(1);
        shop.show(&mut *tab, "moved");
        tab.run("new Promise(done => indexedDB.deleteDatabase('session-guard').onsuccess = () => done(0))");
        assert_is_refused_after_a_move(&shop, &mut *tab);
    }

    fn storage_that_fails_leaves_the_address_rule(launch: Launch) {
        let (shop, mut tab) = (Shop::new(), launch(true));
        tab.visit(&shop.url("page"), "nobody");
        // A newer version of the database cannot be opened as the older.
        tab.run(
            "new Promise(done => indexedDB.open('session-guard', 9).onsuccess = () => done(0))",
        );
        assert_keeps_the_address_rule(&shop, &mut *tab);
    }

    fn a_page_that_is_busy_while_the_key_is_read_does_not_lose_it(launch: Launch) {
        let (shop, mut tab) = (Shop::new(), launch(true));
        shop.log_in(&mut *tab);
        shop.show(&mut *tab, "tag");
        tab.run(
            "void (indexedDB.open = (...given) => {
            setTimeout(() => { for (const start = Date.now(); Date.now() - start < 3300; ); });
            return IDBFactory.prototype.open.apply(indexedDB, given) })",
        );
        shop.move_to(1);
        assert_eq!(tab.run("fetch('page').then(it => it.status)"), 200);
    }

    fn with_a_dead_worker_the_pages_sign_and_a_form_keeps_its_fields(launch: Launch) {
        let (shop, mut tab) = (Shop::new(), launch(true));
        shop.proxy().replaced = Some(("worker.js", "onfetch = () => { throw new Error() }"));
        shop.log_in(&mut *tab);
        shop.move_to(1);
        shop.take_requests();
        tab.visit(&shop.url("page?moved#part"), "page?moved#part demo at moved");
        let requests = shop.take_requests();
        assert!(requests.iter().filter(|it| !it.0.contains(".js")).count() <= 4, "{requests:?}");

        // Firefox does not restore the fields of a page that may not be stored.
        shop.proxy().lets_pages_be_stored = true;
        shop.show(&mut *tab, "form");
        shop.move_to(2);
        assert!(shop.order(&mut *tab, ""));
    }
);
