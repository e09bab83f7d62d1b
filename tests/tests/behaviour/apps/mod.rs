//! Clients that hold tokens, and moves. The scripted application's `/transfer` is the refresh route.

mod dpop;
mod on_move;
mod other_user;
mod refresh;
mod spent;

use std::net::IpAddr;

use session_guard::Builder;
use session_guard_tests::{Browser, HOME, Reply, Request, Site, Target};

fn site_with(target: Target, configure: impl FnOnce(Builder) -> Builder) -> Site {
    Site::with(target, |builder| {
        configure(builder.token_headers(["authorization", "x-refresh"]).refresh_routes("/transfer"))
    })
}

/// Its user has logged in at home, and got the tokens `a0` and `r0`.
fn logged_in(target: Target) -> Site {
    log_in(site_with(target, |builder| builder))
}

fn log_in(site: Site) -> Site {
    site.browser(HOME).post("/login").naming("ann").call("pair a0 r0").send();
    site
}

fn network(number: u8) -> IpAddr {
    [127, 0, 3, number].into()
}

/// The request that trades `r{old}` for `a{new}` and `r{new}`.
fn trading(client: &Browser, old: u32, new: u32) -> Request<'_> {
    client.post("/transfer").bearing(&format!("r{old}")).call(&format!("pair a{new} r{new}"))
}

/// Whether the application saw the refresh token. The client keeps no cookies.
fn trades(site: &Site, from: IpAddr, old: u32, new: u32) -> bool {
    let reply = trading(&site.browser(from), old, new).send();
    reply.status == 200 && !reply.token_seen().is_empty()
}

fn get(site: &Site, from: IpAddr, access: u32) -> Reply {
    site.browser(from).get("/account").bearing(&format!("a{access}")).send()
}

fn works(site: &Site, from: IpAddr, access: u32) -> bool {
    let reply = get(site, from, access);
    reply.status == 200 && !reply.token_seen().is_empty()
}
