//! A service that calls a guarded one with its user's token.

use std::net::{IpAddr, SocketAddr};

use axum::Router;
use axum::extract::ConnectInfo;
use axum::http::{HeaderMap, StatusCode};
use axum::routing::get;
use session_guard::on_init;
use session_guard_tests::{Browser, Endpoint, FAR, HOME, PROXY, Server};

use crate::token_endpoint::{bearing, log_in, routes};

#[on_init(
    token_headers = "authorization",
    trusted_proxies = "127.0.0.9",
    guard_routes = "/*",
    login_routes = "POST /token"
)]
fn guarded_service() -> Router {
    routes()
}

fn headers_to_relay(client: IpAddr, received: &HeaderMap) -> HeaderMap {
    let mut headers = HeaderMap::new();
    for name in ["authorization", "cookie", "user-agent"] {
        for line in received.get_all(name) {
            headers.append(name, line.clone());
        }
    }
    headers.insert("x-forwarded-for", client.to_string().parse().expect("an address is ASCII"));
    headers
}

/// It calls `service` from the address `own`, and answers with that one's status.
fn relay(service: SocketAddr, own: IpAddr) -> Server {
    let call = move |ConnectInfo(client): ConnectInfo<SocketAddr>, received: HeaderMap| async move {
        let headers = headers_to_relay(client.ip(), &received);
        let send = move || {
            let caller = Browser::new(Endpoint::Tcp(service), own);
            let request = headers
                .iter()
                .fold(caller.get("/account"), |it, (name, line)| it.header(name.as_str(), line));
            request.send().status
        };
        StatusCode::from_u16(tokio::task::spawn_blocking(send).await.unwrap()).unwrap()
    };
    Server::axum(Router::new().route("/", get(call)))
}

#[test]
fn a_trusted_relay_gets_through_for_the_owner_and_not_for_a_thief() {
    let service = Server::axum(guarded_service());
    let client = service.browser(HOME);
    let owner = bearing(&client, &log_in(&client));
    let [trusted, other] = [PROXY, FAR].map(|own| relay(service.address, own));
    let through = |relay: &Server, client: &Browser| {
        client.visiting(Endpoint::Tcp(relay.address)).get("/").send().status
    };
    let thief = owner.at(FAR).sending("x-forwarded-for", &[HOME.to_string()]);
    assert_eq!(
        [through(&trusted, &owner), through(&trusted, &thief), through(&other, &owner)],
        [200, 403, 403]
    );
}
