//! Where `login_routes` is set, nobody is told to sign in again who never signed in.

use std::collections::HashMap;

use session_guard::{Builder, guard_post};
use session_guard_tests::Verdict::{Anonymous, Foreign, Passes};
use session_guard_tests::app::App;
use session_guard_tests::{AWAY, HOME, Server, Site, Target, suite, targets};

fn site(target: Target) -> Site {
    Site::with(target, |it| {
        it.login_routes("POST /login").linked_cookies(["remember"]).token_headers(["authorization"])
    })
}

suite!(
    fn a_guarded_handler_runs_without_a_visitors_foreign_id_which_stays_foreign(
        target: CookieTarget,
    ) {
        let site = site(target);
        let visitor = site.browser(HOME).issued("v");
        for moved in [visitor.at(AWAY), visitor.at(AWAY).navigating(), visitor.at(AWAY).fetching()]
        {
            for path in
                ["/account", "/transfer", "/payee", "/password", "/logout", "/public", "/account"]
            {
                let reply = moved.copy().post(path).send();
                assert_eq!(
                    (reply.verdict(), reply.detours),
                    (Anonymous, site.unless_rocket(0, 1)),
                    "{path}"
                );
            }
        }
        assert_eq!((site.browser(AWAY).verdict_on("v"), visitor.verdict()), (Anonymous, Passes));

        let moved = visitor.at(AWAY).navigating();
        moved.get("/account").issue("w").send();
        assert_eq!(moved.get("/account").send().ids_seen(), ["w"]);
        assert_eq!(
            (moved.with_id("v").verdict(), visitor.with_id("w").verdict()),
            (Anonymous, Anonymous)
        );
    }

    fn a_session_that_has_logged_in_by_any_means_is_still_refused(target: CookieTarget) {
        let site = site(target);
        let [by_route, by_attribute, by_name] =
            ["a", "b", "c"].map(|id| site.browser(HOME).issued(id));
        by_route.post("/login").set_cookie("remember=r; Path=/").send();
        by_attribute.get("/callback").send();
        by_name.post("/contact").naming("ann").send();
        let visitor = site.browser(HOME).issued("v");
        let beside_a_visitors = [
            visitor.with_cookie("remember", "r"),
            visitor.sending("authorization", &["Bearer b"]),
            by_name.sending("authorization", &["Bearer v"]),
        ];
        for owner in [by_route, by_attribute, by_name].into_iter().chain(beside_a_visitors) {
            assert_eq!(owner.at(AWAY).verdict(), Foreign, "{:?}", owner.cookies());
        }
        let forged = visitor
            .at(AWAY)
            .post("/transfer")
            .header("sec-fetch-site", "cross-site")
            .start()
            .receive();
        assert_ne!(forged.status, 200);
    }
);

#[test]
fn a_visitors_foreign_id_in_a_field_cannot_be_withheld_and_is_refused() {
    #[guard_post(token = form.get("sid"))]
    async fn pay(axum::Form(form): axum::Form<HashMap<String, String>>) {}

    fn with_a_form(builder: Builder, app: App) -> Server {
        let routes = targets::axum::router(app).route("/pay", axum::routing::post(pay));
        Server::axum(routes.layer(builder.build().unwrap().layer()))
    }

    let site = site(with_a_form);
    site.browser(HOME).issued("v");
    let statuses = [HOME, AWAY].map(|address| {
        let client =
            site.browser(address).sending("content-type", &["application/x-www-form-urlencoded"]);
        client.post("/pay").with_body("sid=v").status
    });
    assert_eq!(statuses, [200, 403]);
}
