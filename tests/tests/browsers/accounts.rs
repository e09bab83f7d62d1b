//! A single-page app with a token in each tab.

use axum::Router;
use axum::extract::Path;
use axum::http::HeaderMap;
use axum::response::Html;
use axum::routing::{get, post};
use session_guard::{Guard, Sessions, guard_get, guard_post};
use session_guard_tests::{HOME, Network, Server, in_every_browser};

const APP: &str = "<!doctype html><link rel=icon href='data:,'><script src=/.session-guard/guard.js></script><script>
    let token;
    const logIn = async user => void (token = await (await fetch(`/login/${user}`, { method: 'POST' })).text());
    const account = async () => (await fetch('/account', { headers: { authorization: token } })).text();
    const event = () => new Promise(done => { const source = new EventSource(`/events?token=${token}`);
        source.onmessage = it => { source.close(); done(it.data) } });
    Object.assign(window, { app: { logIn, account, event } });
    </script><body>the app";

#[guard_post(login)]
async fn login(sessions: Sessions, Path(user): Path<String>) -> String {
    sessions.set_user(&user);
    sessions.issue(format!("{user}.1"));
    format!("{user}.1")
}

#[guard_get]
async fn account(headers: HeaderMap) -> String {
    headers.get("authorization").map_or("nobody", |it| it.to_str().unwrap()).into()
}

#[guard_get]
async fn events(uri: http::Uri) -> ([(&'static str, &'static str); 1], String) {
    (
        [("content-type", "text/event-stream")],
        format!("data: {}\n\n", uri.query().unwrap_or("nobody")),
    )
}

in_every_browser!(
    fn two_tabs_hold_two_accounts_and_both_survive_a_move(launch: Launch) {
        let builder = Guard::builder().token_headers(["authorization"]).token_params(["token"]);
        let guard =
            builder.browser_key(true).map(session_guard::SessionMap::new()).build().unwrap();
        let routes = Router::new().route("/", get(Html(APP))).route("/login/{user}", post(login));
        let routes = routes.route("/account", get(account)).route("/events", get(events));
        let server = Server::axum(routes.layer(guard.layer()));
        let (network, mut tab) = (Network::plain(server.address, HOME), launch(true));
        tab.visit(&network.url, "the app");
        tab.run("app.logIn('ann').then(app.account)");
        // A frame has its own scripts and shares the cookies, as a second tab does. No driver blocks it.
        tab.run("void (document.body.appendChild(document.createElement('iframe')).src = '/')");
        tab.await_true("frames[0].app");
        tab.run("frames[0].app.logIn('bob').then(frames[0].app.account)");
        for (number, call, start) in
            [(0, "account", ""), (1, "account", ""), (2, "event", "token=")]
        {
            if number > 0 {
                network.move_to([127, 0, 2, number].into());
            }
            let both = ["app", "frames[0].app"].map(|app| tab.run(&format!("{app}.{call}()")));
            assert_eq!(both, [format!("{start}ann.1"), format!("{start}bob.1")]);
        }
        assert_eq!(server.browser(HOME).get("/account").bearing("ann.1").send().status, 403);
    }
);
