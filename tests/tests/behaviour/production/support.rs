//! Why was this user refused?

use session_guard_tests::{FAR, HOME, Site, suite};

suite!(
    memory:
    fn a_refusals_reference_finds_its_line_which_has_the_sessions_network(target: Target) {
        let site = Site::new(target);
        let owner = site.browser(HOME).logged_in("a");
        let reference = owner.at(FAR).get("/account").send().json()["reference"].as_str().unwrap().to_owned();
        assert!(owner.at(FAR).navigating().get("/account").send().body.contains(&reference));
        let logs = site.server.logs.take();
        let line = logs.lines().find(|it| it.contains("refused") && it.contains(&reference));
        assert!(line.is_some_and(|it| it.contains("client=127.0.1.1 bound=127.0.0.1")), "{logs}");
    }

    fn a_grpc_client_gets_a_status_that_it_can_read(target: Target) {
        let site = Site::new(target);
        let owner = site.browser(HOME).logged_in("a").sending("content-type", &["application/grpc+proto"]);
        for (client, path, status) in [(owner.at(FAR), "/transfer", "16"), (owner, "/password", "7")] {
            let reply = client.post(path).send();
            assert_eq!((reply.status, &*reply.header("grpc-status"), &*reply.body), (200, status, ""));
            assert!(reply.header("grpc-message").contains("sign in"));
        }
    }
);
