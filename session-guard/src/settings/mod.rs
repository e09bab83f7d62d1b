//! Settings: the grammar that the macros share, the environment, and what is loaded from them.

mod asn;
mod config;
pub(crate) mod environment;
#[cfg(test)]
mod tests;

mod grammar {
    session_guard_macros::__settings_grammar!();
}

pub(crate) use config::{Config, NO_COOKIE};
pub(crate) use grammar::patterns::{Route, glob_matches, rest_of_glob, without_default_port};
pub(crate) use grammar::table::{Settings, with_settings};
pub use grammar::values::Mode;
#[cfg(any(feature = "postgres", feature = "redis-no-provider"))]
pub(crate) use grammar::values::seconds;
pub(crate) use grammar::values::{Place, Proxies};
