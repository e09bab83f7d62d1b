//! What all the requests of one guard share.

use super::address::Addresses;
use super::commit::Queues;
use super::lane::Lane;
use super::noted::Noted;
use super::repeats::Repeats;
use super::setup::Setup;
use super::streams::Streams;
use crate::base::clock::Clock;
use crate::base::error::{Error, StoreError};
use crate::base::event::{Event, EventKind, SessionKey};
use crate::base::log::Log;
use crate::base::reason::Reason;
use crate::base::time::Now;
use crate::session::{Pass, Scopes, Verdict};
use crate::settings::Config;
use crate::store::{SessionMap, StandIn, Store};
use crate::wire::cookie::Scope;
use crate::wire::refusal::{Refusal, RefusalHook, Style};
use parking_lot::RwLock;
use std::net::IpAddr;
use std::sync::Arc;

/// How many different sets of scopes the sessions of one application are likely to have.
const SHARED_SCOPES: usize = 8;

type EventHook = Arc<dyn Fn(&Event) + Send + Sync>;

#[derive(Clone, Default)]
pub(crate) struct Hooks {
    pub(crate) clock: Option<Clock>,
    pub(crate) on_refusal: Option<RefusalHook>,
    pub(crate) on_event: Option<EventHook>,
}

pub(crate) struct Gate {
    pub(crate) config: Config,
    pub(crate) store: Arc<dyn Store>,
    /// The map that answers every read of the store, if there is one.
    pub(super) local: Option<SessionMap>,
    pub(super) lane: Option<Lane>,
    pub(super) can_fail: bool,
    pub(super) addresses: Addresses,
    pub(super) repeats: Repeats,
    pub(super) queues: Queues,
    pub(super) noted: Noted,
    pub(super) setup: Setup,
    pub(super) streams: Arc<Streams>,
    hooks: Hooks,
    style: Arc<Style>,
    log: Log,
    /// Where the application last issued its cookie.
    usual_scopes: RwLock<Option<Arc<Scopes>>>,
    shared_scopes: RwLock<Vec<Arc<Scopes>>>,
}

impl Gate {
    pub(super) fn new(config: Config, store: Arc<dyn Store>, hooks: Hooks) -> Result<Self, Error> {
        let streams = Arc::<Streams>::default();
        if let Some(map) = store.local() {
            map.tell(Arc::downgrade(&streams) as _);
        }
        Ok(Self {
            streams,
            local: store.local().cloned(),
            lane: Lane::new(&*store, &config),
            can_fail: store.can_fail(),
            addresses: Addresses::new(&config)?,
            repeats: Repeats::default(),
            queues: Queues::default(),
            noted: Noted::default(),
            setup: Setup::default(),
            style: Arc::new(Style {
                hook: hooks.on_refusal.clone(),
                base_path: config.base_path.clone(),
                login_url: config.login_url.clone(),
            }),
            log: Log::default(),
            usual_scopes: RwLock::default(),
            shared_scopes: RwLock::default(),
            config,
            store,
            hooks,
        })
    }

    #[inline]
    pub(crate) fn now(&self) -> Now {
        Now::read(self.hooks.clock.as_ref())
    }

    pub(crate) fn refusal(&self, reason: Reason, html: bool) -> Refusal {
        Refusal::new(reason, html, Some(&self.style))
    }

    pub(crate) fn emit(&self, kind: EventKind, session: Option<u64>, address: Option<IpAddr>) {
        let enforced = self.config.enforces() || kind == EventKind::Refused(Reason::Advice);
        let event = Event { kind, session: session.map(SessionKey), address, enforced };
        self.log.event(&event, || self.now());
        if let Some(hook) = &self.hooks.on_event {
            hook(&event);
        }
    }

    /// Notes that a request has passed.
    #[inline]
    pub(super) fn touch(&self, verdict: &Verdict) {
        if let Verdict::Pass(Pass { handle, touch: Some(touch), .. }) = verdict {
            if self.local.is_none() && touch.is_worth_a_write() {
                self.noted.add(handle.key, *touch);
            }
            self.store.touch(*handle, *touch);
        }
    }

    /// Makes an event of a fault that belongs to no request.
    pub(crate) fn reported<T>(&self, outcome: Result<T, StoreError>) -> Result<T, StoreError> {
        outcome.inspect_err(|error| self.emit(EventKind::StoreFault(error.clone()), None, None))
    }

    /// Remembers that the application has issued its cookie in `scopes`.
    pub(super) fn saw_issued<'a>(&self, scopes: impl Iterator<Item = &'a Scope>) {
        let mut seen = Arc::new(Scopes::guessed(&self.config.cookie, scopes.cloned()));
        if !seen.known.is_empty() && self.usual_scopes.read().as_ref() != Some(&seen) {
            self.share(&mut seen);
            *self.usual_scopes.write() = Some(seen);
        }
    }

    /// The best guess at where a browser keeps the cookie.
    pub(super) fn usual_scopes(&self) -> Arc<Scopes> {
        let name = &self.config.cookie;
        let assumed = || Arc::new(Scopes::guessed(name, [Scope::assumed(name)]));
        self.usual_scopes.read().clone().unwrap_or_else(assumed)
    }

    /// Replaces `scopes` by an equal copy that other sessions hold, to save memory.
    pub(super) fn share(&self, scopes: &mut Arc<Scopes>) {
        if let Some(equal) = self.shared_scopes.read().iter().find(|shared| *shared == scopes) {
            return scopes.clone_from(equal);
        }
        let mut shared = self.shared_scopes.write();
        shared.truncate(SHARED_SCOPES - 1);
        shared.insert(0, scopes.clone());
    }
}

impl StandIn for Gate {
    fn store(&self) -> &dyn Store {
        &*self.store
    }

    fn now(&self) -> Now {
        self.now()
    }

    fn report(&self, error: StoreError) {
        self.emit(EventKind::StoreFault(error), None, None);
    }
}
