//! A set-up that leaves something out says so once, and names the cure.

use session_guard_tests::targets::axum::{behind_two_gates, layered};
use session_guard_tests::{FAR, HOME, PROOF, Site};

/// The warnings about the set-up since the last call.
fn warnings(site: &Site) -> Vec<String> {
    let logs = site.server.logs.take();
    logs.lines()
        .filter(|line| line.contains("WARN") && !line.contains("reason="))
        .map(String::from)
        .collect()
}

#[track_caller]
fn assert_one_warning(site: &Site, parts: &[&str]) {
    let warnings = warnings(site);
    assert!(
        warnings.len() == 1 && parts.iter().all(|part| warnings[0].contains(part)),
        "{warnings:?}"
    );
}

#[test]
fn a_browser_key_without_any_login() {
    let moves: fn(&Site) = |site| drop(site.browser(HOME).issued("a").at(FAR).get("/open").send());
    let stays: fn(&Site) = |site| {
        let visitor = site.browser(HOME).issued("b");
        (0..210).for_each(|_| drop(visitor.get("/open").send()));
    };
    for visit in [moves, stays] {
        let site = Site::with(layered, |it| it.browser_key(true));
        visit(&site);
        visit(&site);
        assert_one_warning(&site, &["`browser_key` does nothing", "login_routes = "]);
    }
    let with_login = Site::with(layered, |it| it.browser_key(true));
    with_login.browser(HOME).logged_in("c");
    moves(&with_login);
    assert_eq!(warnings(&with_login), [""; 0]);
}

#[test]
fn a_token_that_was_issued_unseen_but_not_one_that_has_expired_or_ended() {
    for target in [layered, behind_two_gates] {
        let site =
            Site::with(target, |it| it.token_headers(["authorization"]).other_tokens(["key_*"]));
        let app = site.browser(HOME);
        app.post("/login").call("issue_for short 60").call("issue long").send();
        site.pass_seconds(3600);
        app.post("/logout").bearing("long").send();
        for token in ["short", "long", "key_1"] {
            app.get("/account").bearing(token).send();
        }
        assert_eq!(warnings(&site), [""; 0]);
        for token in ["share1", "share2"] {
            app.get("/account").bearing(token).send();
        }
        assert_one_warning(&site, &["`#[on_issue]`", "`other_tokens`"]);
    }
}

#[test]
fn an_http_only_cookie_of_a_login_that_no_setting_names() {
    let site = Site::with(layered, |it| it.linked_cookies(["remember"]));
    let log_in =
        |line: &str| drop(site.browser(HOME).post("/login").issue("a").set_cookie(line).send());
    for line in
        ["remember=1; HttpOnly", "theme=dark", "csrf=1; HttpOnly", "old=; Max-Age=0; HttpOnly"]
    {
        log_in(line);
    }
    site.browser(HOME).get("/public").issue("b").set_cookie("cart=1; HttpOnly").send();
    assert_eq!(warnings(&site), [""; 0]);
    log_in("vault_admin=s3cret; Path=/admin; httponly");
    log_in("vault_admin=other; HttpOnly");
    assert_one_warning(&site, &["`vault_admin`", "`linked_cookies`"]);

    // An admin area's own login sets no other cookie.
    site.browser(HOME).post("/login").naming("admin").set_cookie("VW_ADMIN=1; HttpOnly").send();
    assert_one_warning(&site, &["`VW_ADMIN`", "`linked_cookies`"]);
}

#[test]
fn cookies_that_a_proxy_has_joined_by_commas() {
    for line in ["id=a, PROOF", "theme=dark,id=a; PROOF", "id=a; PROOF, theme=dark"] {
        let site = Site::new(layered);
        let proof = site.browser(HOME).logged_in("a").cookie(PROOF).value;
        let send = |line: &str| {
            let line = line.replace("PROOF", &format!("{PROOF}={proof}"));
            site.browser(HOME).get("/open").header("cookie", line).send();
        };
        send("consent=a=1,b=2; id=ended,value");
        assert_eq!(warnings(&site), [""; 0]);
        send(line);
        send(line);
        assert_one_warning(&site, &["joined by commas", "`; `"]);
    }
}
