//! The guard behind a real nginx.

use session_guard_tests::Verdict::{Anonymous, Foreign, Passes};
use session_guard_tests::targets::axum::woven;
use session_guard_tests::{AWAY, Browser, Endpoint, FAR, Nginx, PROXY, Site};

fn assert_tells_clients_apart(header: &str, value: &str, forgery: &str) {
    let site = Site::with(woven, |guard| {
        guard.trusted_proxies([PROXY.to_string()]).client_ip_header(header).same_origin(true)
    });
    let nginx = Nginx::start(site.server.address, header, value);
    let owner = Browser::new(Endpoint::Tcp(nginx.address), FAR).logged_in("a");
    assert_eq!(site.map.get("a"), Some(FAR));
    assert_eq!(owner.at(AWAY).verdict(), Foreign);

    let post = |origin| owner.post("/transfer").header("origin", origin).send().status;
    assert_eq!([post("https://www.bank.test"), post("https://blog.bank.test")], [200, 403]);

    let forger = owner.at(AWAY).sending(header, &[forgery]);
    assert_eq!(forger.verdict(), Foreign);
    assert_eq!(forger.visiting(site.server.endpoint()).verdict(), Foreign);
    assert_eq!(forger.get("/open").send().verdict(), Anonymous);

    assert_eq!(owner.sending(header, &[b"\"junk\xff"]).verdict(), Passes);
    owner.copy().post("/logout").send();
    assert_eq!(owner.verdict(), Anonymous);
}

#[test]
#[ignore = "needs nginx"]
fn clients_are_told_apart_by_an_appended_x_forwarded_for() {
    assert_tells_clients_apart("X-Forwarded-For", "$proxy_add_x_forwarded_for", &FAR.to_string());
}

#[test]
#[ignore = "needs nginx"]
fn clients_are_told_apart_by_x_real_ip() {
    assert_tells_clients_apart("X-Real-IP", "$remote_addr", &FAR.to_string());
}

#[test]
#[ignore = "needs nginx"]
fn clients_are_told_apart_by_an_appended_forwarded() {
    let value = r#"'$http_forwarded, for="$remote_addr:$remote_port"'"#;
    assert_tells_clients_apart("Forwarded", value, &format!("for={FAR};x=\""));
}

#[test]
#[ignore = "needs nginx"]
fn forgetting_to_trust_nginx_is_warned_about() {
    let site = Site::new(woven);
    let nginx = Nginx::start(site.server.address, "X-Forwarded-For", "$proxy_add_x_forwarded_for");
    Browser::new(Endpoint::Tcp(nginx.address), FAR).logged_in("a");
    assert_eq!(site.map.get("a"), Some(PROXY));
    assert!(site.server.logs.take().contains("trusted_proxies"));
}
