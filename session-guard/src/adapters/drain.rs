//! Reading and discarding what is left of a request's body. [`Entry::must_drain`](crate::gate::Entry::must_drain)
//! says when, and why.

use futures_timer::Delay;
use std::future::poll_fn;
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Duration;

/// The most bytes of one body that are read.
pub(super) const MOST_BYTES: usize = 1 << 30;

/// A client that sends nothing for this long gets its answer without more waiting.
const PATIENCE: Duration = Duration::from_secs(30);

/// `next` reads a piece of the body and gives its length, or `None` at the end and on an error.
pub(super) async fn discard(next: impl FnMut(&mut Context<'_>) -> Poll<Option<usize>>) {
    discard_within(PATIENCE, next).await;
}

async fn discard_within(
    patience: Duration,
    mut next: impl FnMut(&mut Context<'_>) -> Poll<Option<usize>>,
) {
    let mut left = MOST_BYTES;
    // The application's runtime may have no timer, so this one brings its own thread.
    let mut silence = None;
    while left > 0 {
        let piece = poll_fn(|cx| {
            if let Poll::Ready(piece) = next(cx) {
                return Poll::Ready(piece);
            }
            ready!(Pin::new(silence.get_or_insert_with(|| Delay::new(patience))).poll(cx));
            Poll::Ready(None)
        });
        let Some(length) = piece.await else { return };
        if length > 0 {
            silence = None;
        }
        left = left.saturating_sub(length);
    }
}

#[cfg(test)]
mod tests {
    use super::{Duration, MOST_BYTES, Poll, discard_within};
    use crate::base::wait::block_on;

    #[test]
    fn it_ends_with_the_body_at_the_limit_or_after_a_silence() {
        let endings = [Poll::Ready(None), Poll::Ready(Some(MOST_BYTES)), Poll::Pending];
        for ending in endings {
            let mut pieces = vec![7, 0, 7];
            let mut next = || pieces.pop().map_or(ending, |length| Poll::Ready(Some(length)));
            block_on(discard_within(Duration::from_millis(10), |_| next()));
            assert_eq!(pieces, [0; 0]);
        }
    }
}
