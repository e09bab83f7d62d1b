//! What the example banks share: accounts, pages and start-up. It knows no web framework.

mod ledger;
pub mod pages;
mod secret;
mod startup;

pub use ledger::{Ledger, TransferError, password_matches};
pub use pages::with_its_look;
pub use secret::{key, random_id};
pub use startup::{listen, listen_address, run};

/// The most bytes that a bank reads of a request body.
pub const BODY_LIMIT: usize = 4096;
