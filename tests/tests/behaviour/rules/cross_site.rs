//! Rule 9: `#[guard_post]` refuses a request that another site made.

use session_guard_tests::Verdict::{Foreign, Passes};
use session_guard_tests::{AWAY, Browser, HOME, Site, suite};

fn led_by_another_site(browser: &Browser) -> Browser {
    browser.sending("Sec-Fetch-Site", &["cross-site"])
}

suite!(
    fn a_cross_site_request_is_refused_and_costs_no_cookie(target: AttributeTarget) {
        let site = Site::new(target);
        let owner = site.browser(HOME).logged_in("a");
        let runs = site.app.runs();
        for visitor in [&owner, &site.browser(HOME), &owner.with_id("unknown")] {
            for route in ["/transfer", "/login", "/contact"] {
                for method in ["POST", "PUT", "GET"] {
                    let reply = led_by_another_site(visitor).request(method, route).send();
                    assert_eq!(reply.status, 403, "{method} {route}");
                    assert_eq!(reply.error(), "cross_site");
                    assert_eq!(reply.cookies, []);
                }
            }
        }
        assert_eq!(site.app.runs(), runs);
        assert_eq!(owner.verdict(), Passes);
    }

    fn a_second_header_line_does_not_hide_a_cross_site_request(target: Target) {
        let site = Site::new(target);
        for lines in [["same-origin", "cross-site"], ["cross-site", "same-origin"]] {
            let forged = site.browser(HOME).sending("sec-fetch-site", &lines);
            assert_eq!(forged.post("/transfer").send().status, 403, "{lines:?}");
        }
    }

    fn requests_from_the_site_itself_pass(target: Target) {
        let site = Site::new(target);
        let owner = site.browser(HOME).logged_in("a");
        for value in ["same-origin", "same-site", "none"] {
            let reply = owner.post("/transfer").header("sec-fetch-site", value).send();
            assert_eq!(reply.verdict(), Passes, "{value}");
        }
    }

    fn other_handlers_accept_a_cross_site_request(target: AttributeTarget) {
        let site = Site::new(target);
        let owner = led_by_another_site(&site.browser(HOME).logged_in("a"));
        for route in ["/webhook", "/open", "/public", "/account", "/callback", "/logout"] {
            assert_eq!(owner.post(route).send().verdict(), Passes, "{route}");
        }
    }

    fn allow_cross_site_still_refuses_a_foreign_id(target: Target) {
        let site = Site::new(target);
        let thief = led_by_another_site(&site.browser(HOME).logged_in("a").at(AWAY));
        assert_eq!(thief.post("/webhook").send().verdict(), Foreign);
    }
);
