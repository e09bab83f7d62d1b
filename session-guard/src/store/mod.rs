//! Where records are kept. A store knows no rule: it finds, keeps and expires them.
//!
//! The gate uses one [`Store`], whatever is behind it. Memory, the file, Redis and PostgreSQL each
//! implement the small trait [`Backend`].

mod backend;
mod batch;
#[cfg(feature = "file")]
mod file;
mod front;
mod memory;
mod open;
#[cfg(feature = "postgres")]
mod postgres;
#[cfg(any(feature = "postgres", feature = "redis-no-provider"))]
mod pushes;
mod rank;
#[cfg(any(feature = "file", feature = "postgres", feature = "redis-no-provider"))]
pub(crate) mod record;
#[cfg(feature = "redis-no-provider")]
mod redis;
#[cfg(any(feature = "postgres", feature = "redis-no-provider"))]
mod remote;
mod shared;
mod table;
pub(crate) mod touch;
#[cfg(any(feature = "postgres", feature = "redis-no-provider"))]
mod turns;

pub(crate) use backend::{Backend, Cursor, Listener, Networked, Page, Saved, StoreFuture, Wanted};
pub(crate) use batch::{Batch, Committed, Write};
pub(crate) use front::{Applied, AtHand, Ended, Proposal, Snapshot, Store};
pub use memory::SessionMap;
pub(crate) use open::{Opened, Opener, open, open_once};
pub(crate) use rank::Rank;
pub(crate) use shared::{Cache, Changed, Peers, Shared};

use crate::session::Stored;
use table::Table;
