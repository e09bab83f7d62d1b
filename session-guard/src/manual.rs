//! The manual: each page of the repository's `docs` directory. This module has no code, and exists only
//! in the documentation.
//!
//! Begin with the [guide]. [The rules](rules) say exactly what the guard does, and
//! [troubleshooting] has a row for each reason in the log.

session_guard_macros::__manual_pages!();
