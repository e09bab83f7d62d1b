//! Device-bound sessions between the bank's binary and a real browser, over HTTPS.

use std::net::{IpAddr, SocketAddr};

use serde_json::{Value, json};
use session_guard_tests::{AWAY, Chromium, DEVICE, FAR, HOME, Network, PROXY, Process, bank};

/// Linux has no key store that Chromium uses, so the keys are in software.
const FEATURES: &str = "--enable-features=DeviceBoundSessions,\
    EnableBoundSessionCredentialsSoftwareKeysForManualTesting";

fn bank() -> (Process, SocketAddr) {
    bank::start(env!("CARGO_BIN_EXE_bank-axum"), "SESSION_GUARD_DEVICE")
}

struct Visitor {
    chromium: Chromium,
    network: Network,
}

impl Visitor {
    fn new(bank: SocketAddr, address: IpAddr) -> Self {
        let network = Network::start(bank, address);
        let trust = network.chromium_flag();
        let mut chromium = Chromium::start(&[FEATURES, &trust]);
        chromium.call("Network.enable", &json!({}));
        chromium.call("Network.enableDeviceBoundSessions", &json!({ "enable": true }));
        // The icon is fetched in the background, where it would race with the test's next step.
        chromium.call("Network.setBlockedURLs", &json!({ "urls": ["*/favicon.ico"] }));
        Self { chromium, network }
    }

    /// Returns once the browser has registered a key.
    fn log_in(&mut self, password: &str) {
        self.open("/");
        self.chromium.fill("[name=user]", "demo");
        self.chromium.fill("[name=password]", password);
        self.chromium.click("button");
        let created = self.device_event("creationEventDetails");
        assert_eq!(created["fetchResult"], "Success", "{created}");
    }

    fn device_event(&mut self, kind: &str) -> Value {
        loop {
            let event = self.chromium.event("Network.deviceBoundSessionEventOccurred");
            if let Some(details) = event.get(kind) {
                return details.clone();
            }
        }
    }

    /// Gives the status of the page.
    fn open(&mut self, path: &str) -> Value {
        self.chromium.open(&format!("{}{path}", self.network.url));
        self.chromium.evaluate("performance.getEntriesByType('navigation')[0].responseStatus")
    }

    #[track_caller]
    fn assert_balance(&mut self, balance: u32) {
        let page = self.chromium.evaluate("document.body.textContent").to_string();
        assert!(page.contains(&format!("balance: {balance}")), "{page}");
    }

    fn cookies(&mut self) -> Vec<Value> {
        let mut all =
            self.chromium.call("Network.getCookies", &json!({ "urls": [self.network.url] }));
        let mut cookies: Vec<Value> = serde_json::from_value(all["cookies"].take()).unwrap();
        cookies.sort_by_key(|cookie| cookie["name"].to_string());
        cookies
    }

    /// They are set anew for this visitor's URL, since each proxy has its own port.
    fn adopt(&mut self, cookies: &[Value]) {
        for cookie in cookies {
            let copy = json!({ "name": cookie["name"], "value": cookie["value"], "url": self.network.url });
            self.chromium.call("Network.setCookie", &copy);
        }
        assert_eq!(self.cookies().len(), cookies.len());
    }

    fn forget_device_cookie(&mut self) {
        let cookie = json!({ "name": DEVICE, "url": self.network.url });
        self.chromium.call("Network.deleteCookies", &cookie);
    }
}

#[test]
#[ignore = "needs chromium and openssl"]
fn the_owner_changes_network_and_a_browser_with_every_cookie_cannot_follow() {
    let (_bank, address) = bank();
    let mut owner = Visitor::new(address, HOME);
    owner.log_in("secret");
    owner.assert_balance(100);

    owner.network.move_to(FAR);
    assert_eq!(owner.open("/account"), 200);
    owner.assert_balance(100);
    assert_eq!(owner.device_event("refreshEventDetails")["refreshResult"], "Refreshed");

    owner.chromium.fill("[name=amount]", "30");
    owner.network.move_to(PROXY);
    owner.chromium.click("[action='/transfer'] button");
    owner.assert_balance(70);
    assert_eq!(owner.device_event("refreshEventDetails")["refreshResult"], "Refreshed");

    let (mut thief, cookies) = (Visitor::new(address, AWAY), owner.cookies());
    assert_eq!(cookies.len(), 3, "{cookies:?}");
    thief.adopt(&cookies);
    assert_eq!(thief.open("/account"), 403);
    assert_eq!(owner.open("/account"), 200);
    owner.assert_balance(70);
    assert_eq!(owner.cookies(), cookies);

    owner.chromium.click("[action='/logout'] button");
    assert_eq!(owner.chromium.texts("h1"), ["Log in"]);
    let ended = owner.device_event("terminationEventDetails");
    assert_eq!(ended["deletionReason"], "ServerRequested", "{ended}");
}

#[test]
#[ignore = "needs chromium and openssl"]
fn a_wrong_password_a_lost_cookie_and_parallel_posts_log_nobody_out() {
    let (_bank, address) = bank();
    let mut owner = Visitor::new(address, HOME);
    owner.log_in("wrong");
    owner.log_in("secret");

    owner.forget_device_cookie();
    assert_eq!(owner.open("/account"), 200);
    owner.assert_balance(100);

    owner.network.move_to(FAR);
    let statuses = owner.chromium.evaluate(
        "Promise.all(Array.from({ length: 6 }, () => fetch('/transfer', \
         { method: 'POST', body: new URLSearchParams({ amount: 1 }) }).then(r => r.status)))",
    );
    assert_eq!(statuses, json!([200, 200, 200, 200, 200, 200]));
    assert_eq!(owner.open("/account"), 200);
    owner.assert_balance(94);
}

#[test]
#[ignore = "needs chromium and openssl"]
fn over_its_quota_of_signatures_the_browser_is_refused_and_keeps_its_session() {
    let (_bank, address) = bank();
    let mut owner = Visitor::new(address, HOME);
    owner.log_in("secret");
    let statuses = [11, 12, 13, 14, 15, 16].map(|host| {
        owner.network.move_to([127, 0, 0, host].into());
        owner.open("/account")
    });
    assert_eq!(statuses, [200, 200, 200, 200, 200, 403]);

    let kept = owner.cookies();
    assert_eq!(kept.len(), 2, "{kept:?}");
    owner.network.move_to(HOME);
    assert_eq!([owner.open("/account"), owner.open("/")], [403, 200]);
    assert_eq!(owner.cookies(), kept);
}
