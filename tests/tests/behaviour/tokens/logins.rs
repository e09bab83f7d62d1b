//! A client without a cookie jar that sends its token to a login.

use session_guard_tests::Verdict::{Foreign, Passes};
use session_guard_tests::targets::axum::layered;
use session_guard_tests::{AWAY, HOME, Site, Target, suite};

fn site(target: Target) -> Site {
    Site::with(target, |it| it.token_headers(["authorization"]).token_params(["token"]))
}

suite!(
    fn a_login_that_names_no_other_user_does_not_make_it_show_the_proof(target: CookieTarget) {
        let site = site(target);
        let client = || site.browser(HOME);
        for (first, second) in [(None, None), (Some("ann"), None), (Some("ann"), Some("ann"))] {
            for is_sent_again in [true, false] {
                let token = fastrand::u64(..).to_string();
                let (issue, case) =
                    (format!("issue {token}"), format!("{first:?} {second:?} {is_sent_again}"));
                client().post("/login").call(&issue).perhaps_naming(first).send();
                for _ in 0..2 {
                    let jar = client();
                    let login = jar.post("/login").bearing(&token).perhaps_naming(second);
                    if is_sent_again { login.call(&issue) } else { login }.send();
                    assert_eq!(client().verdict_on(&token), Passes, "{case}");
                }
                assert_eq!(site.browser(AWAY).verdict_on(&token), Foreign, "{case}");
            }
        }
    }

    /// The token may be a planter's.
    fn after_any_other_login_that_token_needs_the_proof(target: CookieTarget) {
        let site = site(target);
        for (token, issued_by, first, second) in [
            ("another-user", "/login", Some("eve"), Some("ann")),
            ("first-named", "/login", None, Some("ann")),
            ("never-logged-in", "/contact", None, None),
            ("in-the-url", "/login", Some("ann"), Some("ann")),
            ("proof-shown-before", "/login", Some("ann"), Some("ann")),
            ("proof-shown-now", "/login", Some("ann"), Some("ann")),
        ] {
            let (jar, issue) = (site.browser(HOME), format!("issue {token}"));
            jar.post(issued_by).call(&issue).perhaps_naming(first).send();
            if token == "proof-shown-before" {
                assert_eq!(jar.verdict_on(token), Passes);
            }
            let victim = if token.starts_with("proof-shown") { jar } else { site.browser(HOME) };
            let login = match token {
                "in-the-url" => victim.post(&format!("/login?token={token}")),
                _ => victim.post("/login").bearing(token),
            };
            login.call(&issue).perhaps_naming(second).send();
            let planter = site.browser(HOME).verdict_on(token);
            assert_eq!((planter, victim.verdict_on(token)), (Foreign, Passes), "{token}");
        }
    }
);

/// Rocket refuses this login, since it cannot keep the cookie from the handler.
#[test]
fn a_token_from_before_a_move_does_not_keep_a_visitor_from_logging_in() {
    let site = site(layered);
    site.browser(HOME).post("/login").call("issue old").send();
    let moved = site.browser(AWAY).issued("visitor");
    moved.post("/login").bearing("old").issue("cookie").call("issue new").send();
    assert_eq!([moved.verdict_on("new"), moved.verdict_on("old")], [Passes, Foreign]);
}
