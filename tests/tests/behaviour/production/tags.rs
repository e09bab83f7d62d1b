//! Tags.

use session_guard_tests::Verdict::{Anonymous, Passes};
use session_guard_tests::{HOME, Site, suite};

suite!(
    fn ending_a_tag_ends_those_who_have_it_and_no_other(target: Target) {
        let site = Site::new(target);
        let browsers = [("a", "one"), ("b", "one"), ("c", "two")].map(|(id, tag)| {
            let browser = site.browser(HOME);
            browser.post("/login").naming("ann").issue(id).call(&format!("tag {tag}")).send();
            browser
        });
        let stranger = site.browser(HOME);
        assert_eq!(stranger.with_id("one").verdict(), Anonymous, "a tag is no ID");
        assert_eq!(
            ["a", "one", "one"].map(|it| stranger.call(&format!("end_tagged {it}")).returned()),
            ["0", "2", "0"]
        );
        assert_eq!(
            browsers.each_ref().map(session_guard_tests::Browser::verdict),
            [Anonymous, Anonymous, Passes]
        );
    }

    fn a_tag_outlasts_a_login_unless_that_gives_another(target: Target) {
        let (site, end) = (Site::new(target), |tag| format!("end_tagged {tag}"));
        let [kept, renewed] = ["a", "b"].map(|id| site.browser(HOME).logged_in(id));
        kept.call("tag first");
        renewed.call("tag first");
        kept.post("/login").issue("c").send();
        renewed.post("/login").issue("d").call("tag second").send();
        assert_eq!(site.browser(HOME).call(&end("first")).returned(), "1");
        assert_eq!([kept.verdict(), renewed.verdict()], [Anonymous, Passes]);
    }

    fn a_tag_outlasts_the_first_naming_of_a_user_but_not_a_change_of_user(target: Target) {
        let site = Site::new(target);
        let [named, changed] = ["a", "b"].map(|id| site.browser(HOME).logged_in(id));
        for (browser, id) in [(&named, "c"), (&changed, "d")] {
            browser.call("tag sid");
            browser.post("/login").naming("ann").issue(id).send();
        }
        changed.post("/login").naming("bob").issue("e").send();
        assert_eq!(site.browser(HOME).call("end_tagged sid").returned(), "1");
        assert_eq!([named.verdict(), changed.verdict()], [Anonymous, Passes]);
    }

    fn logins_that_overlap_keep_both_their_tags(target: Target) {
        for tag in ["one", "two"] {
            let site = Site::new(target);
            let visitor = site.browser(HOME).issued("v");
            let clicks = [visitor.copy(), visitor.copy()];
            let held = [(&clicks[0], "one"), (&clicks[1], "two")].map(|(browser, id)| {
                browser.post("/login").naming("ann").issue(id).call(&format!("tag {id}")).hold()
            });
            assert_eq!(held.map(|it| it.finish().status), [200; 2]);
            assert_eq!(site.browser(HOME).call(&format!("end_tagged {tag}")).returned(), "1");
            assert_eq!(clicks.map(|it| it.verdict()), [Anonymous; 2]);
        }
    }
);
