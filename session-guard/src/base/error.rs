//! The two errors that an application can meet.

use std::fmt;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;

/// Why a guard could not be built. The message names the setting and the fix.
///
/// If another error led to it, such as an [`std::io::Error`], [`source`](std::error::Error::source)
/// returns that one, unless it could repeat a password.
#[derive(Clone)]
pub struct Error(Problem);

impl Error {
    /// `name` is the setting or environment variable at fault.
    pub(crate) fn new(name: &str, problem: impl fmt::Display) -> Self {
        Self::of(name, Problem::new(problem))
    }

    /// As [`Error::new`], and keeps the problem's cause.
    pub(crate) fn of(name: &str, problem: Problem) -> Self {
        Self(problem.reworded(|text| format!("session-guard: `{name}`: {text}")))
    }

    pub(crate) fn needs_feature(name: &str, feature: &str) -> Self {
        Self::new(name, format_args!("enable session-guard's `{feature}` feature in Cargo.toml"))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0.text())
    }
}

// `main` prints a returned error with `Debug`, and people read that.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0.text())
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.0.cause()
    }
}

/// The session store could not be read or written.
///
/// A handler can return it with `?`, which answers 503.
///
/// If the operating system or the store's driver reported an error, [`source`](std::error::Error::source)
/// returns that one, unless it could repeat a password. Two of these are equal if their messages are.
#[derive(Clone)]
pub struct StoreError(Problem);

impl StoreError {
    pub(crate) fn new(problem: impl fmt::Display) -> Self {
        Self::of(Problem::new(problem))
    }

    /// As [`StoreError::new`], and keeps the problem's cause.
    pub(crate) fn of(problem: Problem) -> Self {
        Self(problem)
    }

    pub(crate) fn overloaded() -> Self {
        Self::new(
            "it gets more calls than it can take, or hangs. If it has capacity to spare, raise the URL's `pool_size`",
        )
    }

    pub(crate) fn same_key() -> Self {
        Self::new("two servers chose one key for a new session")
    }
}

impl fmt::Display for StoreError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "session store: {}", self.0.text())
    }
}

impl fmt::Debug for StoreError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("StoreError").field(&self.0.text()).finish()
    }
}

impl PartialEq for StoreError {
    fn eq(&self, other: &Self) -> bool {
        self.0.text() == other.0.text()
    }
}

impl Eq for StoreError {}

impl std::error::Error for StoreError {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.0.cause()
    }
}

/// A cause is only ever read, so a panic cannot leave it half changed.
type Cause = AssertUnwindSafe<Box<dyn std::error::Error + Send + Sync>>;

/// A message, and perhaps the error that led to it. It becomes an [`Error`] or a [`StoreError`].
///
/// It has no `Display`, so that it cannot be passed to their `new`, which would lose the cause.
#[derive(Clone, Debug)]
pub(crate) struct Problem {
    text: Box<str>,
    cause: Option<Arc<Cause>>,
}

impl Problem {
    pub(crate) fn new(text: impl fmt::Display) -> Self {
        Self { text: text.to_string().into(), cause: None }
    }

    /// Applications log causes, so neither the `Display` nor the `Debug` of `cause` may show a password.
    pub(crate) fn with_cause(
        text: impl fmt::Display,
        cause: impl std::error::Error + Send + Sync + 'static,
    ) -> Self {
        let cause: Cause = AssertUnwindSafe(Box::new(cause));
        Self { cause: Some(Arc::new(cause)), ..Self::new(text) }
    }

    /// As [`Problem::with_cause`], with the cause's own message.
    pub(crate) fn from_cause(cause: impl std::error::Error + Send + Sync + 'static) -> Self {
        Self::with_cause(cause.to_string(), cause)
    }

    /// The same cause, with a message that is made from the present one.
    pub(crate) fn reworded(self, reword: impl FnOnce(&str) -> String) -> Self {
        Self { text: reword(&self.text).into(), cause: self.cause }
    }

    pub(crate) fn text(&self) -> &str {
        &self.text
    }

    fn cause(&self) -> Option<&(dyn std::error::Error + 'static)> {
        let AssertUnwindSafe(cause) = self.cause.as_deref()?;
        Some(cause.as_ref())
    }
}

impl From<&str> for Problem {
    fn from(text: &str) -> Self {
        Self::new(text)
    }
}

impl From<String> for Problem {
    fn from(text: String) -> Self {
        Self::new(text)
    }
}

#[cfg(test)]
mod tests {
    use super::{Error, Problem, StoreError};
    use std::error::Error as _;
    use std::io;
    use std::panic::{RefUnwindSafe, UnwindSafe};

    fn full_disk() -> Problem {
        Problem::from_cause(io::Error::new(io::ErrorKind::StorageFull, "no room"))
    }

    #[test]
    fn both_errors_can_be_cloned_shared_and_held_across_a_panic() {
        fn is_portable<T: Clone + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe>() {}
        fn is_comparable<T: Eq>() {}
        is_portable::<Error>();
        is_portable::<StoreError>();
        is_comparable::<StoreError>();
    }

    #[test]
    fn a_cause_can_be_downcast_even_from_a_clone() {
        let error = Error::of("store", full_disk());
        let store_error = StoreError::of(full_disk());
        for source in [error.clone().source(), store_error.clone().source()] {
            let cause = source.unwrap().downcast_ref::<io::Error>().unwrap();
            assert_eq!(cause.kind(), io::ErrorKind::StorageFull);
        }
        assert!(Error::new("store", "no room").source().is_none());
        assert!(StoreError::new("no room").source().is_none());
    }

    #[test]
    fn a_cause_changes_neither_the_text_nor_equality() {
        let error = Error::of("store", full_disk());
        assert_eq!(error.to_string(), "session-guard: `store`: no room");
        assert_eq!(format!("{error:?}"), error.to_string());

        let error = StoreError::of(full_disk());
        assert_eq!(error.to_string(), "session store: no room");
        assert_eq!(format!("{error:?}"), r#"StoreError("no room")"#);
        assert_eq!(error, StoreError::new("no room"));
        assert_ne!(error, StoreError::new("no time"));
    }
}
