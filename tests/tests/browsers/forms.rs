//! Forms and uploads, straight after a move.

use serde_json::json;
use session_guard_tests::{FAR, HOME, Network, Nginx, PROXY, eventually, in_every_browser};

use crate::shop::{Shop, UPLOAD, WITH_FILE};

in_every_browser!(
    fn without_the_tag_a_form_arrives_whole_or_its_user_is_led_back_to_it(launch: Launch) {
        let (shop, mut tab) = (Shop::new(), launch(true));
        let is_webkit = tab.run("navigator.vendor").as_str().unwrap().starts_with("Apple");
        shop.log_in(&mut *tab);
        for (number, preparation) in [(1, ""), (2, WITH_FILE)] {
            shop.move_to(number);
            assert_eq!(shop.order(&mut *tab, preparation), is_webkit);
        }
        assert!(shop.proxy().orders[1] > UPLOAD);

        // One without fields has nothing to lose.
        shop.move_to(3);
        tab.leave_by("document.forms[0].replaceChildren(); document.forms[0].submit()");
        tab.expect("demo at order-3");
    }

    fn with_the_tag_a_form_arrives_unnoticed_even_without_the_worker(launch: Launch) {
        let (shop, mut tab) = (Shop::new(), launch(true));
        shop.proxy().replaced = Some(("worker.js", ""));
        shop.log_in(&mut *tab);
        let preparations = [
            "",
            WITH_FILE,
            // Pages do these against a double click, and to send a form that they have made.
            "form.onsubmit = () => setTimeout(() => form.remove())",
            "form.onsubmit = event => event.stopPropagation()",
            "form.addEventListener('submit', () => setTimeout(() => form.querySelector('button').click()), { once: true })",
            "form.onsubmit = event => { event.preventDefault(); form.file.type = 'hidden'; form.file.value = 'first'; form.submit(); form.remove() }",
            "form.file.name = 'action'; form.action = 'nowhere'; form.querySelector('button').setAttribute('formaction', 'order')",
        ];
        for (preparation, number) in preparations.into_iter().zip(1..) {
            shop.show(&mut *tab, "tag");
            shop.move_to(number);
            shop.take_requests();
            assert!(!shop.order(&mut *tab, preparation));
            let requests = shop.take_requests();
            assert!(requests.iter().all(|it| !matches!(it.1, 307 | 403)), "{requests:?}");
        }
        assert!(shop.proxy().orders[1] > UPLOAD);
    }

    fn the_tag_sends_what_the_browser_would_have_sent(launch: Launch) {
        let (shop, mut tab) = (Shop::new(), launch(true));
        shop.log_in(&mut *tab);
        shop.show(&mut *tab, "tag");
        let preparation = "form.acceptCharset = 'iso-8859-1'; form.file.type = 'hidden'; form.file.name = '_charset_';
            addEventListener('formdata', event => event.formData.append('added', 1), true)";
        shop.order(&mut *tab, preparation);
        let body = String::from_utf8(shop.proxy().last_order.to_vec()).unwrap();
        assert_eq!(body.matches("added").count(), 1, "{body}");
        assert!(body.to_lowercase().contains("_charset_=windows-1252"), "{body}");

        // One form goes to two frames. At home the browser sends it itself, so the page may leave at once.
        let to_frames = "(() => { const form = document.forms[0];
            for (const name of ['a', 'b']) document.body.append(Object.assign(document.createElement('iframe'), { name }));
            for (form.target of ['a', 'b']) form.submit() })()";
        for (has_moved, orders) in [(false, 3), (true, 5)] {
            shop.show(&mut *tab, "tag");
            has_moved.then(|| shop.move_to(1));
            shop.take_requests();
            tab.run(to_frames);
            eventually(|| shop.proxy().orders.len() == orders);
            let checks = shop.take_requests().into_iter().filter(|it| it.0.ends_with("/check"));
            assert_eq!(checks.count() > 2, has_moved);
        }
    }

    fn a_forged_post_is_not_sent_on_by_the_guards_page(launch: Launch) {
        let (shop, mut tab) = (Shop::new(), launch(true));
        shop.proxy().replaced = Some(("worker.js", ""));
        shop.log_in(&mut *tab);
        tab.visit(&shop.elsewhere(), "another site");
        shop.move_to(1);
        let forge = format!(
            "document.forms[0].action = '{}'; document.forms[0].submit()",
            shop.url("order")
        );
        tab.leave_by(&forge);
        tab.await_true("document.querySelector('.button')");
        // A browser that withholds cookies from another site's POST is refused at once.
        if tab.run("document.title.includes('Your form')") == true {
            tab.leave_by("document.querySelector('.button').click()");
            tab.expect("another site");
            tab.leave_by(&forge);
        }
        tab.expect("This came from another website");
        assert_eq!(shop.proxy().orders, [0; 0]);
    }

    fn a_copy_of_the_cookies_gains_nothing_from_the_tag(launch: Launch) {
        let (shop, mut owner, mut thief) = (Shop::new(), launch(true), launch(true));
        shop.log_in(&mut *owner);
        shop.show(&mut *owner, "copied");
        let owners = shop.proxy().cookies.clone();
        let network = Network::plain(shop.server.address, FAR);
        thief.visit(&format!("{}/login", network.url), "demo at welcome");
        thief.visit(&format!("{}/page?tag", network.url), "demo at tag");
        shop.proxy().cookies = owners;
        thief.run("fetch('loot').then(it => it.status)");
        shop.take_requests();
        thief.leave_by("document.forms[0].submit()");
        thief.await_true("/Please sign in again/.test(document.title)");
        let requests = shop.take_requests();
        assert!(
            requests.iter().all(|it| !(it.0.ends_with("/sign") && it.1 == 204)),
            "{requests:?}"
        );
        assert_eq!(shop.proxy().orders, [0; 0]);
        shop.show(&mut *owner, "still");
    }

    fn behind_nginx_a_large_upload_by_fetch_gets_403_and_with_the_tag_arrives(launch: Launch) {
        let mut shop = Shop::with("", |builder| builder.trusted_proxies([PROXY.to_string()]));
        let nginx = Nginx::start(shop.server.address, "X-Forwarded-For", "$remote_addr");
        shop.network = Network::plain(nginx.address, HOME);
        let (mut tab, upload) = (
            launch(true),
            "fetch('order', { method: 'POST', body: new Blob([new Uint8Array(3e7)]) }).then(it => it.status)",
        );
        shop.log_in(&mut *tab);
        shop.move_to(1);
        assert_eq!(json!([(); 5].map(|()| tab.run(upload))), json!(vec![403; 5]));
        shop.show(&mut *tab, "tag");
        shop.move_to(2);
        assert_eq!((tab.run(upload), &shop.proxy().orders), (200.into(), &vec![30_000_000]));
    }
);
