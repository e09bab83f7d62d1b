//! Playing steps: one request's way from a client through the guard to the application and back.

use super::ann::Ann;
use super::app::{Answer, App, ValueId};
use super::eve::Eve;
use super::oracle::{Flight, Oracle};
use super::setup::{Choice, Setup};
use super::site::{Admitted, Site};
use super::step::{Hold, Route, Step, StepNumber};
use super::wire::{Reply, Request};
use crate::base::time::since_epoch;
use crate::settings::Mode;
use std::collections::BTreeMap;
use std::time::Duration;

pub(super) struct World {
    pub(super) setup: Setup,
    site: Site,
    pub(super) app: App,
    pub(super) oracle: Oracle,
    pub(super) ann: Ann,
    pub(super) eve: Eve,
    pub(super) held: BTreeMap<StepNumber, Held>,
    /// Each step, and what became of its requests. `None` unless somebody is going to read it.
    pub(super) story: Option<Vec<String>>,
}

/// A request that has got past the gate.
struct UnderWay {
    flight: Flight,
    admitted: Admitted,
    /// The application's values that it has come with, whether or not they have got through.
    carried: Vec<ValueId>,
}

pub(super) struct Held {
    request: UnderWay,
    /// `None` while its body is held back.
    answer: Option<Answer>,
    drops_answer: bool,
}

impl World {
    pub(super) fn new(setup: &Setup) -> Self {
        let site = Site::new(setup);
        Self {
            setup: setup.clone(),
            app: App::new(setup),
            oracle: Oracle::new(setup, since_epoch(site.clock.now()).as_secs()),
            site,
            ann: Ann::new(),
            eve: Eve::default(),
            held: BTreeMap::new(),
            story: None,
        }
    }

    pub(super) fn play(&mut self, number: StepNumber, step: &Step) {
        self.tell(|| format!("{number:3}. {step}"));
        self.app.step = number;
        match step {
            Step::Ann(act) => self.act(*act),
            Step::AnnMoves(network) => self.ann.network = *network,
            Step::Eve(message) => self.send_for_eve(message),
            Step::Finish(number) => self.finish(*number),
            Step::Steal(loot) => self.steal(*loot),
            Step::Plant(items) => self.plant(items),
            Step::Wait(seconds) => self.wait(*seconds),
            Step::Store(health) if self.setup.has(Choice::SharedStore) => {
                *self.site.health.lock() = *health;
                self.oracle.note_health(*health);
            }
            Step::SignOutEverywhere if !self.setup.has(Choice::NamesNobody) => {
                if self.site.end_sessions_of("ann") {
                    self.oracle.end_anns_sessions(None, &self.app);
                }
            }
            Step::Rename => self.app.is_renamed = true,
            Step::Enforce if !self.oracle.is_enforcing => {
                // The old servers take their requests with them.
                self.held.clear();
                self.site.start(Mode::Enforce);
                self.oracle.is_enforcing = true;
            }
            Step::Store(_) | Step::SignOutEverywhere | Step::Enforce => {}
        }
    }

    pub(super) fn wait(&mut self, seconds: u64) {
        self.site.clock.advance(Duration::from_secs(seconds));
        self.oracle.now += seconds;
    }

    pub(super) fn send(&mut self, request: Request) -> Reply {
        let answered = self.admit(request).and_then(|mut request| {
            let answer = self.run_handler(&mut request, false)?;
            Ok(self.leave(&request, answer))
        });
        answered.unwrap_or_else(|reply| *reply)
    }

    pub(super) fn hold(&mut self, request: Request, hold: Hold, drops_answer: bool) {
        let Ok(mut request) = self.admit(request) else { return };
        let answer = match hold {
            Hold::Body => None,
            Hold::Answer => match self.run_handler(&mut request, false) {
                Ok(answer) => Some(answer),
                Err(_) => return,
            },
        };
        self.held.insert(self.app.step, Held { request, answer, drops_answer });
    }

    fn finish(&mut self, number: StepNumber) {
        let Some(Held { mut request, answer, drops_answer }) = self.held.remove(&number) else {
            return;
        };
        // Within a moment of real time a shared store is not asked again, which no seed could replay.
        self.wait(1);
        let Ok(answer) = answer.map_or_else(|| self.run_handler(&mut request, true), Ok) else {
            return;
        };
        let reply = self.leave(&request, answer);
        if !drops_answer {
            self.learn_from(&reply);
        }
    }

    /// `Err` is the guard's own reply.
    fn admit(&mut self, request: Request) -> Result<UnderWay, Box<Reply>> {
        let mut carried = self.app.values_in(&request.head());
        carried.extend(self.fields_of(&request).iter().filter_map(|text| self.app.value_of(text)));
        let mut flight = self.oracle.arrives(request, &carried, &self.app);
        match self.site.admit(&flight.request) {
            Ok(admitted) => {
                let seen = self.app.values_in(&admitted.head);
                self.oracle.reaches(&mut flight, &seen, &self.app);
                Ok(UnderWay { flight, admitted, carried })
            }
            Err(reply) => {
                self.note_refusal(&flight, &carried, &reply);
                Err(reply)
            }
        }
    }

    /// Those that the request's handler reads.
    fn fields_of<'a>(&self, request: &'a Request) -> Vec<&'a str> {
        let is_read = request.route.is_some_and(|route| self.app.reads_field(route));
        request.fields().filter(|_| is_read).collect()
    }

    fn run_handler(&mut self, request: &mut UnderWay, is_late: bool) -> Result<Answer, Box<Reply>> {
        let UnderWay { flight, admitted, carried } = request;
        let fields = self.fields_of(&flight.request);
        if let Err(reply) = admitted.enter(&fields) {
            self.note_refusal(flight, carried, &reply);
            return Err(reply);
        }
        let in_body: Vec<ValueId> =
            fields.iter().filter_map(|text| self.app.value_of(text)).collect();
        if is_late {
            self.oracle.begins_late(flight, self.is_checked_again(flight.request.route), &self.app);
        }
        flight.has_begun = true;
        self.oracle.reaches(flight, &in_body, &self.app);
        self.oracle.is_judged(flight, carried, None, &self.app);
        let answer = self.app.answer(&flight.request, &flight.seen, self.oracle.now);
        self.oracle.is_answered(flight, &answer, &self.app);
        admitted.call(&answer);
        Ok(answer)
    }

    /// Whether the guard judges a request again when its body has come. That takes `#[guard_post]` or
    /// `#[on_invalidate]`, and a framework that lets it stop the handler. A login is never stopped.
    fn is_checked_again(&self, route: Option<Route>) -> bool {
        let is_post = matches!(
            route,
            Some(
                Route::Submit
                    | Route::Pay
                    | Route::Refresh
                    | Route::Password
                    | Route::Logout
                    | Route::Forget
            )
        );
        is_post && !self.setup.has(Choice::NoAttributes) && !self.setup.has(Choice::Rocket)
    }

    fn leave(&mut self, request: &UnderWay, mut answer: Answer) -> Reply {
        let flight = &request.flight;
        let reply = request.admitted.leave(std::mem::take(&mut answer.reply));
        self.oracle.leaves(flight, &answer, &reply, &self.app);
        self.tell_of(flight, &reply);
        reply
    }

    fn note_refusal(&mut self, flight: &Flight, carried: &[ValueId], reply: &Reply) {
        self.oracle.is_judged(flight, carried, Some(reply), &self.app);
        self.tell_of(flight, reply);
    }

    fn tell_of(&mut self, flight: &Flight, reply: &Reply) {
        let Some(story) = &mut self.story else { return };
        let mut line = format!("       {} {}", flight.request.path, reply.status);
        if let Some(body) = &reply.guards_body {
            let error = body.strip_prefix("{\"error\":\"").and_then(|rest| rest.split('"').next());
            line = format!("{line} from the guard {}", error.unwrap_or_default());
        }
        let seen: Vec<&str> = flight.seen.iter().map(|id| &*self.app.values[*id].text).collect();
        let cookies = reply
            .cookies()
            .map(|(name, value)| if self.app.value_of(value).is_some() { value } else { name });
        let given: Vec<&str> =
            cookies.chain(reply.tokens.iter().map(|(_, text)| &**text)).collect();
        story.push(format!("{line}, saw [{}], gave [{}]", seen.join(" "), given.join(" ")));
    }

    fn tell(&mut self, line: impl FnOnce() -> String) {
        if let Some(story) = &mut self.story {
            story.push(line());
        }
    }
}
