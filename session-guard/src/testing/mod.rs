//! For testing a guarded application.

mod direct;
mod jar;

pub use crate::base::clock::Clock;
pub use direct::checked;
pub use jar::Jar;
