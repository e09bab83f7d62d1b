//! The gate: the one place where the rules meet the store, the clock and the log. It decides nothing.
//!
//! An adapter calls [`let_in`], hands the [`Exchange`] to the application with the request, and calls
//! [`let_out`] with the response.

pub(crate) mod commit;
mod exchange;
mod guard;
mod report;
mod setup;
mod streams;
mod way_in;
mod way_out;

pub(crate) use exchange::{Exchange, current, exchange_in};
pub(crate) use guard::users;
pub use guard::{Builder, Guard, SessionInfo};
pub(crate) use streams::{Cutoff, Ended};
pub(crate) use way_in::{Entry, LookingUp, MAX_DRAINED, begin, let_in, resume};
pub(crate) use way_out::{Amending, let_out};

use crate::base::clock::Clock;
use crate::base::error::{Error, StoreError};
use crate::base::event::{Event, EventKind, SessionKey};
use crate::base::log::Log;
use crate::base::reason::Reason;
use crate::base::time::Now;
use crate::session::{Request, Rules};
use crate::settings::{Config, Mode};
use crate::store::{StandIn, Store, Table};
use crate::wire::pages::PageHook;
use crate::wire::refusal::RefusalHook;
use commit::Queues;
use report::Report;
use setup::Setup;
use std::net::IpAddr;
use std::sync::Arc;
use streams::Streams;
use way_in::Addresses;

type EventHook = Arc<dyn Fn(&Event) + Send + Sync>;

#[derive(Clone, Default)]
pub(crate) struct Hooks {
    pub(crate) clock: Option<Clock>,
    pub(crate) on_refusal: Option<RefusalHook>,
    pub(crate) on_page: Option<PageHook>,
    pub(crate) on_event: Option<EventHook>,
}

/// What all the requests of one guard share. Each changes the count of its `Arc`, so the alignment
/// keeps that count off the cache lines that they only read.
#[repr(align(128))]
pub(crate) struct Gate {
    pub(crate) rules: Rules,
    store: Arc<dyn Store>,
    /// The sessions that can be judged without waiting.
    table: Option<Arc<Table>>,
    /// That table has them all.
    is_local: bool,
    addresses: Addresses,
    queues: Queues,
    setup: Setup,
    /// In report mode.
    report: Option<Box<Report>>,
    streams: Arc<Streams>,
    hooks: Hooks,
    log: Log,
}

impl Gate {
    fn new(config: Config, store: Arc<dyn Store>, hooks: Hooks) -> Result<Self, Error> {
        let (streams, is_local) = (Arc::<Streams>::default(), store.local().is_some());
        store.local().inspect(|map| map.tell(Arc::downgrade(&streams) as _));
        Ok(Self {
            addresses: Addresses::new(&config)?,
            report: (config.mode == Mode::Report).then(Box::default),
            rules: Rules::new(config, !is_local, hooks.on_refusal.clone(), hooks.on_page.clone()),
            table: store.table().cloned(),
            is_local,
            queues: Queues::default(),
            setup: Setup::default(),
            log: Log::default(),
            streams,
            store,
            hooks,
        })
    }

    #[inline]
    pub(crate) fn config(&self) -> &Config {
        &self.rules.config
    }

    #[inline]
    pub(crate) fn now(&self) -> Now {
        Now::read(self.hooks.clock.as_ref())
    }

    fn emit(&self, kind: EventKind, session: Option<u64>, address: Option<IpAddr>) {
        self.publish(&self.event(kind, session, address));
    }

    /// For what keeps a request from the application, or its ID.
    fn emit_about(&self, kind: EventKind, request: &Request) {
        // Beside a cookie that passes, it is about the one that was withheld.
        let aside = request
            .set_aside
            .filter(|it| kind == EventKind::Withheld(it.0) && request.verdict.failure().is_none());
        let session = aside.map(|it| it.1).or(request.verdict.key());
        let bound = request.verdict.foreign().and_then(|foreign| foreign.bound);
        let reference = Some(self.rules.reference(request));
        if kind == EventKind::Refused(Reason::BadDpopProof)
            && let Some(why) = request.unusable_dpop()
        {
            self.setup.saw_unusable_dpop(why, self.rules.reference(request));
        }
        self.publish(&Event {
            bound,
            reference,
            ..self.event(kind, session, request.client.address)
        });
    }

    fn event(&self, kind: EventKind, session: Option<u64>, address: Option<IpAddr>) -> Event {
        let enforced = self.config().enforces() || kind == EventKind::Refused(Reason::Advice);
        let bound = if let EventKind::Moved { from, .. } = kind { from } else { None };
        Event { kind, session: session.map(SessionKey), address, bound, reference: None, enforced }
    }

    fn publish(&self, event: &Event) {
        self.report.as_ref().inspect(|report| report.saw_event(event));
        self.log.event(event, || self.now());
        if let Some(hook) = &self.hooks.on_event {
            hook(event);
        }
    }

    /// Makes an event of a fault that belongs to no request.
    pub(crate) fn reported<T>(&self, outcome: Result<T, StoreError>) -> Result<T, StoreError> {
        outcome.inspect_err(|error| self.report(error.clone()))
    }
}

impl StandIn for Gate {
    fn store(&self) -> &dyn Store {
        &*self.store
    }

    fn hashing(&self) -> crate::base::secret::Hashing {
        self.config().hashing()
    }

    fn now(&self) -> Now {
        self.now()
    }

    fn report(&self, error: StoreError) {
        self.emit(EventKind::StoreFault(error), None, None);
    }
}
