//! A copy may take many minutes, and a store may fail over or restart meanwhile.

use crate::base::error::StoreError;
use crate::cli::Result;
use std::time::{Duration, Instant};

/// The seconds to wait before each further try.
const PAUSES: [u64; 5] = [1, 2, 4, 8, 15];

pub(super) struct Retries(std::array::IntoIter<u64, { PAUSES.len() }>);

impl Retries {
    pub(super) fn new() -> Self {
        Self(PAUSES.into_iter())
    }

    /// Waits, if `error` is a store's fault and may pass. Otherwise, or after too many, it returns the error.
    pub(super) fn wait_after(&mut self, error: Box<dyn std::error::Error>) -> Result<()> {
        if !error.is::<StoreError>() {
            return Err(error);
        }
        let Some(seconds) = self.0.next() else {
            // As text, it is not tried again by a caller either.
            return Err(format!("{error}. Run the same command again to go on").into());
        };
        eprintln!("{error}. Trying again in {seconds} s");
        std::thread::sleep(Duration::from_secs(seconds));
        Ok(())
    }
}

/// Says how far a long step has come, every two seconds.
pub(super) struct Progress(Instant);

impl Progress {
    pub(super) fn new() -> Self {
        Self(Instant::now())
    }

    pub(super) fn show(&mut self, text: std::fmt::Arguments) {
        if self.0.elapsed() > Duration::from_secs(2) {
            eprintln!("{text}");
            self.0 = Instant::now();
        }
    }
}
