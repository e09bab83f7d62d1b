//! The suite that every target must pass: a module per rule.

mod address;
mod background;
mod binding;
mod cookie_reading;
mod cross_site;
mod deletions;
mod double_login;
mod failed_login;
mod foreign;
mod grpc;
mod lifetime;
mod lockout;
mod login;
mod login_races;
mod logout;
mod owner;
mod prefixes;
mod proof;
mod proxies;
mod refusals;
mod reissue;
mod rejected_login;
mod scopes;
mod secrets;
mod sliding;
mod warnings;
mod withholding;

/// The routes that refuse a foreign ID.
const GUARDED: [&str; 4] = ["/account", "/transfer", "/webhook", "/logout"];
/// The routes that run without a foreign ID.
const LENIENT: [&str; 5] = ["/open", "/public", "/contact", "/login", "/callback"];

/// How long after a login a request with the earlier cookies counts as in flight.
const IN_FLIGHT_SECONDS: u64 = 10;
