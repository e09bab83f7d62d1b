//! Clients that hold tokens, and moves. The scripted application's `/transfer` is the refresh route.

mod answers;
mod copies;
mod declared;
mod dpop;
mod dpop_logins;
mod dpop_moves;
mod errors;
mod hiding;
mod limited_login;
mod on_move;
mod other_user;
mod password_change;
mod refresh;
mod refresh_cookies;
mod spent;
mod token_in_body;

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
    GUESSED.log_in(site)
}

fn network(number: u8) -> IpAddr {
    [127, 0, 3, number].into()
}

/// The request that trades `r{old}` for `a{new}` and `r{new}`.
fn trading(client: &Browser, old: u32, new: u32) -> Request<'_> {
    GUESSED.trading(client, old, new)
}

/// Whether the application saw the refresh token. The client keeps no cookies.
fn trades(site: &Site, from: IpAddr, old: u32, new: u32) -> bool {
    GUESSED.trades(site, from, old, new)
}

/// The application's order for issuing a pair, which says whether it declares the refresh token.
#[derive(Clone, Copy, Debug)]
struct Pairs(&'static str);

const DECLARED: Pairs = Pairs("declared_pair");
const GUESSED: Pairs = Pairs("pair");

/// The functions of the same names above are these, for an application that declares nothing.
impl Pairs {
    fn order(self, number: u32) -> String {
        format!("{} a{number} r{number}", self.0)
    }

    fn logged_in(self, target: Target) -> Site {
        self.log_in(site_with(target, |builder| builder))
    }

    fn log_in(self, site: Site) -> Site {
        site.browser(HOME).post("/login").naming("ann").call(&self.order(0)).send();
        site
    }

    fn trading(self, client: &Browser, old: u32, new: u32) -> Request<'_> {
        client.post("/transfer").bearing(&format!("r{old}")).call(&self.order(new))
    }

    fn trades(self, site: &Site, from: IpAddr, old: u32, new: u32) -> bool {
        is_seen(&self.trading(&site.browser(from), old, new).send())
    }
}

/// Whether the application saw the bearer token.
fn is_seen(reply: &Reply) -> bool {
    reply.status == 200 && !reply.token_seen().is_empty()
}

/// The sessions of the user `ann`, as a stranger's request lists them.
fn anns_sessions(site: &Site) -> Vec<serde_json::Value> {
    site.browser(HOME).post("/contact").call("sessions_of ann").send().listed()
}

fn has_ended(site: &Site) -> bool {
    anns_sessions(site).is_empty()
}

fn has_moved(site: &Site) -> bool {
    !anns_sessions(site)[0]["moved_to"].is_null()
}

fn get(site: &Site, from: IpAddr, access: u32) -> Reply {
    site.browser(from).get("/account").bearing(&format!("a{access}")).send()
}

fn works(site: &Site, from: IpAddr, access: u32) -> bool {
    is_seen(&get(site, from, access))
}
