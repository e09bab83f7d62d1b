//! The least gate that can drive the rules: its store is a list, and its clock a number.

mod way_in;
mod way_out;

use super::browser::Browser;
use super::request::{Parsed, Request, place_of};
use super::state;
use crate::base::event::EventKind;
use crate::base::moves::Decision;
use crate::base::time::{Now, Seconds};
use crate::session::record::fixtures::{at, settings};
use crate::session::{
    Admitted, Change, Handle, Notes, Random, Recent, Record, Redirect, Rules, Scopes, Session,
    Stored, Stray,
};
use crate::settings::Config;
use crate::wire::cookie::Scope;
use std::collections::HashMap;
use std::sync::Arc;

pub(super) const START: Seconds = 1_000_000;

pub(super) struct Site {
    rules: Rules,
    settings: String,
    /// The settings of a gate inside the first.
    inner: Option<Config>,
    decision: Option<Decision>,
    records: Vec<Stored>,
    now: Now,
    serial: u64,
    redirects: Redirects,
    strays: HashMap<Stray, Seconds>,
    held: HashMap<String, Running>,
    browser: Browser,
    /// What has come of the row so far.
    result: Vec<String>,
}

/// A request that the gate has let in.
struct Running {
    request: Admitted,
    notes: Notes,
    path: String,
}

/// Every redirect so far, with its path and its time.
#[derive(Default)]
struct Redirects(Vec<(Redirect, String, Seconds)>);

impl Recent for Redirects {
    fn redirects(&self, redirect: Redirect, path: &str, _: Option<&str>, now: Now) -> u8 {
        let recent = self.0.iter().filter(|(_, _, time)| now.passed < time + 10);
        recent.filter(|(own, url, _)| *own == redirect && url == path).count().try_into().unwrap()
    }

    fn usual_scopes(&self) -> Arc<Scopes> {
        Arc::new(Scopes::guessed("id", [Scope::assumed("id")]))
    }
}

impl Site {
    /// Two of the `list` are no real settings: `inner` begins those of an inner gate, and `shared` says that the
    /// store notes use lazily.
    pub(super) fn new(list: &str) -> Self {
        let (list, inner) =
            list.split_once("inner ").map_or((list, None), |(own, inner)| (own, Some(inner)));
        let own = list.trim_start_matches("shared").trim_matches([';', ' ']);
        Self {
            rules: Rules {
                config: Config::new(settings(own)).unwrap(),
                records_use_lazily: list.starts_with("shared"),
            },
            settings: own.into(),
            inner: inner.map(|list| Config::new(settings(list)).unwrap()),
            decision: None,
            records: Vec::new(),
            now: at(START),
            serial: 0,
            redirects: Redirects::default(),
            strays: HashMap::new(),
            held: HashMap::new(),
            browser: Browser::default(),
            result: Vec::new(),
        }
    }

    pub(super) fn play(&mut self, step: &str, answer: &str) -> Vec<String> {
        match step.split_once(' ').unwrap() {
            ("wait", seconds) => {
                self.now = at(self.now.passed + seconds.parse::<Seconds>().unwrap());
            }
            ("answer", name) => {
                let running = self.held.remove(name).unwrap();
                self.way_out(running, answer);
            }
            ("confirm", name) => self.confirm(name),
            ("show", parts) => self.show(parts),
            ("on_move", decision) => self.decide(decision),
            ("set", setting) => {
                self.settings =
                    format!("{}; {setting}", self.settings).trim_start_matches(';').into();
                let on_move = self.rules.config.on_move.take();
                self.rules.config = Config::new(settings(&self.settings)).unwrap();
                self.rules.config.on_move = on_move;
            }
            _ => self.serve(&Request::parse(step, &self.browser), answer),
        }
        std::mem::take(&mut self.result)
    }

    fn serve(&mut self, request: &Request, answer: &str) {
        let running = if request.is("rocket") {
            self.way_in(request, &Parsed(&request.head))
        } else {
            self.way_in(request, &request.head)
        };
        match (running, &request.hold) {
            (Some(running), Some(name)) => drop(self.held.insert(name.clone(), running)),
            (Some(running), None) => self.way_out(running, answer),
            (None, _) => {}
        }
    }

    fn confirm(&mut self, name: &str) {
        let request = &self.held[name].request;
        let session = request.verdict.key().and_then(|key| self.session(key));
        let holds = session.is_some_and(|session| self.rules.confirm(request, session, self.now));
        self.say(if holds { "holds" } else { "superseded" });
    }

    fn show(&mut self, parts: &str) {
        for (_, session) in Stored::sessions(&self.records) {
            let parts = parts.split_whitespace().map(|part| state::describe(session, part));
            self.result.push(format!("[{}]", parts.collect::<Vec<_>>().join("; ")));
        }
    }

    fn decide(&mut self, word: &str) {
        let all =
            [Decision::Usual, Decision::Refuse, Decision::Limit, Decision::Allow, Decision::End];
        self.decision =
            all.into_iter().find(|decision| format!("{decision:?}").eq_ignore_ascii_case(word));
        self.rules.config.on_move =
            Some(Arc::new(|_| unreachable!("only the gate calls the hook")));
    }

    fn say(&mut self, word: impl Into<String>) {
        self.result.push(word.into());
    }

    fn emit(&mut self, kind: &EventKind) {
        let (event, reason) = kind.names();
        self.say(match kind {
            EventKind::Bound | EventKind::Renewed => event.into(),
            EventKind::Moved { from, to, .. } => {
                format!("moved {} > {}", place_of(*from), place_of(Some(*to)))
            }
            _ => format!("{event} {reason}"),
        });
    }

    fn session(&self, key: u64) -> Option<&Session> {
        self.records.iter().find(|stored| stored.handle.key == key)?.record.session()
    }

    fn draw(&mut self) -> Random {
        self.serial += 2;
        let bits = |part: u128| (u128::from(self.serial) << 8 | part).to_be_bytes();
        Random {
            serial: self.serial,
            proof: bits(1),
            offer: bits(2),
            salt: bits(3),
            enrolment: bits(4),
        }
    }

    fn insert(&mut self, record: Record) {
        let stored = Stored { handle: Handle { key: record.key(), slot: 0 }, record };
        match self.records.iter_mut().find(|old| old.handle == stored.handle) {
            Some(old) => *old = stored,
            None => self.records.push(stored),
        }
    }

    /// Stores a `change` to the session `key`.
    fn write(&mut self, key: Option<u64>, change: Change) {
        match change {
            Change::None => {}
            Change::Save(session) => self.insert(Record::Session(*session)),
            Change::End(cause) => {
                if key.is_some_and(|key| self.session(key).is_some()) {
                    self.records.retain(|stored| Some(stored.handle.key) != key);
                    self.emit(&EventKind::Ended(cause));
                }
            }
        }
    }
}
