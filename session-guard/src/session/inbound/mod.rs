//! From a request to what the application is shown of it.
//!
//! | Stage | Is made in | From |
//! |---|---|---|
//! | [`Presented`] | `presented.rs` | The request's head |
//! | A [`Verdict`] on each ID | `check.rs` | One session and one client |
//! | [`Judged`] | `judge.rs` | Those verdicts, as `weigh.rs` weighs them against each other |
//! | [`TaskOutcome`], for a few requests | `task.rs` | The session that the gate has to change first |
//! | [`Admitted`], and a [`Step`] | `admit.rs` | The verdict, and what kind of request it is |
//! | [`Permission`] | `permit.rs` | What the handler's attribute demands |
//!
//! Each of the three stages of a request holds the one before, and derefs to it. [`Judged`] is a few hundred bytes,
//! so it is made in a box and stays there.

mod admit;
mod admitted;
mod check;
mod confirm;
mod credentials;
mod judge;
mod judged;
mod late;
mod moving;
mod outage;
mod permit;
mod presented;
mod refusal;
mod scene;
mod task;
mod turn_away;
mod verdict;
mod weigh;

pub(crate) use admit::{Admission, Step, Withholding};
pub(crate) use admitted::Admitted;
pub(crate) use judge::{Case, Origin, Records};
pub(crate) use judged::{Judged, Subject};
pub(crate) use late::{Late, LateSource};
pub(crate) use permit::Permission;
pub(crate) use presented::{Arrival, Presented};
pub(crate) use scene::{Effect, Recent, Redirect, Series};
pub(crate) use task::{Sequel, TaskInputs, TaskOutcome};
pub(crate) use verdict::Verdict;

pub(super) use admit::admit;
pub(super) use admitted::Keep;
pub(super) use admitted::Treatment;
pub(super) use check::Check;
pub(super) use confirm::{confirm, was_spent_meanwhile};
pub(super) use judge::judge;
pub(super) use judged::Basis;
pub(super) use late::{admit_late, read_late};
pub(super) use permit::permit;
pub(super) use presented::read;
pub(super) use scene::Scene;
pub(super) use task::{TaskContext, Update, perform};
pub(super) use verdict::{Foreign, Pass};
#[cfg(feature = "device")]
pub(super) use {refusal::refusal_of, scene::Sender, verdict::SigningKey};
