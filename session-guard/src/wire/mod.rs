//! Bytes to values and back: cookies, forwarding headers, user agents, and the guard's own
//! responses. Nothing here knows a session.

pub(crate) mod agent;
pub(crate) mod client;
pub(crate) mod cookie;
pub(crate) mod edits;
pub(crate) mod forwarding;
pub(crate) mod head;
pub(crate) mod http;
pub(crate) mod ids;
pub(crate) mod isolation;
pub(crate) mod oauth;
pub(crate) mod origin;
pub(crate) mod own;
pub(crate) mod pages;
pub(crate) mod percent;
pub(crate) mod redirect;
pub(crate) mod refusal;
pub(crate) mod route;
pub(crate) mod sent;
#[cfg(test)]
mod tests;
pub(crate) mod token;
