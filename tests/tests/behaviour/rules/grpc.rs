//! gRPC answers 200 to a failure too, and says what happened in `grpc-status`.

use session_guard_tests::Verdict::Passes;
use session_guard_tests::{FAR, HOME, Site, suite};

/// Each status, and whether it is a success.
const STATUSES: [(&str, bool); 4] = [("0", true), ("16", false), ("3", false), ("13", false)];

suite!(
    memory:
    fn a_login_that_fails_does_not_cut_the_owner_off(target: Target) {
        for (status, succeeds) in STATUSES {
            let site = Site::new(target);
            let owner = site.browser(HOME).logged_in("a");
            owner.copy().post("/login").answer("grpc-status", status).send();
            assert_eq!(owner.verdict() == Passes, !succeeds, "{status}");
        }
    }

    fn a_logout_that_fails_ends_nothing(target: Target) {
        for (status, succeeds) in STATUSES {
            let site = Site::new(target);
            let owner = site.browser(HOME).logged_in("a");
            owner.copy().post("/logout").answer("grpc-status", status).send();
            assert_eq!(owner.verdict() == Passes, !succeeds, "{status}");
        }
    }

    fn a_refresh_that_fails_moves_nothing(target: CookieTarget) {
        for (status, succeeds) in STATUSES {
            let site = Site::with(target, |it| it.token_headers(["authorization"]).refresh_routes("/transfer"));
            site.browser(HOME).post("/login").call("declared_pair a0 r0").send();
            let moved = site.browser(FAR);
            let refresh = moved.post("/transfer").bearing("r0").call("declared_pair a1 r1");
            refresh.answer("grpc-status", status).send();
            assert_eq!(moved.verdict_on("a1") == Passes, succeeds, "{status}");
        }
    }

    fn only_16_counts_as_the_401_that_ends_the_session_of_an_expired_token(target: CookieTarget) {
        for (status, ends) in [("16", true), ("3", false)] {
            let site = Site::with(target, |builder| builder.token_headers(["authorization"]));
            site.browser(HOME).post("/login").call("issue_for a 60").call("issue r").send();
            site.pass_seconds(61);
            site.browser(HOME).post("/logout").bearing("a").answer("grpc-status", status).send();
            assert_eq!(site.browser(HOME).verdict_on("r") == Passes, !ends, "{status}");
        }
    }

    fn a_refusal_has_the_clients_own_content_type_and_a_trusted_origin_can_read_its_status(target: Target) {
        let site = Site::with(target, |it| it.trusted_origins(["https://app.example"]));
        let copy = site.browser(HOME).logged_in("a").at(FAR).sending("origin", &["https://app.example"]);
        for (sent, answered) in [
            ("application/grpc+proto", "application/grpc"),
            ("application/grpc-web+proto", "application/grpc-web"),
            ("Application/gRPC-Web-Text", "application/grpc-web-text"),
        ] {
            let reply = copy.copy().post("/transfer").header("content-type", sent).send();
            assert_eq!([reply.header("content-type"), reply.header("grpc-status")], [answered, "16"]);
            assert_eq!(reply.header("access-control-expose-headers"), "grpc-status, grpc-message");
        }
    }
);
