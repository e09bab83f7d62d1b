//! The two errors that an application can meet.

use std::fmt;

/// Why a guard could not be built. The message names the setting and the fix.
#[derive(Clone)]
pub struct Error(String);

impl Error {
    /// `source` is the setting or environment variable at fault.
    pub(crate) fn new(source: &str, problem: impl fmt::Display) -> Self {
        Self(format!("session-guard: `{source}`: {problem}"))
    }

    pub(crate) fn needs_feature(source: &str, feature: &str) -> Self {
        Self::new(source, format_args!("enable session-guard's `{feature}` feature in Cargo.toml"))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

// `main` prints a returned error with `Debug`, and people read that.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Error {}

/// The session store could not be read or written.
///
/// A handler can return it with `?`, which answers 503.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct StoreError(String);

impl StoreError {
    pub(crate) fn new(problem: impl fmt::Display) -> Self {
        Self(problem.to_string())
    }

    pub(crate) fn same_key() -> Self {
        Self::new("two servers chose one key for a new session")
    }
}

impl fmt::Display for StoreError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "session store: {}", self.0)
    }
}

impl std::error::Error for StoreError {}
