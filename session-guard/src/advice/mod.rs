//! What runs around one handler. The macros emit calls to this, and nothing else.
#![allow(
    missing_docs,
    clippy::missing_errors_doc,
    clippy::missing_panics_doc,
    clippy::must_use_candidate
)]

mod check;
mod ending;
mod join_point;
mod plain;
mod returning;
mod sessions;
mod tokens;

pub use check::{Options, PutTheGuardAttributeFirst, With};
pub use ending::{AnyResult, AnyValue, Ending, Returned};
pub use join_point::{Decision, Eventually, JoinPoint, Nothing, Verdict, conclude};
pub use plain::{BodyOf, BoxedBody, EmptyBody, Plain, TextBody};
pub use returning::{
    Fallible, Infallible, Maker, User, apply, issue_returned, login_returned, says_nothing,
};
pub use sessions::Sessions;
pub use tokens::{ByteToken, ListOfTokens, TextToken, TupleOfTokens};

pub(crate) use check::FromExchange;
