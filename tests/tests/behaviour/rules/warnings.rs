//! Rule 10: a set-up that looks useless is warned about, once.

use session_guard_tests::{AWAY, HOME, PROXY, Site, suite};

fn warnings(site: &Site) -> Vec<String> {
    let logs = site.server.logs.take();
    logs.lines().filter(|line| line.contains("WARN")).map(String::from).collect()
}

suite!(
    fn a_login_that_sets_only_other_cookies_is_warned_about_once(target: Target) {
        let site = Site::new(target);
        for _ in 0..3 {
            site.browser(HOME).post("/login").set_cookie("sid=secret-value").send();
        }
        let warnings = warnings(&site);
        assert_eq!(warnings.len(), 1, "{warnings:?}");
        assert!(warnings[0].contains("cookie"), "{warnings:?}");
        assert!(!warnings[0].contains("secret-value"), "{warnings:?}");
    }

    fn a_forwarding_header_from_an_untrusted_local_peer_is_warned_about_once(target: Target) {
        let site = Site::new(target);
        for peer in [HOME, AWAY, HOME] {
            site.browser(peer).sending("x-forwarded-for", &["192.0.2.10"]).issued("a");
        }
        let warnings = warnings(&site);
        assert_eq!(warnings.len(), 1, "{warnings:?}");
        assert!(warnings[0].contains("trusted_proxies"), "{warnings:?}");
    }

    fn a_mistyped_password_that_sets_a_flash_cookie_is_no_fault(target: Target) {
        let site = Site::new(target);
        let login = |line| site.browser(HOME).post("/login").set_cookie(line).redirect("/").send();
        login("_flash=wrong");
        login("note=wrong; Max-Age=60");
        site.browser(HOME)
            .post("/login")
            .call("authenticate ann wrong")
            .set_cookie("tries=1")
            .send();
        site.browser(HOME).issued("a");
        login("tries=2");
        assert_eq!(warnings(&site), [""; 0]);
    }

    fn a_sound_set_up_gets_no_warning(target: Target) {
        let site = Site::with(target, |guard| guard.trusted_proxies([PROXY.to_string()]));
        let owner = site.browser(PROXY).sending("x-forwarded-for", &["192.0.2.10"]);
        owner.get("/public").set_cookie("theme=dark").send();
        owner.post("/login").status(401).send();
        owner.post("/login").set_cookie("theme=light").issue("a").send();
        owner.post("/logout").send();
        assert_eq!(warnings(&site), [""; 0]);
    }
);
