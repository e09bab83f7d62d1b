//! A logout with a token that has just expired, while its session lives on in a refresh token.

use std::collections::HashMap;

use session_guard::{Builder, guard_post, on_invalidate};
use session_guard_tests::Verdict::{Anonymous, Passes};
use session_guard_tests::app::App;
use session_guard_tests::{
    AWAY, Browser, HOME, PROOF, Server, Site, Target, Verdict, suite, targets,
};

fn site(target: Target) -> Site {
    Site::with(target, |it| it.token_headers(["authorization"]).token_params(["token"]))
}

struct Client {
    browser: Browser,
    expired: String,
    refresh: String,
}

impl Client {
    /// Has logged in and shown the proof. Its access token expired 2 seconds ago.
    fn new(site: &Site) -> Self {
        let [expired, refresh] = [(); 2].map(|()| fastrand::u64(..).to_string());
        let browser = site.browser(HOME);
        let login = browser.post("/login").call(&format!("issue_for {expired} 60"));
        login.call(&format!("issue {refresh}")).send();
        assert_eq!(browser.verdict_on(&expired), Passes);
        site.pass_seconds(62);
        Self { browser, expired, refresh }
    }

    fn session(&self) -> Verdict {
        self.browser.verdict_on(&self.refresh)
    }
}

suite!(
    fn it_ends_the_session_if_it_is_answered_below_400_or_with_401(target: CookieTarget) {
        let site = site(target);
        for (status, verdict) in [
            (200, Anonymous),
            (303, Anonymous),
            (401, Anonymous),
            (400, Passes),
            (403, Passes),
            (500, Passes),
        ] {
            let client = Client::new(&site);
            let reply = client
                .browser
                .copy()
                .post("/logout")
                .bearing(&client.expired)
                .status(status)
                .send();
            assert_eq!((&*reply.token_seen(), client.session()), ("", verdict), "{status}");

            let client = Client::new(&site);
            client
                .browser
                .copy()
                .post(&format!("/logout?token={}", client.expired))
                .status(status)
                .send();
            assert_eq!(client.session(), verdict, "{status} in the URL");
        }
    }

    fn it_works_for_5_minutes_though_the_session_is_written_meanwhile(target: CookieTarget) {
        let site = site(target);
        let client = Client::new(&site);
        site.pass_seconds(290);
        client.browser.post("/transfer").bearing(&client.refresh).call("issue_for next 60").send();
        client.browser.copy().post("/logout").bearing(&client.expired).send();
        assert_eq!([client.session(), client.browser.verdict_on("next")], [Anonymous; 2]);
    }

    fn it_ends_nothing_if_the_request_would_not_pass_or_is_no_logout(target: CookieTarget) {
        let site = site(target);
        let client = Client::new(&site);
        let owner = &client.browser;
        for (case, browser, path, status) in [
            ("another network", owner.at(AWAY), "/logout", 200),
            ("another network", owner.at(AWAY), "/logout", 401),
            ("no proof", owner.without(PROOF), "/logout", 200),
            ("no logout", owner.copy(), "/transfer", 200),
            ("no logout", owner.copy(), "/transfer", 401),
        ] {
            browser.post(path).bearing(&client.expired).status(status).send();
            assert_eq!(client.session(), Passes, "{case} {status}");
        }
        // A 401 for a live token is a logout that failed.
        owner.copy().post("/logout").bearing(&client.refresh).status(401).send();
        assert_eq!([client.session(), owner.verdict_on(&client.expired)], [Passes, Anonymous]);
    }
);

#[test]
fn a_forged_logout_ends_nothing() {
    let site = site(targets::axum::by_routes);
    let client = Client::new(&site);
    let forger = client.browser.sending("sec-fetch-site", &["cross-site"]);
    let reply = forger.post(&format!("/logout?token={}", client.expired)).send();
    assert_eq!((&*reply.error(), client.session()), ("cross_site", Passes));
}

#[test]
fn in_a_field_it_is_refused_and_ends_the_session_all_the_same() {
    type Fields = HashMap<String, String>;

    #[on_invalidate]
    #[guard_post(token = form.get("token"))]
    async fn revoke(axum::Form(form): axum::Form<Fields>) {}

    #[guard_post(token = form.get("token"))]
    async fn pay(axum::Form(form): axum::Form<Fields>) {}

    fn with_forms(builder: Builder, app: App) -> Server {
        use axum::routing::post;
        let routes = targets::axum::router(app).route("/revoke", post(revoke));
        let routes = routes.route("/pay", post(pay)).route("/by-pattern", post(pay));
        Server::axum(
            routes.layer(builder.logout_routes("POST /by-pattern").build().unwrap().layer()),
        )
    }

    let site = site(with_forms);
    for (address, path, verdict) in [
        (HOME, "/revoke", Anonymous),
        (HOME, "/by-pattern", Anonymous),
        (HOME, "/pay", Passes),
        (AWAY, "/revoke", Passes),
    ] {
        let client = Client::new(&site);
        let browser = client.browser.at(address);
        let form = browser.post(path).header("content-type", "application/x-www-form-urlencoded");
        let status = form.with_body(&format!("token={}", client.expired)).status;
        assert_eq!((status, client.session()), (403, verdict), "{address} {path}");
    }
}
