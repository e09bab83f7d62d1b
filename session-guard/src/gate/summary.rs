//! Report mode's summary: whether it is safe to enforce. It counts sessions, since one client that has moved
//! is reported on every request.

use crate::base::clock::Clock;
use crate::base::event::{Cause, Event, EventKind};
use crate::base::log;
use crate::base::reason::Reason;
use crate::base::secret::Digest;
use crate::base::time::{Now, Seconds};
use crate::session::{Judged, Report};
use crate::wire::ids::Carrier;
use crate::wire::sent::Source;
use parking_lot::Mutex;
use std::collections::{BTreeMap, HashSet};
use std::fmt::Write;
use std::net::IpAddr;
use std::sync::{Arc, Weak};
use std::thread;
use std::time::Duration;

/// The first summary comes soon. Each later one waits twice as long, up to an hour.
const FIRST: Seconds = 60;
const LONGEST: Seconds = 60 * 60;

/// Each count stops here, which bounds the memory.
const MOST: usize = 1_000_000;

const NEVER_STOPS: &str = " Adoptions are not dying down. If that goes on, the application makes IDs that the guard \
    does not see issued, and enforcement would withhold them: put `#[on_issue]` on the function that makes each token, \
    and name API keys in `other_tokens`.";

/// The reason under which a session counts if only a refresh would move it.
const MUST_REFRESH: &str = "must_refresh";

const MAY_NOT_REFRESH: &str = " Those under must_refresh have moved, and would get 401. Clients that do not refresh on 401 \
    will be logged out, and report mode cannot tell which those are. To find out, log each kind of client in at a test \
    server that enforces, change its network, and see whether it carries on.";

pub(super) struct Summary(Mutex<Period>);

#[derive(Default)]
struct Period {
    began: Seconds,
    length: Seconds,
    /// The gate has been inside another, which keeps the sessions and writes the summary about them.
    is_inner: bool,
    /// The keys of all sessions that have made a request.
    seen: HashSet<u64>,
    /// Those whom enforcement would log out, by reason.
    logged_out: BTreeMap<&'static str, HashSet<Whom>>,
    /// The sessions and clients that have sent a request which enforcement would refuse, by reason.
    refused: BTreeMap<&'static str, HashSet<Whom>>,
    /// The sessions that were foreign, but that have a key.
    moving: HashSet<u64>,
    /// The unknown IDs that were bound to their clients, by the setting that names their carrier.
    adopted: BTreeMap<&'static str, HashSet<Digest>>,
    /// How many IDs were adopted an hour, in the period before this one.
    adopted_an_hour: usize,
}

#[derive(PartialEq, Eq, Hash)]
enum Whom {
    Session(u64),
    /// The address of a request that has no session, such as a first login, or any request while the store is down.
    Client(Option<IpAddr>),
}

fn add<T: Eq + std::hash::Hash>(set: &mut HashSet<T>, item: T) {
    if set.len() < MOST {
        set.insert(item);
    }
}

/// How many there are in all, and a text such as `3 (no_proof 1, other_network 2)`.
fn broken_down<T: Eq + std::hash::Hash>(kinds: &BTreeMap<&str, HashSet<T>>) -> (usize, String) {
    let count = kinds.values().flatten().collect::<HashSet<_>>().len();
    let each: Vec<_> = kinds.iter().map(|(kind, all)| format!("{kind} {}", all.len())).collect();
    (count, if count == 0 { "0".into() } else { format!("{count} ({})", each.join(", ")) })
}

impl Summary {
    /// A thread writes each summary when it is due, since an idle server has no request to do that. A test's `clock`
    /// moves only when the test says so, and then the next request writes it.
    pub(super) fn start(clock: Option<&Clock>) -> Arc<Self> {
        let summary = Arc::new(Self::since(Now::read(clock).passed));
        if clock.is_none() {
            let weak = Arc::downgrade(&summary);
            let thread = thread::Builder::new().name("session-guard-summary".into());
            // If there is no thread to be had, requests still write it.
            let _ = thread.spawn(move || write_when_due(&weak, |text| log::always(text)));
        }
        summary
    }

    fn since(began: Seconds) -> Self {
        Self(Mutex::new(Period { began, length: FIRST, ..Period::default() }))
    }

    pub(super) fn saw_outer_gate(&self) {
        self.0.lock().is_inner = true;
    }

    /// Also writes the summary, if one is due.
    pub(super) fn saw_request(&self, request: &Judged) {
        let mut period = self.0.lock();
        let summary = period.close_if_over(request.arrived);
        if let Some(key) = request.verdict.key() {
            add(&mut period.seen, key);
        }
        match request.verdict.foreign() {
            Some(foreign) if foreign.must_refresh() => {
                add(
                    period.logged_out.entry(MUST_REFRESH).or_default(),
                    Whom::Session(foreign.handle.key),
                );
            }
            Some(foreign) if foreign.can_move() => add(&mut period.moving, foreign.handle.key),
            Some(foreign) => {
                // What looks like a visitor may have logged in before the guard was deployed.
                let why =
                    if foreign.is_visitor { "no_login_seen" } else { foreign.reason.as_str() };
                add(period.logged_out.entry(why).or_default(), Whom::Session(foreign.handle.key));
            }
            None => {}
        }
        drop(period);
        if let Some(text) = summary {
            log::always(&text);
        }
    }

    pub(super) fn saw_event(&self, Event { kind, session, address, .. }: &Event) {
        let period = &mut *self.0.lock();
        let kinds = match kind {
            EventKind::Bound if let Some(key) = session => return add(&mut period.seen, key.0),
            EventKind::Ended(Cause::ProofReused | Cause::TokenReused | Cause::Move) => {
                &mut period.logged_out
            }
            EventKind::Refused(reason) if !reason.is_foreign() && *reason != Reason::Advice => {
                &mut period.refused
            }
            _ => return,
        };
        let whom = session.map_or(Whom::Client(*address), |key| Whom::Session(key.0));
        add(kinds.entry(kind.names().1).or_default(), whom);
    }

    pub(super) fn saw_response(&self, request: &Judged, report: &Report) {
        for adopted in report.sent.issued.iter().filter(|issued| issued.source == Source::UNSEEN) {
            let presented = request.ids.iter().find(|judged| judged.id == adopted.id);
            let carrier = match presented.map(|judged| judged.carrier) {
                Some(Carrier::Cookie) => "cookie",
                Some(Carrier::Linked(_)) => "linked_cookies",
                Some(Carrier::Url) => "token_params",
                Some(Carrier::Field) => "token",
                _ => "token_headers",
            };
            add(self.0.lock().adopted.entry(carrier).or_default(), adopted.id);
        }
    }
}

/// Returns once the guard has been dropped.
fn write_when_due(summary: &Weak<Summary>, write: impl Fn(&str)) {
    while let Some(summary) = summary.upgrade() {
        let text = summary.0.lock().close_if_over(Now::read(None));
        drop(summary);
        if let Some(text) = text {
            write(&text);
        }
        thread::sleep(Duration::from_secs(1));
    }
}

impl Period {
    /// Begins the next period if this one is over, and then returns its summary.
    fn close_if_over(&mut self, now: Now) -> Option<String> {
        let elapsed = now.passed.saturating_sub(self.began);
        if elapsed < self.length {
            return None;
        }
        let minutes = elapsed / 60;
        let (count, adopted) = broken_down(&self.adopted);
        let mut text = format!(
            "report mode, the last {minutes} min: sessions seen: {}. Enforcement would log out: {}. It would refuse a request of: {}. \
             IDs adopted: {adopted}.",
            self.seen.len(),
            broken_down(&self.logged_out).1,
            broken_down(&self.refused).1
        );
        if !self.moving.is_empty() {
            let _ = write!(
                text,
                " Sessions that would sign and stay in after a move: {}.",
                self.moving.len()
            );
        }
        if self.logged_out.contains_key(MUST_REFRESH) {
            text.push_str(MAY_NOT_REFRESH);
        }
        let adopted_an_hour = (count * 60).div_ceil(minutes as usize);
        // IDs from before the guard was deployed are each adopted once, so the rate of adoptions should fall by at
        // least a quarter each hour. If it does not, the application keeps making IDs that the guard does not see.
        if elapsed >= LONGEST
            && self.adopted_an_hour > 0
            && 4 * adopted_an_hour > 3 * self.adopted_an_hour
        {
            text.push_str(NEVER_STOPS);
        }
        let length = LONGEST.min(elapsed.saturating_mul(2));
        // "Would log out: 0" from a gate that has judged nobody would be a false all-clear.
        let is_worth_writing = !(self.is_inner && self.seen.is_empty());
        *self = Self {
            began: now.passed,
            length,
            is_inner: self.is_inner,
            adopted_an_hour,
            ..Self::default()
        };
        is_worth_writing.then_some(text)
    }
}

#[cfg(test)]
mod tests {
    use super::{Arc, FIRST, Now, Summary, thread, write_when_due};

    #[test]
    fn a_summary_comes_without_a_request_and_the_thread_ends_with_its_guard() {
        let summary = Arc::new(Summary::since(Now::read(None).passed - FIRST));
        let weak = Arc::downgrade(&summary);
        let (sender, written) = std::sync::mpsc::channel();
        let writer = thread::spawn(move || {
            write_when_due(&weak, |text| sender.send(text.to_owned()).unwrap());
        });
        assert!(written.recv().unwrap().contains("sessions seen: 0."));
        drop(summary);
        writer.join().unwrap();
    }

    #[test]
    fn a_gate_inside_another_writes_no_empty_summary() {
        let summary = Summary::since(0);
        summary.saw_outer_gate();
        for passed in [FIRST, 10 * FIRST] {
            assert_eq!(summary.0.lock().close_if_over(Now { passed, stamp: passed }), None);
        }
    }
}
