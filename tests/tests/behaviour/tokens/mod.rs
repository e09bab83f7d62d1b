//! IDs outside the one session cookie, and streams.

mod fields;
mod headers;
mod linked;
mod readers;
mod streams;
