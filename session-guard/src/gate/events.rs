//! Telling the log, the application's `on_event` and report mode's summary what the guard has decided.

use super::Hooks;
use super::summary::Summary;
use crate::base::clock::Clock;
use crate::base::error::StoreError;
use crate::base::event::{Event, EventKind, Reference, SessionKey};
use crate::base::log::Log;
use crate::base::reason::Reason;
use crate::base::time::Now;
use crate::session::Subject;
use crate::settings::{Mode, Settings};
use std::net::IpAddr;
use std::sync::Arc;

pub(super) type EventHook = Arc<dyn Fn(&Event) + Send + Sync>;

pub(super) struct Events {
    mode: Mode,
    log: Log,
    hook: Option<EventHook>,
    clock: Option<Clock>,
    /// Only in report mode.
    pub(super) summary: Option<Arc<Summary>>,
}

impl Events {
    pub(super) fn new(settings: &Settings, hooks: &Hooks) -> Self {
        Self {
            mode: settings.mode,
            log: Log::default(),
            hook: hooks.on_event.clone(),
            clock: hooks.clock.clone(),
            summary: (settings.mode == Mode::Report).then(|| Summary::start(hooks.clock.as_ref())),
        }
    }

    /// For something that the client at `address` has brought about for the `session` with this key.
    pub(super) fn emit(&self, kind: EventKind, session: Option<u64>, address: Option<IpAddr>) {
        self.publish(&self.event(kind, session, address));
    }

    /// For a request that was refused, lost an ID or met a fault.
    pub(super) fn emit_about(&self, kind: EventKind, subject: &Subject, reference: Reference) {
        let session = subject.other_session.or(subject.session);
        let event = self.event(kind, session, subject.address);
        self.publish(&Event { bound: subject.home, reference: Some(reference), ..event });
    }

    /// For a fault that belongs to no request.
    pub(super) fn emit_fault(&self, fault: StoreError) {
        self.emit(EventKind::StoreFault(fault), None, None);
    }

    fn event(&self, kind: EventKind, session: Option<u64>, address: Option<IpAddr>) -> Event {
        // The application's own advice refuses in report mode too.
        let enforced = self.mode == Mode::Enforce || kind == EventKind::Refused(Reason::Advice);
        let bound = if let EventKind::Moved { from, .. } = kind { from } else { None };
        Event { kind, session: session.map(SessionKey), address, bound, reference: None, enforced }
    }

    fn publish(&self, event: &Event) {
        if let Some(summary) = &self.summary {
            summary.saw_event(event);
        }
        self.log.event(event, || Now::read(self.clock.as_ref()));
        if let Some(hook) = &self.hook {
            hook(event);
        }
    }
}
