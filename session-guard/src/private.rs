//! Everything that generated code calls. None of it is API.

pub use crate::advice::*;
pub use crate::base::wait::block_on;

#[cfg(feature = "axum")]
pub use crate::adapters::axum;

#[cfg(feature = "cli")]
pub use crate::cli::run as run_program;

use crate::gate::{Builder, Guard};
use std::io::Write;

pub fn set(builder: Builder, name: &str, text: &str) -> Builder {
    builder.set(name, text)
}

pub fn configured(builder: Builder, config: fn(Builder) -> Builder) -> Builder {
    config(builder)
}

/// Builds the global guard, or stops the process. A panic would stop only the task that serves.
#[allow(clippy::must_use_candidate)]
pub fn init(builder: Builder) -> Guard {
    let guard = builder.build_with(crate::store::open_once).unwrap_or_else(|error| {
        // Not `eprintln!`: a test harness would capture that, and lose it on exit.
        let _ = writeln!(std::io::stderr(), "{error}");
        std::process::exit(1)
    });
    guard.make_global();
    guard
}

/// Makes a closure `FnOnce`, so that it may return borrows of what it captured.
pub fn once<R, F: FnOnce() -> R>(body: F) -> F {
    body
}

#[doc(hidden)]
#[macro_export]
macro_rules! __enabled {
    ($message:literal, $($code:tt)*) => { $($code)* };
}

#[doc(hidden)]
#[macro_export]
macro_rules! __disabled {
    ($message:literal, $($code:tt)*) => {
        ::core::compile_error!($message)
    };
}

/// Declares macros that pass code through if a feature is on, and otherwise name the fix.
macro_rules! conditional {
    ($($name:ident if $condition:meta;)*) => {$(
        #[cfg(not($condition))]
        pub use crate::__disabled as $name;
        #[cfg($condition)]
        pub use crate::__enabled as $name;
    )*};
}

conditional! {
    with_actix_web if feature = "actix-web";
    with_axum if feature = "axum";
    with_rocket if feature = "rocket";
    with_framework if any(feature = "actix-web", feature = "axum", feature = "rocket");
}
