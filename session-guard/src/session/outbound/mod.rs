//! From a response to what it changes.
//!
//! | Stage | Is made in | From |
//! |---|---|---|
//! | [`Report`] | `report.rs` | The response's head, and the request's notes |
//! | [`Plan`] | `plan.rs` | The report. It tells the gate what to look up, and that gives the [`Circumstances`] |
//! | `Action` | `action.rs` | The report, and the session as it is now |
//! | [`Outcome`] | The action's own file, and then `finish.rs` | All of those |

mod action;
mod facts;
mod finish;
mod login;
mod logout;
mod outcome;
mod plan;
pub(super) mod proof;
mod refresh;
mod reissue;
mod repeat;
mod report;
mod search;
mod unenforced;
mod visit;

pub(crate) use outcome::{Circumstances, FollowUp, Outcome};
pub(crate) use plan::{Crossing, Plan, Stray};
pub(crate) use repeat::{Prolongation, Repetition};
pub(crate) use report::Report;
pub(crate) use search::{Search, Within};

pub(super) use action::apply;
pub(super) use outcome::Context;
pub(super) use report::report;
pub(super) use search::select;
