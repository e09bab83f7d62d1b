//! What a page loads by itself or through a library, straight after a move.

use serde_json::json;
use session_guard_tests::in_every_browser;

use crate::shop::Shop;

const LISTEN: &str = "void (window.heard = [], new EventSource('events').onmessage = event => heard.push(event.data))";

const CONNECT: &str = "void (window.heard = [], function connect() {
    const socket = new WebSocket(new URL('socket', location.href).href.replace('http', 'ws'));
    socket.onmessage = event => heard.push(event.data);
    socket.onclose = () => setTimeout(connect, 200);
}())";

/// Gives its width, or says that it failed.
fn image(name: &str) -> String {
    format!(
        "new Promise(done => {{ const image = document.body.appendChild(new Image());
            image.onload = () => done(image.naturalWidth); image.onerror = () => done('failed'); image.src = '{name}' }})"
    )
}

in_every_browser!(
    fn with_the_tag_streams_images_and_downloads_carry_on_by_themselves(launch: Launch) {
        let (shop, mut tab) = (Shop::new(), launch(true));
        shop.log_in(&mut *tab);
        for (number, script, heard) in [(1, LISTEN, ["1", "2"]), (2, CONNECT, ["demo", "demo"])] {
            shop.show(&mut *tab, "tag");
            tab.run(script);
            tab.await_true("heard.length == 1");
            shop.move_to(number);
            tab.await_true("heard.length == 2");
            assert_eq!(tab.run("heard"), json!(heard));
        }

        shop.show(&mut *tab, "tag");
        shop.move_to(3);
        assert_eq!(
            [tab.run(&image("image")), tab.run(&image("missing"))],
            [json!(7), json!("failed")]
        );

        shop.move_to(5);
        assert_eq!(tab.run(&image("image?apart").replace("document.body.appendChild", "")), 7);
        if !tab.run("navigator.vendor").as_str().unwrap().starts_with("Apple") {
            shop.move_to(6);
            shop.take_requests();
            tab.run("document.body.style.background = 'url(image?styled)'");
            shop.await_request("/sign", 204);
        }

        shop.move_to(4);
        shop.take_requests();
        tab.run("document.getElementById('download').click()");
        shop.await_request("/file", 200);
        assert_eq!(shop.take_requests().iter().filter(|it| it.0.ends_with("/file")).count(), 1);
    }

    fn nothing_relies_on_a_check_that_was_under_way_already(launch: Launch) {
        let (shop, mut tab) = (Shop::new(), launch(true));
        shop.log_in(&mut *tab);
        shop.show(&mut *tab, "tag");
        shop.proxy().delays_checks = true;
        let checks = || shop.proxy().requests.iter().filter(|it| it.0.ends_with("/check")).count();
        for count in 1..=2 {
            tab.run("dispatchEvent(new Event('online'))");
            session_guard_tests::eventually(|| checks() >= count);
        }
        shop.take_requests();
        shop.order(&mut *tab, "");
        assert_eq!(shop.take_requests()[0], ("POST /.session-guard/check".into(), 204));
    }

    fn without_the_tag_they_work_again_after_a_page_load(launch: Launch) {
        let (shop, mut tab) = (Shop::new(), launch(true));
        shop.log_in(&mut *tab);
        shop.move_to(1);
        tab.run(CONNECT);
        shop.await_request("/socket", 403);
        tab.run(LISTEN);
        shop.await_request("/events", 200);
        assert_eq!((tab.run(&image("image")), tab.run("heard")), ("failed".into(), json!([])));

        // Any page load will do, even in a frame.
        tab.run("void (document.body.appendChild(document.createElement('iframe')).src = 'page')");
        tab.await_true("heard.includes('1') && heard.includes('demo')");
        assert_eq!(tab.run(&image("image?again")), 7);

        shop.move_to(2);
        shop.show(&mut *tab, "next");
        shop.move_to(3);
        shop.take_requests();
        tab.run("document.getElementById('download').click()");
        session_guard_tests::eventually(|| {
            shop.proxy().requests.iter().any(|it| it.0.ends_with("/file"))
        });
        shop.show(&mut *tab, "last");
        tab.run("document.getElementById('download').click()");
        shop.await_request("/file", 200);
    }

    fn a_link_in_turbo_or_htmx_leads_to_its_page(launch: Launch) {
        let (shop, mut tab) = (Shop::new(), launch(true));
        shop.log_in(&mut *tab);
        for (page, number) in ["turbo", "htmx", "tag-turbo", "tag-htmx"].into_iter().zip(1..) {
            shop.show(&mut *tab, page);
            assert_eq!(tab.run("window.isSamePage = Boolean(window.Turbo ?? window.htmx)"), true);
            shop.move_to(number);
            shop.take_requests();
            tab.leave_by("document.getElementById('link').click()");
            tab.expect(&format!("demo at {page}-on"));
            assert_eq!(
                shop.take_requests()[0],
                ("GET /page".into(), 403),
                "the library fetched it"
            );
            assert_eq!(tab.run("window.isSamePage ?? false"), page.starts_with("tag"));
        }
    }
);
