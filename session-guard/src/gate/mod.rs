//! The gate: the one place where the rules meet the store, the clock and the log. It decides nothing.
//!
//! An adapter calls [`let_in`], hands the [`Exchange`] to the application with the request, and calls
//! [`let_out`] with the response.

mod cutoff;
mod events;
mod exchange;
mod guard;
mod setup;
mod summary;
mod way_in;
mod way_out;

pub(crate) use crate::store::Ended;
pub(crate) use cutoff::Cutoff;
pub(crate) use exchange::{Exchange, current, exchange_in};
pub(crate) use guard::users;
pub use guard::{Builder, Guard, SessionInfo};
pub(crate) use way_in::{Entry, LookingUp, MAX_DRAINED, begin, let_in, resume};
pub(crate) use way_out::{Amending, let_out};

use crate::base::clock::Clock;
use crate::base::error::{Error, StoreError};
use crate::base::event::EventKind;
use crate::base::reason::Reason;
use crate::base::time::Now;
use crate::session::{Request, Rules};
use crate::settings::Config;
use crate::store::{Opened, Store};
use crate::wire::pages::PageHook;
use crate::wire::refusal::RefusalHook;
use events::{EventHook, Events};
use setup::Setup;
use std::net::IpAddr;
use std::sync::Arc;
use way_in::Addresses;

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
    pub(crate) store: Arc<Store>,
    events: Arc<Events>,
    addresses: Addresses,
    setup: Setup,
    clock: Option<Clock>,
}

impl Gate {
    fn new(config: Config, opened: Opened, hooks: Hooks) -> Result<Self, Error> {
        let events = Arc::new(Events::new(&config, &hooks));
        let for_faults = events.clone();
        let store = Store::new(opened, &config, hooks.clock.clone(), move |fault| {
            for_faults.emit_fault(fault)
        });
        Ok(Self {
            addresses: Addresses::new(&config)?,
            rules: Rules::new(config, store.records_use_lazily(), hooks.on_refusal, hooks.on_page),
            setup: Setup::default(),
            clock: hooks.clock,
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

    /// For what keeps a request from the application, or its ID.
    fn emit_about(&self, kind: EventKind, request: &Request) {
        // Beside a cookie that passes, it is about the one that was withheld.
        let aside = request
            .set_aside
            .filter(|it| kind == EventKind::Withheld(it.0) && request.verdict.failure().is_none());
        let session = aside.map(|it| it.1).or(request.verdict.key());
        let bound = request.verdict.foreign().and_then(|foreign| foreign.bound);
        let reference = self.rules.reference(request);
        if kind == EventKind::Refused(Reason::BadDpopProof)
            && let Some(why) = request.unusable_dpop()
        {
            self.setup.saw_unusable_dpop(why, self.rules.reference(request));
        }
        self.events.emit_with_reference(kind, (session, bound), request.client.address, reference);
    }

    /// Makes an event of a fault that belongs to no request.
    fn reported<T>(&self, outcome: Result<T, StoreError>) -> Result<T, StoreError> {
        outcome.inspect_err(|fault| self.events.emit_fault(fault.clone()))
    }

    /// Events are made on the request's own task, never on a store's thread.
    fn announce(&self, applied: &crate::store::Applied, address: Option<IpAddr>) {
        for key in &applied.evicted {
            self.events.emit(EventKind::Evicted, Some(*key), None);
        }
        if let Some(cause) = applied.ended {
            self.events.emit(EventKind::Ended(cause), applied.key, address);
        }
    }
}

fn random() -> crate::session::Random {
    let bits: [u8; 64] = crate::base::secret::random();
    let [proof, offer, salt, enrolment] = std::array::from_fn(|part| bits.as_chunks().0[part]);
    crate::session::Random { serial: crate::base::time::serial(), proof, offer, salt, enrolment }
}

fn split(
    mut outcome: crate::session::Outcome,
) -> (crate::store::Proposal, crate::session::Outcome) {
    let proposal = crate::store::Proposal {
        marker: outcome.marker.take().map(|marker| *marker),
        change: std::mem::take(&mut outcome.change),
        then_find: outcome.duplicate_ids().to_vec(),
    };
    (proposal, outcome)
}
