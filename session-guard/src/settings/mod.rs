//! Settings: the grammar that the macros share, the environment, and what is loaded from them.

mod asn;
mod config;
pub(crate) mod environment;
#[cfg(test)]
mod tests;

mod grammar {
    session_guard_macros::__settings_grammar!();
}

pub(crate) use config::Config;
pub use grammar::Mode;
pub(crate) use grammar::{Place, Proxies, Settings, with_settings};
