//! Running futures without a runtime. A store that waits does its work on a thread of its own.

use parking_lot::Mutex;
use std::pin::{Pin, pin};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::task::{Context, Poll, Wake, Waker};
use std::thread::{self, Thread};

pub(crate) type BoxFuture<'a, T> = Pin<Box<dyn Future<Output = T> + Send + 'a>>;

struct Unpark(Thread);

impl Wake for Unpark {
    fn wake(self: Arc<Self>) {
        self.0.unpark();
    }
}

/// Waits on this thread, which is safe inside any runtime.
pub fn block_on<F: Future>(future: F) -> F::Output {
    let mut future = pin!(future);
    if let Poll::Ready(output) = future.as_mut().poll(&mut Context::from_waker(Waker::noop())) {
        return output;
    }
    let waker = Waker::from(Arc::new(Unpark(thread::current())));
    loop {
        match future.as_mut().poll(&mut Context::from_waker(&waker)) {
            Poll::Ready(output) => return output,
            Poll::Pending => thread::park(),
        }
    }
}

/// Runs `future` to its end with nobody waiting for it: here at first, and then on whichever
/// thread wakes it. So it must never block.
pub(crate) fn detach(future: impl Future<Output = ()> + Send + 'static) {
    Arc::new(Detached { future: Mutex::new(Some(Box::pin(future))), wakes: 0.into() }).wake();
}

/// `future`, which is detached if it is dropped before its end.
pub(crate) fn carried_through<T: 'static>(
    future: impl Future<Output = T> + Send + 'static,
) -> impl Future<Output = T> + Send {
    struct Unfinished<T: 'static>(Option<BoxFuture<'static, T>>);
    impl<T> Drop for Unfinished<T> {
        fn drop(&mut self) {
            if let Some(future) = self.0.take() {
                detach(async { drop(future.await) });
            }
        }
    }
    let mut unfinished = Unfinished(Some(Box::pin(future)));
    std::future::poll_fn(move |cx| {
        // It is out of its place while it runs, so that one that panics is not run again.
        let unfinished = &mut unfinished;
        let Some(mut future) = unfinished.0.take() else { return Poll::Pending };
        let poll = future.as_mut().poll(cx);
        if poll.is_pending() {
            unfinished.0 = Some(future);
        }
        poll
    })
}

struct Detached {
    future: Mutex<Option<BoxFuture<'static, ()>>>,
    /// The wake-ups that no poll has answered yet. Whoever raises it from zero does the polling.
    wakes: AtomicUsize,
}

impl Detached {
    fn poll(&self, waker: &Waker) {
        let mut unfinished = self.future.lock();
        if let Some(future) = unfinished.as_mut()
            && future.as_mut().poll(&mut Context::from_waker(waker)).is_ready()
        {
            *unfinished = None;
        }
    }
}

impl Wake for Detached {
    fn wake(self: Arc<Self>) {
        if self.wakes.fetch_add(1, Ordering::AcqRel) > 0 {
            return;
        }
        let waker = Waker::from(self.clone());
        let mut answered = 1;
        while answered > 0 {
            self.poll(&waker);
            answered = self.wakes.fetch_sub(answered, Ordering::AcqRel) - answered;
        }
    }
}
