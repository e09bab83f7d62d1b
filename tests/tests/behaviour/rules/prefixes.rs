//! Browsers enforce `__Host-` and `__Secure-` on the literal name, and libraries decode it.

use session_guard_tests::{Browser, HOME, Site, suite};

fn logged_in(site: &Site, name: &str, id: &str) -> Browser {
    let browser = site.browser(HOME);
    browser.post("/login").set_cookie(format!("{name}={id}; Path=/; Secure")).send();
    browser
}

suite!(
    fn another_spelling_never_reaches_the_application_nor_costs_the_owner(target: Target) {
        for name in ["__Host-id", "__Secure-id"] {
            let site = Site::with(target, |guard| guard.cookie(name));
            let (victim, planter) =
                (logged_in(&site, name, "mine"), logged_in(&site, name, "planted"));
            let encoded = |name: &str| name.replacen('_', "%5F", 1);
            let victim = (planter.cookies().iter())
                .fold(victim, |it, cookie| it.with_cookie(&encoded(&cookie.name), &cookie.value));
            let seen = victim.get("/account").send().header("x-saw");
            assert!(seen.contains("=mine") && !seen.contains("=planted"), "{seen}");

            // More than the limit, from a scope that the guard cannot clear.
            let flood = format!("{0}=x; {0}.proof=x; ", encoded(name)).repeat(9);
            let reply = victim.get("/account").header("cookie", flood).send();
            assert_eq!(reply.status, site.unless_rocket(200, 403));
            assert!(!reply.header("x-saw").contains("-id=x"));
            assert!(victim.get("/account").send().header("x-saw").contains("=mine"));
        }
    }
);
