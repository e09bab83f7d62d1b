//! What the stores across a network have in common.

use super::{Stored, record};
use crate::base::error::{Problem, StoreError};
use crate::base::log;
use crate::base::time::Seconds;
use crate::base::wait::BoxFuture;
use crate::session::{Handle, Head};
use crate::wire::cookie::spelling::decode_first;
use futures_channel::oneshot;
use rustls::crypto::CryptoProvider;
use std::sync::Arc;
use std::time::Duration;
use tokio::runtime::{Builder, Runtime};

/// How many sessions one call removes.
pub(super) const BATCH: usize = 1000;

/// Between two tries of one call.
pub(super) const PAUSE: Duration = Duration::from_millis(50);

pub(super) const DEFAULT_PREFIX: &str = "session-guard";

/// A runtime of the store's own. So it works under any framework's runtime or none, and a call runs
/// to its end even if the request that made it is dropped.
pub(super) struct Background(Option<Runtime>);

impl Background {
    pub(super) fn start(
        name: &str,
        on_start: impl Fn() + Send + Sync + 'static,
    ) -> Result<Self, Problem> {
        let runtime = Builder::new_multi_thread()
            .worker_threads(1)
            .thread_name(name)
            .on_thread_start(on_start)
            .enable_all()
            .build()
            .map_err(Problem::from_cause)?;
        Ok(Self(Some(runtime)))
    }

    pub(super) fn spawn(&self, work: impl Future<Output = ()> + Send + 'static) {
        // Unboxed, the runtime's code for a task would be compiled anew for each kind of call.
        let work: BoxFuture<'static, ()> = Box::pin(work);
        if let Some(runtime) = &self.0 {
            runtime.spawn(work);
        }
    }

    /// Starts `call` at once.
    pub(super) fn run<
        T: Send + 'static,
        F: Future<Output = Result<T, StoreError>> + Send + 'static,
    >(
        &self,
        call: F,
    ) -> super::StoreFuture<'static, T> {
        // The answer comes through a channel. The task's `JoinHandle` would obey the budget of the
        // caller's runtime, and so would never wake a handler that is not `async`.
        let (answer, answered) = oneshot::channel();
        self.spawn(async move { drop(answer.send(call.await)) });
        Box::pin(async move {
            answered.await.unwrap_or_else(|_| Err(StoreError::new("the connection has shut down")))
        })
    }

    /// Starts a `call` that no request waits for, and logs its failure. The returned future
    /// completes when the call does. Dropping that future does not stop the call.
    pub(super) fn run_unwatched<T>(
        &self,
        call: impl Future<Output = Result<T, StoreError>> + Send + 'static,
    ) -> BoxFuture<'static, ()> {
        let ran = self.run(async move { call.await.map(drop).inspect_err(log::store_fault) });
        Box::pin(async move { drop(ran.await) })
    }
}

/// A guard may be dropped inside the application's runtime, where Tokio panics if another runtime
/// waits for its threads. So this one shuts down without waiting.
impl Drop for Background {
    fn drop(&mut self) {
        if let Some(runtime) = self.0.take() {
            runtime.shutdown_background();
        }
    }
}

/// A record, and the revision, last-seen time and due time that are kept beside it.
pub(super) type Row = (Vec<u8>, u32, Seconds, Seconds);

/// A damaged record counts as no session. An error would shut its owner out until it expired.
pub(super) fn stored((bytes, revision, seen, due): Row) -> Option<Stored> {
    let Some(record) = record::decode_with(&bytes, revision, seen, due) else {
        log::store_fault(&StoreError::new("a stored record is unreadable"));
        return None;
    };
    Some(Stored { handle: Handle { key: record.key(), slot: 0 }, record })
}

/// Reads a [`Head`] from a row that has only the first bytes of its record.
pub(super) fn head((start, _, seen, due): &Row) -> Option<Head> {
    record::decode_head(start, *seen, *due)
}

pub(super) fn decoded(text: &str) -> String {
    let mut rest = text.as_bytes();
    let mut bytes = Vec::new();
    while let Some((byte, tail)) = decode_first(rest) {
        bytes.push(byte);
        rest = tail;
    }
    String::from_utf8_lossy(&bytes).into()
}

/// The error for a URL's unknown parameter. In `?password=a&b`, the "parameter" `b` may be the rest
/// of the password `a&b`. So `name` is repeated only if it is a plain word, and cannot be the rest
/// of a password that had a `?` or an `&` in it.
pub(super) fn unknown_parameter(name: &str, query: &str) -> String {
    let after_password = query.split_once("pass").and_then(|(_, rest)| rest.split_once('&'));
    let follows_password = after_password.is_some_and(|(_, rest)| rest.contains(name));
    let is_word = name.chars().all(|c| c.is_ascii_alphanumeric() || "_-".contains(c));
    if !is_word || query.contains('@') || follows_password {
        "the URL has a parameter that is not supported, or a password that is not percent-encoded"
            .into()
    } else if name.contains("pool") || name.contains("timeout") {
        format!(
            "the URL's parameter `{name}` is not supported: remove it, or write `pool_size` or `timeout`"
        )
    } else {
        format!("the URL's parameter `{name}` is not supported: remove it")
    }
}

/// The end of an error that says what a parameter must be: `, not "value"`. It is empty unless the value is one
/// plain word, since `sslmode=require;password=x` has a password in the value.
pub(super) fn instead_of(value: &str) -> String {
    let is_word = value.chars().all(|c| c.is_ascii_alphanumeric() || "_-.{}".contains(c));
    if is_word { format!(", not {value:?}") } else { String::new() }
}

/// Takes back what [`instead_of`] has added to a `problem` with `url`, if that value is the URL's own password.
pub(super) fn without_password(problem: Problem, url: &str) -> Problem {
    let login = url.split_once("://").and_then(|(_, rest)| rest.rsplit_once('@'));
    let Some((_, password)) = login.and_then(|(login, _)| login.split_once(':')) else {
        return problem;
    };
    let shown = instead_of(&decoded(password));
    problem.reworded(|text| text.replace(&shown, ""))
}

pub(super) fn checked_prefix(prefix: &str) -> Result<String, Problem> {
    let is_plain = !prefix.is_empty()
        && prefix.bytes().all(|byte| byte.is_ascii_graphic() && !b"{}".contains(&byte));
    if !is_plain {
        return Err(format!(
            "the URL's `prefix` must be a name without spaces or braces{}",
            instead_of(prefix)
        )
        .into());
    }
    Ok(prefix.into())
}

/// The provider that rustls will use, so that it will not panic. Only the feature `redis` brings one.
pub(super) fn require_tls_provider() -> Result<Arc<CryptoProvider>, Problem> {
    #[cfg(feature = "redis")]
    if CryptoProvider::get_default().is_none() {
        let _ = rustls::crypto::aws_lc_rs::default_provider().install_default();
    }
    // If the application has enabled exactly one, rustls installs that. It has no other way to say so.
    if cfg!(panic = "unwind") && CryptoProvider::get_default().is_none() {
        #[allow(deprecated, reason = "its successor cannot choose")]
        let _ = std::panic::catch_unwind(rustls::ClientConfig::builder);
    }
    CryptoProvider::get_default().cloned().ok_or_else(|| {
        "TLS needs a rustls provider. Add `rustls` with its feature `ring` to Cargo.toml, and call \
         `rustls::crypto::ring::default_provider().install_default()` before the guard is built"
            .into()
    })
}
