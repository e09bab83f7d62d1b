//! Uses every public item, option, route and environment variable of commit 09191df.
//!
//! Never edit this crate to make it pass: a failure here is a broken promise to users. A later
//! release gets a program of its own.

#![allow(clippy::pedantic, reason = "a newer lint must not force an edit")]

mod attributes;
mod frameworks;
mod settings;
mod types;

use std::net::{IpAddr, Ipv4Addr};

const HOME: IpAddr = IpAddr::V4(Ipv4Addr::new(192, 0, 2, 1));
const AWAY: IpAddr = IpAddr::V4(Ipv4Addr::new(198, 51, 100, 9));

fn wait<F: Future>(future: F) -> F::Output {
    tokio::runtime::Runtime::new().unwrap().block_on(future)
}

fn main() {
    match std::env::args().collect::<Vec<_>>().as_slice() {
        [_, part] if part == "environment" => settings::from_the_environment(),
        [_, asn_db, store] => {
            types::run();
            attributes::run();
            frameworks::run();
            settings::by_hand_and_by_attribute(asn_db, store);
        }
        _ => panic!("expected `environment`, or an ASN database and a store"),
    }
}
