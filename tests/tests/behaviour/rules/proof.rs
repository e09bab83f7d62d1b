//! Rule 7's proof cookie: its form, its life, and what counts as presenting it.

use std::collections::HashSet;
use std::time::{Duration, SystemTime};

use session_guard_tests::Verdict::{Anonymous, Foreign, Passes};
use session_guard_tests::{AWAY, Browser, HOME, PROOF, Site, suite};

#[track_caller]
fn assert_proof_lasts_as_long_as_the_id(owner: &Browser) {
    let id_ends = owner.cookie("id").expires.unwrap();
    let proof_ends = owner.cookie(PROOF).expires.expect("a persistent proof");
    // Cookie lives are whole seconds, and the jar reads the time once per cookie.
    assert!(proof_ends + Duration::from_secs(2) >= id_ends, "{:?}", owner.cookies());
}

suite!(
    fn each_login_sets_a_long_fresh_http_only_proof(target: Target) {
        let site = Site::new(target);
        let owner = site.browser(HOME).issued("a");
        assert_eq!(owner.cookies(), [owner.cookie("id")]);
        let mut seen = HashSet::new();
        for _ in 0..16 {
            owner.post("/login").send();
            let proof = owner.cookie(PROOF);
            assert_eq!(proof.attribute("httponly"), Some(""));
            assert!(proof.value.len() >= 22, "128 bits take 22 characters of base64");
            assert!(seen.insert(proof.value));
        }
    }

    fn the_proof_has_the_scope_of_the_session_cookie(target: CookieTarget) {
        for scope in [
            "Path=/shop; Domain=bank.test; Secure; SameSite=None",
            "Path=/; SameSite=Strict",
            "HttpOnly",
        ] {
            for issued_at in ["/shop/public", "/shop/aisle/login"] {
                let site = Site::new(target);
                let owner = site.browser(HOME);
                owner.post(issued_at).set_cookie(format!("id=a; {scope}")).send();
                owner.post("/shop/aisle/login").send();
                let (id, proof) = (owner.cookie("id"), owner.cookie(PROOF));
                assert_eq!((&proof.path, &proof.domain), (&id.path, &id.domain), "{scope}");
                for name in ["secure", "samesite"] {
                    assert_eq!(proof.attribute(name), id.attribute(name), "{scope}");
                }
            }
        }
    }

    fn the_proof_follows_a_cookie_that_is_reissued_with_a_wider_scope(target: Target) {
        let site = Site::new(target);
        let owner = site.browser(HOME);
        owner.post("/shop/login").set_cookie("id=a; Path=/shop").send();
        owner.get("/shop/account").issue("b").send();
        assert_eq!(owner.verdict(), Passes);
    }

    fn the_proof_lasts_as_long_as_a_persistent_id(target: CookieTarget) {
        let next_month = httpdate::fmt_http_date(SystemTime::now() + Duration::from_hours(30 * 24));
        for life in ["Max-Age=2592000".to_owned(), format!("Expires={next_month}")] {
            for issued_at in ["/login", "/public"] {
                let site = Site::new(target);
                let owner = site.browser(HOME);
                owner.post(issued_at).set_cookie(format!("id=a; {life}")).send();
                owner.post("/login").send();
                assert_proof_lasts_as_long_as_the_id(&owner);
            }
        }
    }

    fn the_proof_lasts_as_long_as_an_id_that_is_extended_later(target: CookieTarget) {
        for at_login in ["id=a", "id=a; Max-Age=600"] {
            for later in ["id=a; Max-Age=31536000", "id=b; Max-Age=31536000"] {
                let site = Site::new(target);
                let owner = site.browser(HOME);
                owner.post("/login").set_cookie(at_login).send();
                owner.get("/open").set_cookie(later).send();
                assert_proof_lasts_as_long_as_the_id(&owner);
                assert_eq!(owner.verdict(), Passes);
            }
        }
    }

    /// Safari may cap each cookie at seven days from when it was set.
    fn the_proof_is_sent_again_as_a_sliding_id_is_but_not_every_time(target: Target) {
        let site = Site::new(target);
        let (owner, line) = (site.browser(HOME), "id=a; Path=/; Max-Age=2592000");
        owner.post("/login").set_cookie(line).send();
        let proof = owner.cookie(PROOF).value;
        for (seconds, is_sent) in
            [(60, false), (3600, true), (5, true), (60, false), (86_400, true)]
        {
            site.pass_seconds(seconds);
            let reply = owner.get("/account").set_cookie(line).send();
            assert_eq!(reply.cookies.iter().any(|set| set.value == proof), is_sent, "{seconds}");
        }
    }

    fn with_the_proof_off_no_response_mentions_it(target: CookieTarget) {
        let site = Site::with(target, |guard| guard.proof(false));
        let owner = site.browser(HOME).logged_in("a");
        for reply in [owner.at(AWAY).get("/account").send(), owner.post("/logout").send()] {
            assert_eq!(reply.cookies.iter().map(|set| &set.name).collect::<Vec<_>>(), ["id"]);
        }
    }

    fn the_id_is_foreign_without_its_own_proof(target: CookieTarget) {
        let site = Site::new(target);
        let owner = site.browser(HOME).logged_in("a");
        let proof = owner.cookie(PROOF).value;
        let anothers = site.browser(HOME).logged_in("b").cookie(PROOF).value;
        assert_eq!(owner.without(PROOF).verdict(), Foreign);
        for wrong in
            ["", "a", &anothers, &proof[1..], &proof[..proof.len() - 1], &format!("{proof}0")]
        {
            assert_eq!(owner.with_cookie(PROOF, wrong).verdict(), Foreign, "{wrong}");
        }
    }

    fn the_proof_replaces_neither_the_address_nor_the_id(target: Target) {
        let site = Site::new(target);
        let owner = site.browser(HOME).logged_in("a");
        assert_eq!(owner.at(AWAY).verdict(), Foreign);
        assert_eq!(owner.with_id("unknown").verdict(), Anonymous);
    }

    fn a_stray_proof_beside_the_right_one_does_no_harm(target: Target) {
        let site = Site::new(target);
        let proof = site.browser(HOME).logged_in("a").cookie(PROOF).value;
        let (right, stray) = (format!("{PROOF}={proof}"), format!("{PROOF}=stray"));
        for lines in [[&right, "id=a", &stray], [&stray, "id=a", &right]] {
            assert_eq!(site.browser(HOME).sending("cookie", &lines).verdict(), Passes);
        }
    }
);
