//! What a live site needs beyond the rules: timeouts, a user's sessions, floods, roll-out, audit.

mod counters;
mod events;
mod floods;
mod fresh;
mod going_live;
mod naming;
mod renaming;
mod report;
mod sessions_page;
mod summary;
mod support;
mod tags;
mod timeouts;
mod under_way;
mod unguarded;
mod users;

use std::sync::mpsc::{self, Receiver};
use std::time::Duration;

use session_guard::{Builder, Event, EventKind};
use session_guard_tests::{Site, Target};

/// What the event hook has been given.
struct Heard(Receiver<Event>);

impl Heard {
    fn take(&self) -> Vec<Event> {
        self.0.try_iter().collect()
    }

    fn kinds(&self) -> Vec<EventKind> {
        self.take().into_iter().map(|event| event.kind).collect()
    }
}

fn hooked(target: Target, configure: impl FnOnce(Builder) -> Builder) -> (Site, Heard) {
    let (sender, events) = mpsc::channel();
    let hook = move |event: &Event| drop(sender.send(event.clone()));
    (Site::with(target, |builder| configure(builder).on_event(hook)), Heard(events))
}

fn seconds(count: u64) -> Duration {
    Duration::from_secs(count)
}
