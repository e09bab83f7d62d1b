//! A site without a login, where a cookie owns what its visitor has made.

use axum::Router;
use axum::http::HeaderMap;
use axum::response::{Html, Redirect};
use axum::routing::{get, post};
use session_guard::on_init;
use session_guard_tests::tab;
use session_guard_tests::{AWAY, FAR, HOME, Network, Server};
use tower_sessions::{MemoryStore, Session, SessionManagerLayer};

async fn pastes(session: &Session) -> u32 {
    session.get("pastes").await.unwrap().unwrap_or(0)
}

/// It also shows the cookies, for the test to copy.
async fn start_page(session: Session, headers: HeaderMap) -> Html<String> {
    let cookies = headers.get("cookie").map_or("", |it| it.to_str().unwrap());
    let count = pastes(&session).await;
    Html(format!(
        "<link rel=icon href='data:,'><form method=post action=new></form>you own {count}|{cookies}"
    ))
}

async fn new_paste(session: Session) -> Redirect {
    session.insert("pastes", pastes(&session).await + 1).await.unwrap();
    Redirect::to("/")
}

#[on_init(cookie = "id", guard_routes = "/*", login_routes = "POST /new", browser_key)]
fn app() -> Router {
    let routes = Router::new().route("/", get(start_page)).route("/new", post(new_paste));
    routes.layer(SessionManagerLayer::new(MemoryStore::default()))
}

#[test]
#[ignore = "needs chromium"]
fn a_visitor_keeps_her_pastes_across_moves_and_a_copy_gets_none() {
    let server = Server::axum(app());
    let (network, mut tab) = (Network::plain(server.address, HOME), tab::chromium(true));
    tab.visit(&network.url, "you own 0");
    for (count, address) in [(1, AWAY), (2, [127, 0, 2, 1].into()), (3, HOME)] {
        tab.leave_by("document.forms[0].submit()");
        tab.expect(&format!("you own {count}"));
        network.move_to(address);
        tab.visit(&network.url, &format!("you own {count}"));
    }
    let cookies = tab.run("document.body.innerText.split('|')[1]");
    let copy = server.browser(FAR).sending("cookie", &[cookies.as_str().unwrap()]);
    assert_eq!(copy.get("/").send().status, 403);
    copy.post("/new").send();
    tab.visit(&network.url, "you own 3");
}
