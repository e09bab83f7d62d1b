//! What the gate and a handler's advice share about one request.

mod confirm;
pub(crate) mod current;
mod late;
mod notebook;
mod stop;

pub(super) use notebook::Notebook;

use super::isolations::PageKey;
use super::way_in::Question;
use super::{Gate, Guard};
use crate::base::event::EventKind;
use crate::base::secret::Digest;
use crate::session::{Admitted, Handle, Note, Permission};
use crate::store::Snapshot;
use crate::wire::cookie::Directory;
use crate::wire::head::RequestHead;
use crate::wire::pages::Reader;
use crate::wire::refusal::Refusal;
use crate::wire::route::Demand;
use std::sync::{Arc, OnceLock};
use stop::Stop;

pub(crate) struct Exchange {
    pub(crate) guard: Guard,
    pub(super) kept: KeptOfHead,
    first: Stage,
    pub(crate) notes: Notebook,
    /// The session that the request has passed for, if the verdict had to wait for the store to read it.
    pub(super) snapshot: Option<Snapshot>,
    /// Set by a response that logs in or out.
    pub(super) after_response: OnceLock<AfterResponse>,
    /// The exchange of the next gate further out.
    outer: Option<Arc<Exchange>>,
    stop: Stop,
}

/// What the way out needs of the request's head, which is gone by then.
pub(super) struct KeptOfHead {
    /// The directory of its path, in which a cookie without `Path` lives.
    pub(super) directory: Directory,
    /// For the page that says that the store has failed.
    pub(super) reader: Option<Arc<Reader>>,
    /// A token in `Authorization`, if the gate does not read that header.
    pub(super) unread_token: Option<Digest>,
    /// Set if the gate has to remember the policies of the page that is asked for.
    pub(super) page: Option<PageKey>,
}

impl KeptOfHead {
    #[inline]
    pub(super) fn of(head: &impl RequestHead, gate: &Gate) -> Self {
        Self {
            directory: Directory::of(head.path()),
            reader: if gate.store.can_fail() { Reader::of(head) } else { None },
            unread_token: gate.setup.unread_token(head, gate.config()),
            page: gate.isolations.as_ref().and_then(|isolations| isolations.key_of(head)),
        }
    }
}

/// The request as it was admitted. If more IDs are found later, it is admitted again, as a further stage.
struct Stage {
    request: Admitted,
    /// What `on_move` has said on the way to this verdict.
    question: Option<Arc<Question>>,
    next: OnceLock<Box<Stage>>,
}

/// What a request has from waiting for the store.
#[derive(Default)]
pub(super) struct Waited {
    pub(super) snapshot: Option<Snapshot>,
    pub(super) question: Option<Arc<Question>>,
}

/// The session that a response leaves its client with.
#[derive(Clone, Copy)]
pub(super) enum AfterResponse {
    LoggedOut,
    LoggedIn { handle: Handle, login: u64 },
}

#[inline]
pub(crate) fn exchange_in(extensions: &http::Extensions) -> Option<&Arc<Exchange>> {
    extensions.get()
}

impl Exchange {
    #[inline]
    pub(super) fn new(
        guard: Guard,
        kept: KeptOfHead,
        request: Admitted,
        notes: Notebook,
        waited: Waited,
        outer: Option<Arc<Self>>,
    ) -> Arc<Self> {
        // Unlike `new`, this allocates first, so the exchange is built where it stays and is not copied there.
        Arc::new_cyclic(|_| Self {
            guard,
            kept,
            first: Stage { request, question: waited.question, next: OnceLock::new() },
            notes,
            snapshot: waited.snapshot,
            after_response: OnceLock::new(),
            outer,
            stop: Stop::default(),
        })
    }

    /// For a request that no gate has seen. It counts as a visitor's.
    pub(crate) fn anonymous(guard: &Guard, head: &impl RequestHead) -> Arc<Self> {
        let kept = KeptOfHead::of(head, &guard.0);
        Self::new(
            guard.clone(),
            kept,
            Admitted::anonymous(),
            Notebook::default(),
            Waited::default(),
            None,
        )
    }

    /// An [`anonymous`](Self::anonymous) exchange for a request that no gate has seen. `None` unless the guard is
    /// switched off.
    pub(crate) fn switched_off(head: &impl RequestHead) -> Option<Arc<Self>> {
        Some(Self::anonymous(&Guard::switched_off()?, head))
    }

    #[inline]
    pub(crate) fn gate(&self) -> &Gate {
        &self.guard.0
    }

    /// Oldest first.
    #[inline]
    fn stages(&self) -> impl Iterator<Item = &Stage> {
        std::iter::successors(Some(&self.first), |stage| stage.next.get().map(Box::as_ref))
    }

    #[inline]
    fn last_stage(&self) -> &Stage {
        self.stages().last().unwrap_or(&self.first)
    }

    /// The request, with every ID that has been found so far.
    #[inline]
    pub(crate) fn request(&self) -> &Admitted {
        &self.last_stage().request
    }

    /// Among `outer` and those further out, the one whose gate has judged `guard`'s cookie already.
    #[inline]
    pub(super) fn first_for<'a>(
        outer: Option<&'a Arc<Self>>,
        guard: &Guard,
    ) -> Option<&'a Arc<Self>> {
        std::iter::successors(outer, |exchange| exchange.outer.as_ref()).find(|exchange| {
            let config = exchange.gate().config();
            !config.is_off() && config.cookie == guard.0.config().cookie
        })
    }

    /// Whether a handler with this `demand` may run. It always may in report mode.
    #[inline]
    pub(crate) fn permit(&self, demand: Demand, head: &impl RequestHead) -> Result<(), Refusal> {
        self.objection(demand, head).map_or(Ok(()), |refusal| self.refuse(*refusal))
    }

    /// The refusal that enforcement gives a handler with this `demand`, if any.
    #[inline]
    pub(super) fn objection(
        &self,
        demand: Demand,
        head: &impl RequestHead,
    ) -> Option<Box<Refusal>> {
        let gate = self.gate();
        let request = self.request();
        let Permission { refusal, effects } =
            self.notes.read(|notes| gate.rules.permit(request, demand, notes, head, &gate.memory));
        gate.carry_out(effects, &self.notes, head, request.arrived);
        refusal.map(|refusal| Box::new(refusal.isolated_by(gate.isolation(head))))
    }

    /// `permit` for what the route patterns demand. A handler that only a pattern guards has no attribute to say when
    /// its body begins, so it counts as beginning as soon as it is permitted.
    #[inline]
    pub(super) fn permit_route(
        &self,
        route: Demand,
        head: &impl RequestHead,
    ) -> Result<(), Refusal> {
        if route.is_guarded {
            self.permit(route, head)?;
            self.note_beginning(route);
        }
        Ok(())
    }

    /// The body of a handler with this `demand` begins.
    pub(crate) fn note_beginning(&self, demand: Demand) {
        if demand.is_login {
            self.notes.add(Note::LoginBegan);
        }
        if demand.is_logout {
            self.notes.add(Note::LogoutBegan);
        }
    }

    /// For one of the guard's own refusals. In report mode that is only an event, and this returns `Ok`.
    pub(super) fn refuse(&self, refusal: Refusal) -> Result<(), Refusal> {
        let gate = self.gate();
        if gate.config().enforces() {
            return Err(self.record(gate.styled(refusal)));
        }
        // Enforcement would have stopped at the first refusal, so only that one is reported.
        if self.notes.add_once(Note::RefusalReported) && !gate.config().is_off() {
            gate.emit_about(EventKind::Refused(refusal.reason()), self.request());
        }
        Ok(())
    }

    /// Notes that the request is refused, and returns the refusal with its reference. Only the first one counts.
    pub(crate) fn record(&self, refusal: Refusal) -> Refusal {
        let gate = self.gate();
        let request = self.request();
        let refusal = refusal.on_route(request.route).referring(Some(gate.reference(request)));
        if self.notes.add_once(Note::Refused(Box::new(refusal.clone()))) {
            gate.emit_about(EventKind::Refused(refusal.reason()), self.request());
        }
        refusal
    }

    pub(crate) fn refusal(&self) -> Option<Refusal> {
        self.notes.read(|notes| notes.refusal().cloned())
    }

    /// Takes back the use that the request has made of its session, since a refusal prolongs nothing.
    pub(super) fn take_back_use(&self) {
        if let Some(pass) = self.stages().find_map(|stage| stage.request.verdict.pass()) {
            self.gate().store.touch(pass.handle, pass.touch.reversed(), None);
        }
    }
}
