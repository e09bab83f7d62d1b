//! What the gate and a handler's advice share about one request.

mod again;
pub(crate) mod current;

use super::way_in::Found;
use super::{Gate, Guard};
use crate::base::event::EventKind;
use crate::base::secret::Digest;
use crate::session::{Handle, Notebook, Request};
use crate::wire::cookie::Directory;
use crate::wire::head::RequestHead;
use crate::wire::pages::Reader;
use crate::wire::refusal::Refusal;
use crate::wire::route::Demand;
use parking_lot::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::task::Waker;

pub(crate) struct Exchange {
    pub(crate) guard: Guard,
    pub(super) judged: Judged,
    pub(crate) notes: Notebook,
    /// `None` unless the verdict had to wait for the store.
    pub(super) found: Option<Box<Found>>,
    /// These two are for the way out, when the request is no longer at hand.
    pub(super) directory: Directory,
    pub(super) reader: Option<Arc<Reader>>,
    /// Set by a response that logs in or out: the session that it leaves its client with, and that login.
    pub(super) left_with: OnceLock<Option<(Handle, u64)>>,
    /// A token in `Authorization` that the gate has not judged.
    pub(super) unjudged: Option<Digest>,
    pub(super) outer: Option<Arc<Exchange>>,
    /// The adapter calls `abandoned`, so a handler can be stopped.
    pub(crate) is_watched: AtomicBool,
    /// Whether the handler has stopped for good, and whom to wake if it does.
    abandoned: Mutex<(bool, Option<Waker>)>,
}

pub(super) struct Judged {
    pub(super) request: Request,
    /// In its place, once more IDs have been judged.
    later: OnceLock<Box<Judged>>,
}

#[inline]
pub(crate) fn exchange_in(extensions: &http::Extensions) -> Option<&Arc<Exchange>> {
    extensions.get()
}

impl Exchange {
    #[inline]
    pub(crate) fn new(
        guard: &Guard,
        head: &impl RequestHead,
        outer: Option<Arc<Self>>,
    ) -> Arc<Self> {
        // It is for the page that says that the store has failed, which memory never does.
        let reader = guard.0.store.can_fail().then(|| Reader::of(head)).flatten();
        // Unlike `new`, this allocates first, so the exchange is built where it stays.
        Arc::new_cyclic(|_| Self {
            guard: guard.clone(),
            judged: Judged { request: Request::default(), later: OnceLock::new() },
            notes: Notebook::default(),
            found: None,
            directory: Directory::default(),
            reader,
            left_with: OnceLock::new(),
            unjudged: None,
            outer,
            is_watched: false.into(),
            abandoned: Mutex::default(),
        })
    }

    /// For a request that no gate has seen, where the guard is off.
    pub(crate) fn switched_off(head: &impl RequestHead) -> Option<Arc<Self>> {
        Some(Self::new(&Guard::switched_off()?, head, None))
    }

    #[inline]
    pub(super) fn unshared(exchange: &mut Arc<Self>) -> &mut Self {
        Arc::get_mut(exchange).expect("only the gate has it until the request is let in")
    }

    #[inline]
    pub(crate) fn gate(&self) -> &Gate {
        &self.guard.0
    }

    /// Each verdict on the request, in the order in which they were given.
    #[inline]
    fn verdicts(&self) -> impl Iterator<Item = &Judged> {
        std::iter::successors(Some(&self.judged), |judged| judged.later.get().map(Box::as_ref))
    }

    /// The request, with the verdict that counts.
    #[inline]
    pub(crate) fn request(&self) -> &Request {
        &self.verdicts().last().unwrap_or(&self.judged).request
    }

    /// Among `outer` and those further out, the one whose gate has judged `guard`'s cookie already.
    #[inline]
    pub(super) fn first_for<'a>(
        outer: Option<&'a Arc<Self>>,
        guard: &Guard,
    ) -> Option<&'a Arc<Self>> {
        std::iter::successors(outer, |it| it.outer.as_ref()).find(|it| {
            !it.gate().config().is_off() && it.gate().config().cookie == guard.0.config().cookie
        })
    }

    /// `Ok` in report mode, where a refusal is only an event.
    #[inline]
    pub(crate) fn permit(&self, demand: Demand, head: &impl RequestHead) -> Result<(), Refusal> {
        let permitted = self.gate().rules.permit(self.request(), demand, &self.notes, head);
        permitted.or_else(|refusal| self.refuse(refusal))
    }

    /// For a route pattern. The gate cannot see the handler begin, so that counts as now.
    #[inline]
    pub(super) fn permit_and_begin(
        &self,
        demand: Demand,
        head: &impl RequestHead,
    ) -> Result<(), Refusal> {
        if demand.is_guarded {
            self.permit(demand, head)?;
            if demand.is_login || demand.is_logout {
                self.notes.write().begin(demand);
            }
        }
        Ok(())
    }

    /// `Ok` in report mode, where the refusal is only an event.
    pub(crate) fn refuse(&self, refusal: Refusal) -> Result<(), Refusal> {
        if self.gate().config().enforces() {
            return Err(self.record(refusal));
        }
        // Enforcement would have stopped at the first.
        let was_reported = std::mem::replace(&mut self.notes.write().is_reported, true);
        if !was_reported && !self.gate().config().is_off() {
            self.gate().emit_about(EventKind::Refused(refusal.reason()), self.request());
        }
        Ok(())
    }

    /// The first refusal of a request is the one that counts.
    pub(crate) fn record(&self, refusal: Refusal) -> Refusal {
        let refusal = refusal.referring(self.gate().rules.reference(self.request()));
        if self.refusal().is_none() {
            self.gate().emit_about(EventKind::Refused(refusal.reason()), self.request());
            self.notes.write().refusal = Some(Box::new(refusal.clone()));
        }
        refusal
    }

    pub(crate) fn refusal(&self) -> Option<Refusal> {
        self.notes.read(|notes| notes.refusal.as_deref().cloned())
    }

    /// Takes back the use that the request made of its session, since a refusal prolongs nothing.
    pub(super) fn take_back_use(&self) {
        if let Some(pass) = self.verdicts().find_map(|it| it.request.verdict.pass()) {
            self.gate().store.touch(pass.handle, pass.touch.reversed(), None);
        }
    }

    /// Asks the adapter to drop the application's future and send the recorded refusal.
    pub(crate) fn abandon(&self) {
        let (_, adapter) = std::mem::replace(&mut *self.abandoned.lock(), (true, None));
        adapter.into_iter().for_each(Waker::wake);
    }

    /// For an adapter whose application is pending: the refusal to send instead, if there is one.
    pub(crate) fn abandoned(&self, adapter: &Waker) -> Option<Refusal> {
        self.request().verdict.pass()?;
        // Middleware may run the handler in another task, which then has to wake this one.
        let (is_abandoned, _) =
            std::mem::replace(&mut *self.abandoned.lock(), (false, Some(adapter.clone())));
        is_abandoned.then(|| self.refusal())?
    }

    #[inline]
    pub(crate) fn watch(&self) {
        self.is_watched.store(true, Ordering::Relaxed);
    }
}
