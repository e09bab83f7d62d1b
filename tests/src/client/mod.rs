//! A blocking HTTP/1.1 client that sends exactly the bytes it is told to.

mod browser;
mod connection;
mod jar;
mod reply;
mod request;

pub use browser::Browser;
pub use connection::Endpoint;
pub use jar::Cookie;
pub use reply::Reply;
pub use request::{End, Held, InFlight, Request};
