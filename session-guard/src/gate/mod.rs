//! The gate: the one place where the rules meet the store, the clock and the log.
//!
//! An adapter tries the fast [`lane`], or else runs a [`Check`] and [`admit`]s it. It hands the
//! [`Exchange`] to the application with the request, and applies what [`respond`] returns to the response.

mod address;
mod admit;
#[cfg(feature = "device")]
mod browser;
mod builder;
mod check;
pub(crate) mod commit;
pub(crate) mod current;
mod demand;
#[cfg(feature = "device")]
mod device;
mod exchange;
mod field;
mod guard;
mod info;
#[cfg(feature = "device")]
mod keys;
pub(crate) mod lane;
mod noted;
mod repeats;
mod respond;
mod setup;
mod state;
mod streams;
pub(crate) mod users;

pub(crate) use admit::{Entry, admit, admit_whole, let_in};
pub use builder::Builder;
pub(crate) use check::Check;
pub(crate) use demand::Demand;
pub(crate) use exchange::{Exchange, Mark, exchange_in};
pub use guard::Guard;
pub use info::SessionInfo;
pub(crate) use respond::{Responding, respond};
pub(crate) use state::{Gate, Hooks};
pub(crate) use streams::{Cutoff, Ended};
