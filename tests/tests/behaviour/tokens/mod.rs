//! IDs outside the one session cookie, and streams.

mod cut_bodies;
mod expired;
mod fields;
mod headers;
mod later_carrier;
mod linked;
mod logins;
mod others;
mod proofs;
mod readers;
mod streams;
