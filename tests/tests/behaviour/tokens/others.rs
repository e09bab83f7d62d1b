//! What else a token's carrier may hold: lists, parameters, and a webhook's own credential.

use session_guard_tests::app::SAW_TOKEN;
use session_guard_tests::{AWAY, HOME, Site, suite};

suite!(
    memory:
    fn a_token_in_a_list_or_a_parameter_is_judged(target: CookieTarget) {
        let site = Site::with(target, |it| it.token_headers(["authorization"]));
        for token in ["g00d.1", "3nd3d.1"] {
            site.browser(HOME).post("/login").call(&format!("issue {token}")).send();
        }
        site.browser(HOME).post("/logout").header("authorization", "Token token=3nd3d.1").send();
        for (line, arriving) in [
            ("bearer, g00d.1", "bearer, g00d.1"),
            ("Player Device=\"tv\", Token=\"g00d.1\"", "Player Token=\"g00d.1\""),
            ("Token a=3nd3d.1, b=g00d.1", "Token b=g00d.1"),
        ] {
            let [home, away] = [HOME, AWAY].map(|it| site.browser(it).sending("authorization", &[line]));
            let from_elsewhere = home.post("/transfer").header("sec-fetch-site", "cross-site").send();
            assert_eq!(from_elsewhere.header(SAW_TOKEN), arriving);
            assert_eq!(away.get("/account").send().status, 403);
        }
    }

    fn the_protocol_that_a_websocket_is_answered_with_is_no_id(target: CookieTarget) {
        let site = Site::with(target, |it| it.token_headers(["sec-websocket-protocol"]));
        site.browser(HOME).get("/open").answer("sec-websocket-protocol", "bearer").send();
        assert_eq!(site.map.len(), 0);
    }

    fn a_webhook_gets_an_unknown_token_but_no_foreign_one(target: AttributeTarget) {
        let site = Site::with(target, |it| {
            it.token_headers(["authorization"]).other_token_routes("/open || /login || /logout")
        });
        site.browser(HOME).post("/login").call("issue 0wn.1").send();
        let seen = |path, line| {
            let reply = site.browser(AWAY).post(path).header("authorization", line).send();
            reply.header(SAW_TOKEN)
        };
        assert_eq!(seen("/open", "Hook id=7, key=s3cr3t"), "Hook id=7, key=s3cr3t");
        assert_eq!([seen("/open", "Bearer 0wn.1"), seen("/open", "Hook id=7, key=0wn.1")], ["", "Hook id=7"]);
        assert_eq!(["/transfer", "/login", "/logout"].map(|it| seen(it, "s3cr3t")), [""; 3]);
    }

    fn no_foreign_token_reaches_a_webhook_late_in_a_list_or_inside_a_part(target: AttributeTarget) {
        let site = Site::with(target, |it| it.token_headers(["authorization"]).other_token_routes("/open"));
        site.browser(HOME).post("/login").call("issue 0wn.1").send();
        let seen = |line: &str| {
            site.browser(AWAY).post("/open").header("authorization", line).send().header(SAW_TOKEN)
        };
        let list = |count| (0..count).map(|it| format!("k{it}=v{it}")).collect::<Vec<_>>().join(", ");
        for count in [0, 15, 16, 17, 20, 31, 32, 64, 500] {
            for hiding in ["key=0wn.1", "0wn.1", "a=1;key=0wn.1", "key='0wn.1'", "note=\"for 0wn.1\"", "key=%30wn.1"] {
                let line = format!("Hook {}, {hiding}", list(count));
                assert!(!seen(&line).contains("wn.1"), "{line}");
            }
        }
        for honest in [format!("Hook {}", list(20)), "Hook t=1;v1='s3cr3t', note=\"a b\"".into()] {
            assert_eq!(seen(&honest), honest);
        }
    }
);

suite!(
    memory:
    fn a_foreign_token_is_withheld_inside_a_part_of_a_webhooks_header(target: CookieTarget) {
        let site = Site::with(target, |builder| builder.token_headers(["authorization"]).other_token_routes("/open"));
        site.browser(HOME).post("/login").call("issue t0k.en").send();
        for shape in ["Token t=T0&x=1", "Bearer x:T0", "Token a=b=T0", "Bearer 7|T0"] {
            let arrives = |token: &str| {
                let request = site.browser(AWAY).sending("authorization", &[shape.replace("T0", token)]);
                request.get("/open").send().header("x-saw-token").contains(token)
            };
            assert_eq!([arrives("t0k.en"), arrives("an0.ther")], [false, true], "{shape}");
        }
    }
);
