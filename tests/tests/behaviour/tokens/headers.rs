//! `token_headers`, `token_params` and `other_tokens`.

use session_guard_tests::app::SAW_TOKEN;
use session_guard_tests::{AWAY, Browser, HOME, PROOF, Site, Target, suite};

fn site(target: Target) -> Site {
    Site::with(target, |it| {
        it.token_headers(["authorization"]).token_params(["token"]).other_tokens(["key_*", "basic"])
    })
}

fn bearing(browser: &Browser, token: &str) -> Browser {
    browser.sending("authorization", &[format!("Bearer {token}")])
}

/// The status, and the `Authorization` that the application saw.
fn asks(browser: &Browser, token: &str) -> (u16, String) {
    let reply = bearing(browser, token).get("/account").start().receive();
    (reply.status, reply.header(SAW_TOKEN).replace("Bearer ", ""))
}

fn passes(browser: &Browser, token: &str) -> bool {
    asks(browser, token) == (200, token.into())
}

const REFUSED: (u16, String) = (403, String::new());
const WITHHELD: (u16, String) = (200, String::new());

suite!(
    fn a_client_that_keeps_no_cookies_works_and_its_logout_ends_every_token(target: CookieTarget) {
        let site = site(target);
        let (home, away) = (site.browser(HOME), site.browser(AWAY));
        home.copy().post("/login").call("pair a r").send();
        bearing(&home, "r").post("/transfer").answer("authorization", "Bearer b").send();
        for token in ["a", "r", "b"] {
            assert!(passes(&home, token));
            assert_eq!(
                (asks(&away, token), away.get(&format!("/account?token={token}")).send().status),
                (REFUSED, 403)
            );
        }
        assert_eq!(asks(&home, "made-up"), WITHHELD);
        bearing(&home, "b").post("/logout").send();
        assert_eq!(["a", "r", "b"].map(|token| asks(&home, token)), [WITHHELD; 3]);
    }

    fn a_token_that_script_has_read_needs_the_proof_once_that_has_come_back(target: CookieTarget) {
        let site = site(target);
        let owner = site.browser(HOME);
        owner.post("/login").header("origin", "https://www.bank.test").call("issue a").send();
        let proof = owner.cookie(PROOF);
        assert_eq!(
            (&*proof.path, proof.attribute("samesite"), proof.attribute("secure")),
            ("/", Some("Lax"), Some(""))
        );
        assert!(proof.domain.is_none() && proof.expires.is_some() && passes(&owner, "a"));
        assert_eq!((asks(&site.browser(HOME), "a"), passes(&owner, "a")), (REFUSED, true));
    }

    fn a_value_from_before_the_login_always_needs_the_proof(target: CookieTarget) {
        let site = site(target);
        let owner = site.browser(HOME).issued("a");
        owner.post("/login").set_cookie("id=a; Path=/shop").send();
        assert_eq!(asks(&site.browser(HOME), "a"), REFUSED);
        assert!(owner.cookies().iter().any(|it| it.name == PROOF && it.path == "/"));
    }

    fn a_token_ends_when_it_was_said_to(target: CookieTarget) {
        let site = site(target);
        let owner = site.browser(HOME);
        owner.post("/login").call("issue_for a 60").call("issue r").send();
        site.pass_seconds(62);
        assert_eq!((asks(&owner, "a"), passes(&owner, "r")), (WITHHELD, true));
    }

    fn of_two_sessions_the_application_gets_one(target: CookieTarget) {
        let site = site(target);
        let (earlier, later) = (site.browser(HOME).issued("a"), site.browser(HOME));
        later.copy().post("/login").call("issue t").send();
        let reply = bearing(&earlier, "t").get("/account").start().receive();
        let seen = (reply.status == 200).then(|| (reply.ids_seen(), reply.header(SAW_TOKEN)));
        assert_eq!(
            (reply.status, seen),
            site.unless_rocket((200, Some((vec![], "Bearer t".into()))), (403, None))
        );
    }

    fn somebody_elses_token_in_a_link_costs_no_cookie_and_shows_nowhere(target: CookieTarget) {
        let site = site(target);
        site.browser(AWAY).post("/login").call("issue swordfish").send();
        let owner = site.browser(HOME).logged_in("a");
        let reply = owner.get("/account?token=swordfish").start().receive();
        assert_eq!((reply.status, &reply.cookies), (403, &vec![]));
        let stale = owner.with_id("gone").get("/account?token=swordfish2").start().receive();
        assert!(!format!("{reply:?} {stale:?} {}", site.server.logs.take()).contains("swordfish"));
    }

    fn a_token_in_a_link_replaces_no_login(target: CookieTarget) {
        let site = site(target);
        let owner = site.browser(HOME).logged_in("a");
        site.browser(HOME).post("/login").call("issue near").send();
        site.browser(AWAY).post("/login").call("issue far").send();
        let reply = owner.get("/account?token=near").send();
        assert_eq!((reply.status, reply.ids_seen()), (200, vec!["a".into()]));
        owner.get("/callback?token=far").issue("visitor").send();
        assert_eq!(owner.get("/account").send().ids_seen(), ["a"]);
    }

    fn logging_one_token_out_spares_the_proof_of_another(target: CookieTarget) {
        let site = site(target);
        let owner = site.browser(HOME);
        owner.post("/login").call("issue first").send();
        owner.post("/login").call("issue second").send();
        assert!(passes(&owner, "second"));
        owner.post("/logout").header("authorization", "first").send();
        assert_eq!((asks(&owner, "first"), passes(&owner, "second")), (WITHHELD, true));
    }

    fn an_api_key_is_left_alone_unless_it_is_a_live_id(target: CookieTarget) {
        let site = site(target);
        site.browser(HOME).post("/login").call("issue key_live").send();
        let away = site.browser(AWAY);
        assert!(passes(&away, "key_demo"));
        assert_eq!(
            (asks(&away, "key_live"), asks(&away, "key_demo key_live")),
            (REFUSED, WITHHELD)
        );
        assert_eq!(
            away.get("/account").header("authorization", "Basic YTpi").send().header(SAW_TOKEN),
            "Basic YTpi"
        );
    }

    fn past_a_limit_the_answer_is_400(target: CookieTarget) {
        let site = site(target);
        let (owner, large) = (site.browser(HOME), "j".repeat(17_000));
        owner.post("/login").call(&format!("issue {large}")).send();
        assert!(passes(&owner, &large));
        assert_eq!(
            owner.get(&format!("/account?{}", "token=a&".repeat(9))).send().error(),
            "too_many_tokens"
        );
    }
);

suite!(
    local:
    fn a_cookie_only_guard_warns_once_of_a_live_id_in_authorization(target: CookieTarget) {
        let site = Site::new(target);
        let owner = site.browser(HOME).logged_in("a");
        asks(&owner, "key");
        assert!(!site.server.logs.take().contains("token_headers"));
        asks(&site.browser(AWAY), "a");
        asks(&site.browser(AWAY), "a");
        assert_eq!(site.server.logs.take().matches("token_headers").count(), 1);
    }
);

#[test]
fn a_refresh_token_outlives_any_number_of_access_tokens() {
    let site = site(session_guard_tests::targets::axum::layered);
    let owner = site.browser(HOME);
    owner.post("/login").call("pair a r").send();
    for batch in 0..110 {
        let client =
            bearing(&owner, &if batch == 0 { "a".into() } else { format!("{}-39", batch - 1) });
        (0..40)
            .fold(client.post("/transfer"), |it, n| it.call(&format!("issue {batch}-{n}")))
            .send();
    }
    assert_eq!((passes(&owner, "r"), asks(&owner, "0-39")), (true, WITHHELD));
}
