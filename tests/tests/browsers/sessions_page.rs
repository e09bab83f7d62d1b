//! The sessions page, as a user meets it.

use serde_json::json;
use session_guard_tests::tab::Tab;
use session_guard_tests::{Chromium, FAR, in_every_browser};

use crate::shop::Shop;

const TITLE: &str = "Where you are signed in";

/// A shop in which the user has logged in from two other places.
fn shop() -> Shop {
    let shop = Shop::with("", |builder| builder.sessions_page(true));
    for _ in 0..2 {
        assert_eq!(shop.server.browser(FAR).get("/login?quietly").send().status, 200);
    }
    shop
}

in_every_browser!(
    fn a_button_ends_another_session_even_straight_after_a_move(launch: Launch) {
        let (shop, mut tab) = (shop(), launch(true));
        shop.log_in(&mut *tab);
        tab.visit(&shop.url(".session-guard/sessions"), TITLE);
        shop.move_to(1);
        tab.leave_by("document.querySelector('li button').click()");
        tab.expect("Done. Only");
        assert_eq!(tab.run("document.querySelectorAll('li').length"), 2);
    }
);

#[test]
#[ignore = "needs chromium"]
fn on_a_phone_it_fits_the_screen_and_without_script_it_works_by_keyboard() {
    let (shop, mut tab) = (shop(), Chromium::start(&[]));
    tab.call("Emulation.setScriptExecutionDisabled", &json!({ "value": true }));
    let phone = json!({ "width": 320, "height": 640, "deviceScaleFactor": 2, "mobile": true });
    tab.call("Emulation.setDeviceMetricsOverride", &phone);
    tab.visit(&shop.url("login"), "demo at welcome");
    tab.visit(&shop.url(".session-guard/sessions"), TITLE);
    assert_eq!(tab.run("document.documentElement.scrollWidth"), 320);

    let mut press = |key: &str, code: u8, text: &str| {
        for kind in ["keyDown", "keyUp"] {
            let event =
                json!({ "type": kind, "key": key, "windowsVirtualKeyCode": code, "text": text });
            tab.call("Input.dispatchKeyEvent", &event);
        }
    };
    // The third button is the one for all other sessions.
    (0..3).for_each(|_| press("Tab", 9, ""));
    press("Enter", 13, "\r");
    tab.expect("Done. Only");
    assert_eq!(tab.run("document.querySelectorAll('li').length"), 1);
}
