//! For testing a guarded application. [The manual](crate::manual::testing) has a test for each framework.

mod direct;
mod jar;
mod moves;
mod page;

pub use crate::base::clock::Clock;
pub use direct::checked;
pub use jar::Jar;
pub use moves::MoveBuilder;
pub use page::PageBuilder;
