//! Attributes that make a stolen or planted session worthless.
//!
//! The application keeps its framework, its session library and its business logic. The guard binds
//! each session ID to the client that it was issued to, and keeps it from everybody else.
//!
//! ```no_run
//! # #[cfg(feature = "axum")] mod example {
//! use axum::{Router, routing::{get, post}};
//! use session_guard::{guard_get, guard_post, on_init, on_invalidate};
//!
//! #[guard_post(login)]
//! async fn login() { /* as before */ }
//!
//! #[guard_get]
//! async fn account() { /* as before */ }
//!
//! #[on_invalidate]
//! async fn logout() { /* as before */ }
//!
//! #[on_init(cookie = "id")]
//! async fn serve(listener: tokio::net::TcpListener) -> std::io::Result<()> {
//!     let app = Router::new()
//!         .route("/login", post(login))
//!         .route("/account", get(account))
//!         .route("/logout", post(logout));
//!     // ... and the session layer, as before.
//!     axum::serve(listener, app).await
//! }
//! # }
//! ```
//!
//! Depend on this crate by git URL or by path. The crate of the same name on the public registry is
//! an unrelated project.
//!
//! # How it works
//!
//! [`#[on_init]`](on_init) puts a **gate** around the whole application. On the way in, the gate
//! gives the ID a [`Verdict`], and withholds one that does not pass. On the way out, it binds each
//! ID that the application issues. [`#[guard_get]`](guard_get), [`#[guard_post]`](guard_post) and
//! [`#[on_invalidate]`](on_invalidate) weave **advice** into a handler, which acts on the verdict.
//! [`#[pointcut]`](pointcut) does so for a whole module, and [route patterns](Builder::guard_routes)
//! guard an application without touching a handler.
//!
//! | To | See |
//! |---|---|
//! | Change a setting, or wire the gate by hand | [`Builder`], [`Guard`] |
//! | Add advice of your own | [`JoinPoint`], [`Refusal`] |
//! | Guard JWTs and other tokens | [`Builder::token_headers`], [`#[on_issue]`](on_issue) |
//! | Keep users logged in when they change network | [`Builder::browser_key`], [`Builder::refresh_routes`], [`Builder::on_move`] |
//! | List or end a user's sessions | [`#[on_login]`](on_login), [`Sessions`] |
//! | Watch the guard's decisions | [`Event`], [`Mode`] |
//! | Test a guarded application | [`testing`], [`Peer`] |
//!
//! The [manual] has the rest. Begin with its [guide](manual::guide).
//!
//! # Features
//!
//! None is on by default. Plain `http` handlers need none.
//!
//! | Feature | For |
//! |---|---|
//! | `axum`, `actix-web`, `rocket` | That framework |
//! | `tower` | `Guard::layer`, on any tower stack. `axum` includes it |
//! | `file`, `postgres`, `redis` | That [store](Builder::store) |
//! | `redis-no-provider` | Redis, without switching on rustls's aws-lc-rs provider |
//! | `asn` | [`Builder::asn_db`] |
//! | `device` | [`Builder::browser_key`], [`Builder::device`] and [`Builder::dpop`] |
//! | `device-rs256` | Device keys that sign with RSA. It includes `device` |
//! | `cli` | The program `session-guard`, with every store |
//! | `metrics`, `metrics-0-24` | Counters through the `metrics` crate, version 0.25 or 0.24 |
#![forbid(unsafe_code)]
#![warn(missing_docs)]
#![cfg_attr(docsrs, feature(doc_cfg))]
// No one set of features needs all of every level. With all of them, nothing may be left over.
#![cfg_attr(
    not(all(
        feature = "axum",
        feature = "device",
        feature = "file",
        feature = "postgres",
        feature = "redis-no-provider",
        feature = "rocket"
    )),
    allow(dead_code, unused_imports)
)]

// The levels, from the top. Each imports only from those above it: see ARCHITECTURE.md.
mod base;

mod settings;

mod wire;

mod session;

mod store;

mod gate;

mod advice;

mod adapters;

#[cfg(feature = "cli")]
mod cli;

pub mod testing;

// The tests crate runs the manual's code, so it is no doctest here.
#[cfg(all(doc, not(doctest)))]
pub mod manual;

#[cfg(test)]
mod simulation;

#[cfg(all(fuzzing, feature = "device", feature = "file"))]
#[doc(hidden)]
pub mod fuzzing;

#[doc(hidden)]
#[path = "private.rs"]
pub mod __private;

#[cfg(feature = "actix-web")]
pub use adapters::actix::GateMiddleware;
#[cfg(feature = "rocket")]
pub use adapters::rocket::GateFairing;
#[cfg(feature = "tower")]
pub use adapters::tower::{GateBody, GateFuture, GateLayer, GateService};
pub use advice::{JoinPoint, Sessions, Verdict};
pub use base::address::Peer;
pub use base::error::{Error, StoreError};
pub use base::event::{Cause, Event, EventKind, Reference, SessionKey};
pub use base::moves::{Decision, Evidence, Move};
pub use base::reason::Reason;
pub use gate::{Builder, Guard, SessionInfo, Stats};
pub use settings::Mode;
pub use store::SessionMap;
pub use wire::pages::{Label, Page, PageKind};
pub use wire::refusal::Refusal;

#[doc = include_str!("attributes/guard_get.md")]
pub use session_guard_macros::guard_get;
#[doc = include_str!("attributes/guard_post.md")]
pub use session_guard_macros::guard_post;
#[doc = include_str!("attributes/on_init.md")]
pub use session_guard_macros::on_init;
#[doc = include_str!("attributes/on_invalidate.md")]
pub use session_guard_macros::on_invalidate;
#[doc = include_str!("attributes/on_issue.md")]
pub use session_guard_macros::on_issue;
#[doc = include_str!("attributes/on_login.md")]
pub use session_guard_macros::on_login;
#[doc = include_str!("attributes/pointcut.md")]
pub use session_guard_macros::pointcut;

/// The version of `http` whose types appear in this API.
pub use http;
