//! Which request the application's code is running for. `#[on_login]` and `#[on_issue]` go on ordinary functions,
//! which have no parameter that holds the request, so they find its exchange here.

use super::Exchange;
use crate::base::error::StoreError;
use crate::wire::refusal::Refusal;
use std::cell::RefCell;
use std::sync::Arc;

thread_local! {
    static CURRENT: RefCell<Option<Arc<Exchange>>> = const { RefCell::new(None) };
}

/// Makes `exchange` the current one while `run` runs. Afterwards, even after a panic, `exchange` has its value back
/// and the earlier one is current again. With `None`, the current one stays, as for a gate inside another.
#[inline]
pub(crate) fn within<R>(exchange: &mut Option<Arc<Exchange>>, run: impl FnOnce() -> R) -> R {
    struct Lent<'a>(&'a mut Option<Arc<Exchange>>);
    impl Drop for Lent<'_> {
        #[inline]
        fn drop(&mut self) {
            CURRENT.with_borrow_mut(|current| std::mem::swap(current, self.0));
        }
    }
    let _lent = exchange.is_some().then(|| {
        CURRENT.with_borrow_mut(|current| std::mem::swap(current, exchange));
        Lent(exchange)
    });
    run()
}

pub(crate) fn get() -> Option<Arc<Exchange>> {
    let current = CURRENT.with_borrow(Clone::clone);
    #[cfg(feature = "rocket")]
    let current = current.or_else(by_task::get);
    current
}

/// The answer to the current request, whose handler has returned this `error`.
pub(crate) fn refusal_for(error: StoreError) -> Refusal {
    let route = get().map(|exchange| exchange.request().route).unwrap_or_default();
    Refusal::from(error).on_route(route)
}

/// Rocket lets nothing wrap a handler's future, but gives each request a task of its own.
#[cfg(feature = "rocket")]
pub(crate) mod by_task {
    use super::{Arc, Exchange};
    use once_cell::sync::Lazy;
    use parking_lot::Mutex;
    use std::collections::HashMap;
    use std::thread::{self, ThreadId};

    /// Rocket's local client may run outside any task.
    type Task = Result<tokio::task::Id, ThreadId>;

    static TASKS: Lazy<Mutex<HashMap<Task, Arc<Exchange>>>> = Lazy::new(Mutex::default);

    fn this_task() -> Task {
        tokio::task::try_id().ok_or_else(|| thread::current().id())
    }

    pub(super) fn get() -> Option<Arc<Exchange>> {
        TASKS.lock().get(&this_task()).cloned()
    }

    /// The exchange is this task's until this is dropped.
    pub(crate) struct Assigned(Task);

    impl Assigned {
        pub(crate) fn new(exchange: Arc<Exchange>) -> Self {
            let task = this_task();
            let _earlier = TASKS.lock().insert(task, exchange);
            Self(task)
        }
    }

    impl Drop for Assigned {
        fn drop(&mut self) {
            let _exchange = TASKS.lock().remove(&self.0);
        }
    }
}
