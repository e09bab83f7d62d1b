//! From a request to its verdict, and to what the application is shown. In the order of a request:
//! `request`, `judge`, `errand`, `admit`, `permit`.

mod admit;
pub(super) mod check;
mod errand;
pub(super) mod judge;
mod outage;
mod permit;
pub(super) mod request;
mod turn_away;
pub(super) mod verdict;
