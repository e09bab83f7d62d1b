//! The gate: the one place where the rules meet the store, the clock and the log. It decides nothing.
//!
//! An adapter calls [`let_in`], hands the [`Exchange`] to the application with the request, and calls
//! [`let_out`] with the response.

#[cfg(any(unix, feature = "cli"))]
pub(crate) mod admin;
mod cutoff;
mod events;
mod exchange;
mod guard;
mod isolations;
mod memory;
mod sessions_page;
mod setup;
mod summary;
mod unguarded;
mod way_in;
mod way_out;

pub(crate) use crate::store::Ended;
pub(crate) use cutoff::Cutoff;
pub(crate) use exchange::{Exchange, current, exchange_in};
pub(crate) use guard::users;
pub use guard::{Builder, Guard, SessionInfo, Stats};
pub(crate) use way_in::{Entry, LookingUp, begin, let_in, resume};
pub(crate) use way_out::{Amending, let_out};

use crate::base::clock::Clock;
use crate::base::error::{Error, StoreError};
use crate::base::event::{EventKind, Reference};
use crate::base::reason::Reason;
use crate::base::time::Now;
use crate::base::{secret, time};
use crate::session::{Judged, Random, Rules, Subject};
use crate::settings::Config;
use crate::store::{Applied, Opened, Store};
use crate::wire::head::RequestHead;
use crate::wire::isolation::Isolation;
use crate::wire::pages::{PageHook, Style};
use crate::wire::refusal::{Refusal, RefusalHook};
use events::{EventHook, Events};
use isolations::Isolations;
use memory::Memory;
use setup::Setup;
use std::net::IpAddr;
use std::sync::Arc;
use unguarded::Unguarded;
use way_in::Addresses;

#[derive(Clone, Default)]
pub(crate) struct Hooks {
    pub(crate) clock: Option<Clock>,
    pub(crate) on_refusal: Option<RefusalHook>,
    pub(crate) on_page: Option<PageHook>,
    pub(crate) on_event: Option<EventHook>,
}

/// What all the requests of one guard share.
///
/// Each request changes the count of its `Arc`. The alignment keeps that count off the cache lines that requests
/// only read.
#[repr(align(128))]
pub(crate) struct Gate {
    rules: Rules,
    pub(crate) store: Arc<Store>,
    memory: Memory,
    isolations: Option<Box<Isolations>>,
    events: Arc<Events>,
    addresses: Addresses,
    setup: Setup,
    unguarded: Unguarded,
    style: Arc<Style>,
    clock: Option<Clock>,
    /// Set once the guard is whole, since an order may come at once.
    #[cfg(unix)]
    admin_socket: std::sync::OnceLock<admin::socket::Listening>,
}

impl Gate {
    fn new(config: Config, opened: Opened, hooks: Hooks) -> Result<Self, Error> {
        let events = Arc::new(Events::new(&config, &hooks));
        let for_faults = events.clone();
        let on_fault = move |fault| for_faults.emit_fault(fault);
        let store = Store::new(opened, &config, hooks.clock.clone(), on_fault);
        Ok(Self {
            addresses: Addresses::new(&config)?,
            memory: Memory::new(&config),
            isolations: Isolations::new(&config),
            style: Arc::new(Style {
                on_refusal: hooks.on_refusal,
                on_page: hooks.on_page,
                base_path: config.base_path.clone(),
                login_url: config.login_url.clone(),
            }),
            rules: Rules { config, records_use_lazily: store.records_use_lazily() },
            setup: Setup::default(),
            unguarded: Unguarded::default(),
            clock: hooks.clock,
            #[cfg(unix)]
            admin_socket: std::sync::OnceLock::new(),
            events,
            store,
        })
    }

    #[inline]
    pub(crate) fn config(&self) -> &Config {
        &self.rules.config
    }

    #[inline]
    pub(crate) fn now(&self) -> Now {
        Now::read(self.clock.as_ref())
    }

    /// Gives a refusal the application's `on_refusal`, `on_page` and `login_url`.
    pub(crate) fn styled(&self, refusal: Refusal) -> Refusal {
        refusal.in_style(&self.style)
    }

    /// The policies for the guard's own answer to this request.
    fn isolation(&self, head: &impl RequestHead) -> Isolation {
        let known = self.isolations.as_ref();
        known.map(|known| known.for_request(head, &self.config().base_path)).unwrap_or_default()
    }

    /// The code that the refusal of `request` shows, and that its lines in the log have too.
    fn reference(&self, request: &Judged) -> Reference {
        self.memory.reference(&request.subject())
    }

    /// For a request that is refused, loses an ID or meets a fault.
    fn emit_about(&self, kind: EventKind, request: &Judged) {
        if kind == EventKind::Refused(Reason::BadDpopProof)
            && let Some(why) = request.unusable_dpop()
        {
            self.setup.saw_unusable_dpop(why, self.reference(request));
        }
        self.emit_about_subject(kind, &request.subject());
    }

    fn emit_about_subject(&self, kind: EventKind, subject: &Subject) {
        self.events.emit_about(kind, subject, self.memory.reference(subject));
    }

    /// Makes an event of a fault that belongs to no request.
    fn reported<T>(&self, outcome: Result<T, StoreError>) -> Result<T, StoreError> {
        outcome.inspect_err(|fault| self.events.emit_fault(fault.clone()))
    }

    /// Emits what a write has done, for the client at `address`. The store does not do that itself, because the
    /// application's `on_event` must run on the request's own task.
    fn announce(&self, applied: &Applied, address: Option<IpAddr>) {
        for key in &applied.evicted {
            self.events.emit(EventKind::Evicted, Some(*key), None);
        }
        if let Some(cause) = applied.ended {
            self.events.emit(EventKind::Ended(cause), applied.key, address);
        }
    }
}

/// Draws all that one rule may need, in one call to the operating system.
fn draw_random() -> Random {
    let bytes: [u8; 64] = secret::random();
    let (parts, _) = bytes.as_chunks();
    Random {
        serial: time::serial(),
        proof: parts[0],
        offer: parts[1],
        salt: parts[2],
        enrolment: parts[3],
    }
}
