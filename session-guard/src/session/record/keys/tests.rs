use super::{DpopHost, Key, KeyRef, Keys};
use crate::base::rare::Empty;
use crate::session::record::fixtures::{
    at, dated, dpop_key, id, ids, names, offered_key, registered_key, session, settings,
};
use crate::wire::client::Client;

fn none() -> Keys {
    Keys::EMPTY.clone()
}

fn device(key: Key) -> Keys {
    Keys { device: Some(key), ..none() }
}

fn browser(key: Key) -> Keys {
    Keys { browser: Some(key), ..none() }
}

fn dpop() -> Keys {
    Keys { dpop: Some(dpop_key()), ..none() }
}

#[test]
fn a_key_counts_only_once_it_is_registered_and_while_its_setting_is_on() {
    let all = "device on; browser_key on; dpop on";
    for (case, keys, list, expected) in [
        ("no key", none(), all, false),
        ("device key", device(registered_key("d")), "device on", true),
        ("device key, offered", device(offered_key("d")), all, false),
        ("device key, off", device(registered_key("d")), "browser_key on; dpop on", false),
        ("browser key", browser(registered_key("b")), "browser_key on", true),
        ("browser key, offered", browser(offered_key("b")), all, false),
        ("browser key, off", browser(registered_key("b")), "device on; dpop on", false),
        ("DPoP key", dpop(), "dpop on", true),
        ("DPoP key, off", dpop(), "device on; browser_key on", false),
    ] {
        assert_eq!(keys.has_any(&settings(list)), expected, "{case}");
    }
}

#[test]
fn a_device_cookie_is_demanded_once_one_has_come_back() {
    let confirmed = || Key { is_confirmed: true, ..registered_key("d") };
    for (case, key, list, presented, expected) in [
        ("confirmed", confirmed(), "device on", "", true),
        ("confirmed, but off", confirmed(), "", "old", false),
        ("the answer was missed", registered_key("d"), "device on", "", false),
        ("a cookie comes now", registered_key("d"), "device on", "other new", true),
        ("an expired cookie comes", registered_key("d"), "device on", "old", true),
        ("a stranger's cookie comes", registered_key("d"), "device on", "other", false),
        ("only offered", offered_key("d"), "device on", "new", false),
    ] {
        let keys =
            Keys { device_cookies: vec![dated("old", 5), dated("new", 2000)], ..device(key) };
        let mut client = Client::default();
        client.cookies.device = ids(presented);
        assert_eq!(keys.demands_device(&client, &settings(list)), expected, "{case}");
    }
    assert!(!none().is_device_confirmed());
}

#[test]
fn a_device_cookie_is_live_until_its_end() {
    let keys = Keys { device_cookies: vec![dated("a", 1100), dated("b", 1200)], ..none() };
    for (now, expected) in [(1099, "a b"), (1100, "b"), (1200, "")] {
        assert_eq!(names(keys.live_cookies(at(now))), expected, "at {now}");
    }
}

#[test]
fn a_browser_key_is_awaited_until_it_is_registered() {
    let registered = Some(KeyRef { name: id("b"), salt: [1; 16] });
    for (case, keys, list, is_awaited, key) in [
        ("no offer", none(), "browser_key on", false, None),
        ("offered", browser(offered_key("b")), "browser_key on", true, None),
        ("offered, but off", browser(offered_key("b")), "", false, None),
        ("registered", browser(registered_key("b")), "browser_key on", false, registered),
        ("registered, but off", browser(registered_key("b")), "", false, None),
    ] {
        assert_eq!(keys.awaits_browser_key(&settings(list)), is_awaited, "{case}");
        assert_eq!(keys.browser_key(&settings(list)), key, "{case}");
    }
}

#[test]
fn the_login_host_counts_only_for_the_key_that_it_was_recorded_with() {
    let host = |salt| Some(DpopHost { host: "api.test".into(), salt });
    for (case, keys, expected) in [
        ("the same salt", Keys { dpop_host: host([3; 16]), ..dpop() }, Some("api.test")),
        ("the key was replaced", Keys { dpop_host: host([4; 16]), ..dpop() }, None),
        ("no host", dpop(), None),
        ("no key", Keys { dpop_host: host([3; 16]), ..none() }, None),
    ] {
        assert_eq!(keys.dpop_login_host(), expected, "{case}");
    }
}

#[test]
fn dropping_the_keys_of_the_browser_leaves_the_dpop_key() {
    let mut session = session([]);
    *session.keys = Keys {
        device: Some(registered_key("d")),
        device_cookies: vec![dated("cookie", 2000)],
        browser: Some(registered_key("b")),
        ..dpop()
    };
    session.proofs.more.branches = ids("branch");
    session.proofs.more.extra = ids("extra");

    session.drop_keys_of_browser();

    assert_eq!(*session.keys, dpop());
    assert_eq!(session.proofs.more.branches, []);
    assert_eq!(session.proofs.more.extra, ids("extra"));
}
