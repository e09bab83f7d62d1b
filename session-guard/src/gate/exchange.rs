//! What the gate and a handler's advice tell each other about one request and its response.

use super::lane::Recent;
use super::{Gate, Guard};
use crate::base::error::StoreError;
use crate::base::event::EventKind;
use crate::base::reason::Reason;
use crate::base::secret::Digest;
use crate::session::{Handle, Request, keys};
use crate::store::Stored;
use crate::wire::agent::Agent;
use crate::wire::client::Client;
use crate::wire::cookie::Directory;
use crate::wire::credentials::Copied;
use crate::wire::edits::Edits;
use crate::wire::head::RequestHead;
use crate::wire::refusal::Refusal;
use crate::wire::sent::Token;
use parking_lot::Mutex;
use std::sync::atomic::{AtomicU16, Ordering};
use std::sync::{Arc, OnceLock};
use std::task::Waker;
use std::time::{Duration, Instant};

/// A remote store's verdict is not asked for again until it is this old, so that an ordinary
/// request costs one round trip.
const STILL_FRESH: Duration = Duration::from_millis(20);

#[derive(Clone, Copy)]
pub(crate) enum Mark {
    /// The body of a `login` handler has begun.
    Login = 1,
    /// The body of an `#[on_invalidate]` handler has begun.
    Logout = 1 << 1,
    Refused = 1 << 2,
    /// Another login or a logout came between the verdict and the handler's body.
    Stale = 1 << 3,
    /// The handler has stopped for good, and the gate must answer in its place.
    Abandoned = 1 << 4,
    /// The gate watches for `Abandoned`.
    Watched = 1 << 5,
    /// The application has named the user.
    Named = 1 << 6,
    /// Report mode let the request through without a verdict, so nothing may be bound for it.
    Unjudged = 1 << 7,
    /// The handler has taken `Sessions`.
    TookSessions = 1 << 8,
    /// The response gets a challenge for the browser key.
    Challenged = 1 << 9,
    /// An `#[on_login]` function has returned.
    Authenticated = 1 << 10,
    /// Advice has let the request run without its foreign ID.
    Decided = 1 << 11,
    /// Report mode has said that it would refuse.
    Reported = 1 << 12,
    /// The application has made a token.
    Issued = 1 << 13,
    /// As far as can be told, the client speaks HTTPS. Set only with `agent`.
    Https = 1 << 14,
    /// A shared store has confirmed the fast lane's pass.
    Confirmed = 1 << 15,
}

pub(crate) struct Exchange {
    pub(crate) guard: Guard,
    /// If the request came by the fast lane.
    pub(super) recent: Option<Recent>,
    pub(super) credentials: Copied,
    /// In the fast lane, built when it is first asked for.
    pub(super) arrival: OnceLock<Box<Request>>,
    /// In place of that, once a handler's `token` has been judged.
    pub(super) completed: OnceLock<Box<Request>>,
    pub(super) directory: Directory,
    /// For a fault on the way out, when the request is no longer at hand.
    pub(super) wants_html: bool,
    judged_at: Option<Instant>,
    /// What a remote store had for the session that passed.
    pub(super) seen: Option<Arc<Stored>>,
    /// Read only for a request that may start a session or log in.
    pub(super) agent: OnceLock<Agent>,
    pub(super) outer: Option<Arc<Exchange>>,
    marks: AtomicU16,
    details: Mutex<Option<Box<Details>>>,
}

/// What goes with some of the marks.
#[derive(Default)]
struct Details {
    refusal: Option<Refusal>,
    user: Option<Digest>,
    tokens: Vec<Token>,
    gate: Option<Waker>,
    challenge: Option<Challenge>,
    /// The host that was asked for and whether as a page, if the browser could enrol a key.
    enrols: Option<(String, bool)>,
}

/// What the script tag needs to mend a request.
pub(super) struct Challenge {
    text: String,
    method: String,
}

impl Challenge {
    #[cfg_attr(not(feature = "device"), allow(unused_variables))]
    pub(super) fn of(gate: &Gate, request: &Request, head: &impl RequestHead) -> Option<Self> {
        #[cfg(feature = "device")]
        if gate.config.browser_key && head.is_background() {
            return Some(Self {
                text: super::browser::challenge(gate, request, head)?,
                method: head.method().into(),
            });
        }
        None
    }

    /// It names the method only if the request can go again without being carried out twice.
    pub(super) fn add_to(self, edits: &mut Edits, was_refused: bool) {
        let Self { text, method } = self;
        let can_repeat = was_refused || matches!(&*method, "GET" | "HEAD");
        edits.add_header(
            keys::CHALLENGE,
            if can_repeat { format!("{text} {method}") } else { text },
        );
    }
}

#[inline]
pub(crate) fn exchange_in(extensions: &http::Extensions) -> Option<&Arc<Exchange>> {
    extensions.get()
}

impl Exchange {
    #[allow(clippy::inline_always, reason = "it is large, and a call would copy it")]
    #[inline(always)]
    pub(crate) fn new(guard: &Guard, head: &impl RequestHead, outer: Option<Arc<Self>>) -> Self {
        Self {
            guard: guard.clone(),
            recent: None,
            credentials: Copied::default(),
            arrival: OnceLock::new(),
            completed: OnceLock::new(),
            directory: Directory::of(head.path()),
            outer,
            wants_html: guard.0.can_fail && head.wants_html(),
            judged_at: None,
            seen: None,
            agent: OnceLock::new(),
            marks: AtomicU16::new(0),
            details: Mutex::default(),
        }
    }

    /// With the outcome of a check.
    #[inline]
    pub(crate) fn judged(mut self, request: Request, seen: Option<Arc<Stored>>) -> Self {
        self.judged_at = self.gate().local.is_none().then(Instant::now);
        (self.arrival, self.seen) = (Box::new(request).into(), seen);
        self
    }

    /// For a request that no gate has seen, where the guard is off.
    pub(crate) fn switched_off(head: &impl RequestHead) -> Option<Arc<Self>> {
        let guard = Guard::switched_off()?;
        let request = Request::absent(Client::default(), guard.0.now());
        Some(Arc::new(Self::new(&guard, head, None).judged(request, None)))
    }

    /// Keeps what a login needs to know of the request, which is gone by the response.
    pub(crate) fn note_browser(&self, head: &impl RequestHead) {
        self.agent.get_or_init(|| {
            if self.gate().config.browser_key && head.has_fetch_metadata() {
                let enrols = (head.host().unwrap_or_default().into(), head.is_page_load());
                self.details.lock().get_or_insert_default().enrols = Some(enrols);
            }
            if head.is_https() {
                self.mark(Mark::Https);
            }
            Agent::of(head)
        });
    }

    pub(super) fn enrols(&self) -> Option<(String, bool)> {
        self.details.lock().as_mut()?.enrols.take()
    }

    pub(super) fn note_challenge(&self, head: &impl RequestHead) {
        if let Some(challenge) = Challenge::of(self.gate(), self.request(), head) {
            self.details.lock().get_or_insert_default().challenge = Some(challenge);
            self.mark(Mark::Challenged);
        }
    }

    pub(super) fn challenge(&self) -> Option<Challenge> {
        self.has(Mark::Challenged).then(|| self.details.lock().as_mut()?.challenge.take())?
    }

    #[inline]
    pub(crate) fn request(&self) -> &Request {
        let build = || {
            Box::new(
                self.recent
                    .as_ref()
                    .expect("a check leaves a request")
                    .request(&self.credentials, &self.gate().config),
            )
        };
        self.completed.get().unwrap_or_else(|| self.arrival.get_or_init(build))
    }

    /// The fast lane's pass, if nothing has been judged since.
    #[inline]
    pub(super) fn plain_pass(&self) -> Option<&Recent> {
        self.recent.as_ref().filter(|_| self.completed.get().is_none())
    }

    /// The session that the request passed for, and the login under which it did.
    #[inline]
    pub(super) fn passed(&self) -> Option<(Handle, u64)> {
        match self.plain_pass() {
            Some(recent) => Some(recent.passed()),
            None => self.request().verdict.pass().map(|pass| (pass.handle, pass.login)),
        }
    }

    /// Notes the session's use, if the request passed.
    #[inline]
    pub(super) fn touch(&self) {
        match self.plain_pass() {
            Some(recent) => recent.touch(self.gate()),
            None => self.gate().touch(&self.request().verdict),
        }
    }

    #[cfg(feature = "actix-web")]
    pub(crate) fn has_secret_url(&self) -> bool {
        self.plain_pass().is_none() && self.request().has_secret_url
    }

    #[inline]
    pub(crate) fn gate(&self) -> &Gate {
        &self.guard.0
    }

    /// Whether a gate has judged `guard`'s cookie already. A second then stands aside.
    pub(crate) fn covers(&self, guard: &Guard) -> bool {
        self.gate().config.cookie == guard.0.config.cookie
            || self.outer.as_ref().is_some_and(|outer| outer.covers(guard))
    }

    #[inline]
    pub(crate) fn mark(&self, mark: Mark) {
        self.marks.fetch_or(mark as u16, Ordering::AcqRel);
    }

    #[inline]
    pub(crate) fn has(&self, mark: Mark) -> bool {
        self.marks.load(Ordering::Acquire) & mark as u16 != 0
    }

    /// Whether advice has left the gate nothing to do.
    #[inline]
    pub(super) fn is_unmarked(&self) -> bool {
        const IDLE: u16 = Mark::Watched as u16
            | Mark::TookSessions as u16
            | Mark::Authenticated as u16
            | Mark::Decided as u16
            | Mark::Reported as u16
            | Mark::Https as u16
            | Mark::Confirmed as u16;
        self.marks.load(Ordering::Acquire) & !IDLE == 0
    }

    pub(crate) fn emit(&self, kind: EventKind) {
        self.gate().emit(kind, self.request().verdict.key(), self.request().client.address);
    }

    pub(crate) fn name(&self, user: Digest) {
        self.details.lock().get_or_insert_default().user = Some(user);
        self.mark(Mark::Named);
    }

    pub(crate) fn issue(&self, token: Token) {
        self.details.lock().get_or_insert_default().tokens.push(token);
        self.mark(Mark::Issued);
    }

    pub(super) fn tokens(&self) -> Vec<Token> {
        self.details.lock().as_ref().map(|details| details.tokens.clone()).unwrap_or_default()
    }

    pub(crate) fn named(&self) -> Option<Digest> {
        self.has(Mark::Named).then(|| self.details.lock().as_ref()?.user)?
    }

    /// `Ok` in report mode, where the refusal is only an event.
    pub(crate) fn refuse(&self, reason: Reason, html: bool) -> Result<(), Refusal> {
        if self.gate().config.enforces() {
            return Err(self.record(self.gate().refusal(reason, html)));
        }
        // Enforcement would have stopped at the first.
        if !self.has(Mark::Reported) && !self.gate().config.is_off() {
            self.mark(Mark::Reported);
            self.emit(EventKind::Refused(reason));
        }
        Ok(())
    }

    pub(crate) fn record(&self, refusal: Refusal) -> Refusal {
        self.emit(EventKind::Refused(refusal.reason()));
        self.details.lock().get_or_insert_default().refusal = Some(refusal.clone());
        self.mark(Mark::Refused);
        refusal
    }

    pub(crate) fn refusal(&self) -> Option<Refusal> {
        self.has(Mark::Refused).then(|| self.details.lock().as_ref()?.refusal.clone())?
    }

    /// Whether the session has been logged in or out since the verdict.
    pub(crate) async fn is_stale(&self) -> Result<bool, StoreError> {
        let Some((handle, passed_under)) = self.passed() else { return Ok(false) };
        let login = match &self.gate().local {
            Some(map) => map.peek(handle, |session| session.login),
            None if self.judged_at.is_some_and(|at| at.elapsed() < STILL_FRESH) => {
                return Ok(false);
            }
            None => self.gate().store.load(handle).await?.map(|stored| stored.session.login),
        };
        let is_stale = login != Some(passed_under);
        if is_stale {
            self.gate().forget_passes(handle);
        }
        Ok(is_stale)
    }

    /// Asks the gate to drop the application's future and send the recorded refusal.
    pub(crate) fn abandon(&self) {
        self.mark(Mark::Abandoned);
        let gate = self.details.lock().as_mut().and_then(|details| details.gate.take());
        if let Some(gate) = gate {
            gate.wake();
        }
    }

    /// For a gate whose application is pending: the refusal to send instead, if there is one.
    pub(crate) fn abandoned(&self, gate: &Waker) -> Option<Refusal> {
        self.passed()?;
        // Middleware may run the handler in another task, which then has to wake this one.
        self.details.lock().get_or_insert_default().gate = Some(gate.clone());
        self.has(Mark::Abandoned).then(|| self.refusal())?
    }
}
