//! Pages with `Cross-Origin-Opener-Policy`, and pages with a strict content security policy, across a move.

use session_guard_tests::in_every_browser;
use session_guard_tests::tab::Tab;

use crate::shop::Shop;

const OPENER: &str = "cross-origin-opener-policy";

/// Opens `url` in a popup, and waits until that shows the page. Returns whether the two can still reach each other.
fn popup_keeps_opener(tab: &mut dyn Tab, url: &str) -> bool {
    tab.run(&format!("void (window.popup = open('{url}'))"));
    tab.await_true("popup.closed || /demo at popup/.test(popup.document.body.innerText)");
    tab.run("(() => { const has = !popup.closed && popup.opener == window; popup.close(); return has })()") == true
}

fn assert_nothing_is_lost(shop: &Shop, tab: &mut dyn Tab, folder: &str, first_address: u8) {
    let start =
        |tab: &mut dyn Tab| tab.visit(&shop.url(&format!("{folder}page?start")), "demo at start");
    start(tab);
    shop.move_to(first_address);
    assert!(popup_keeps_opener(tab, "page?popup"), "in {folder:?}");
    start(tab);
    shop.move_to(first_address + 1);
    // This fails if the user is led back to a form that has lost its text.
    shop.order(tab, "");
}

in_every_browser!(
    fn a_site_that_isolates_all_its_pages_keeps_openers_and_text(launch: Launch) {
        for has_worker in [true, false] {
            let (shop, mut tab) = (Shop::new(), launch(true));
            shop.proxy().own_headers =
                vec![("", OPENER, "same-origin"), ("", "referrer-policy", "no-referrer")];
            if has_worker {
                shop.proxy().own_headers.push(("", "cross-origin-embedder-policy", "require-corp"));
            } else {
                shop.proxy().replaced = Some(("worker.js", ""));
                // Without the worker, Firefox forgets what was typed on a `no-store` page, whatever its policy.
                shop.proxy().lets_pages_be_stored = true;
            }
            shop.log_in(&mut *tab);
            assert_nothing_is_lost(&shop, &mut *tab, "", 1);
        }
    }

    fn so_does_each_page_of_a_site_that_isolates_only_some(launch: Launch) {
        let (shop, mut tab) = (Shop::new(), launch(true));
        shop.proxy().own_headers = vec![
            ("isolated/page", OPENER, "same-origin"),
            ("isolated/order", OPENER, "same-origin"),
        ];
        shop.log_in(&mut *tab);
        assert_nothing_is_lost(&shop, &mut *tab, "isolated/", 1);
        assert_nothing_is_lost(&shop, &mut *tab, "", 3);
    }

    fn a_page_that_allows_popups_keeps_one_without_a_policy(launch: Launch) {
        let (shop, mut tab) = (Shop::new(), launch(true));
        shop.proxy().own_headers = vec![("isolated/page", OPENER, "same-origin-allow-popups")];
        shop.proxy().replaced = Some(("worker.js", ""));
        shop.log_in(&mut *tab);
        tab.visit(&shop.url("isolated/page?start"), "demo at start");
        shop.move_to(1);
        assert!(popup_keeps_opener(&mut *tab, "/page?popup"));
    }

    fn the_tag_needs_only_the_two_directives_that_the_manual_names(launch: Launch) {
        let (shop, mut tab) = (Shop::new(), launch(true));
        shop.proxy().policy = Some("default-src 'none'; script-src 'self'; connect-src 'self'");
        shop.log_in(&mut *tab);
        shop.show(&mut *tab, "tag");
        shop.move_to(1);
        assert_eq!(tab.run("fetch('page').then(it => it.status)"), 200);
    }
);
