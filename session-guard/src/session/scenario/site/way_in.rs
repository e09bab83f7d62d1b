use super::{Running, Site};
use crate::base::event::EventKind;
use crate::base::moves::Decision;
use crate::base::secret::Digest;
use crate::base::time::Now;
use crate::session::inbound::{Basis, Foreign};
use crate::session::scenario::name_of;
use crate::session::scenario::request::Request;
use crate::session::{
    Admission, Admitted, Arrival, Browser, Case, Effect, Handle, Judged, Late, LateSource, Note,
    Notes, Origin, Presented, Recent, Record, Records, Sequel, Step, Stored, TaskInputs, Verdict,
    Withholding,
};
use crate::wire::head::RequestHead;
use crate::wire::own::OwnResponse;
use crate::wire::refusal::Refusal;
use crate::wire::route::Demand;
use http::HeaderMap;
use std::sync::Arc;

/// The site's records, as if they came from elsewhere than a store that has saved them.
struct Copies<'a>(&'a [Stored], Origin);

impl Records for Copies<'_> {
    fn each_with(&self, id: Digest, now: Now, look: impl FnMut(Handle, &Record)) {
        self.0.each_with(id, now, look);
    }

    fn origin(&self) -> Origin {
        self.1
    }
}

impl Site {
    /// `None` if the gate has answered by itself.
    pub(super) fn way_in(&mut self, request: &Request, head: &impl RequestHead) -> Option<Running> {
        let presented = self.rules.read(
            head,
            Arrival::AtGate { location: request.location, prefetch: &drop },
            self.now,
        );
        let judged = self.judge(presented, request)?;
        let Admission { request: admitted, step, effects } =
            self.rules.admit(judged, None, head, &self.redirects);
        let mut running =
            Running { request: admitted, notes: Notes::default(), path: head.path().into() };
        self.carry_out(effects, &mut running);
        match step {
            Step::Forward(withholding) => self.withhold(withholding, &running.request),
            Step::Answer(answer) => return self.answer(*answer, head.path()),
            Step::Refuse(_) => unreachable!("that is for late IDs"),
        }
        // A refusal is in the notes, for the way out.
        self.reach_handler(request, head, &mut running);
        Some(running)
    }

    /// `None` if the request is refused.
    fn reach_handler(
        &mut self,
        request: &Request,
        head: &impl RequestHead,
        running: &mut Running,
    ) -> Option<()> {
        self.permit_route(running.request.route, head, running)?;
        if let Some(inner) = self.inner.take() {
            let route = self.admit_late(LateSource::InnerGate(&inner), request, head, running);
            self.inner = Some(inner);
            self.permit_route(route?, head, running)?;
        }
        let Some(demand) = request.attribute() else { return Some(()) };
        self.permit(demand, head, running)?;
        if let Some(fields) = &request.fields {
            if fields.iter().any(|text| !text.is_empty()) {
                self.admit_late(LateSource::Field(fields), request, head, running)?;
            }
            self.permit(
                Demand { allows_cross_site: true, may_name_token: false, ..demand },
                head,
                running,
            )?;
        }
        running.notes.add(Note::Browser(Browser::of(head, &self.rules.config)));
        begin(demand, running);
        Some(())
    }

    /// `None` if the request was for an endpoint.
    fn judge(&mut self, presented: Presented, request: &Request) -> Option<Box<Judged>> {
        let mut judged = if request.is("cached") || request.is("outage") {
            self.rules.judge(Case::New(presented), &Copies(&self.records, Origin::Cache))
        } else if request.is("unsaved") {
            self.rules.judge(Case::New(presented), &Copies(&self.records, Origin::UnsavedStore))
        } else {
            self.rules.judge(Case::New(presented), self.records.as_slice())
        };
        if request.is("outage") {
            judged = self
                .rules
                .judge(Case::Outage(judged, self.now), &Copies(&self.records, Origin::Cache));
        } else if judged.basis == Basis::Pending {
            self.say("asks the store");
            judged = self.rules.judge(Case::Again(judged), self.records.as_slice());
        }
        if let Some(digests) = judged.task() {
            judged = match self.perform(&judged, &digests) {
                Sequel::Answer(answer) => return self.answer(*answer, request.head.uri().path()),
                Sequel::GoOn(pending) => judged.after_task(pending),
                Sequel::JudgeAgain(pending) => self
                    .rules
                    .judge(Case::Again(judged.after_task(pending)), self.records.as_slice()),
            };
        }
        if let Some(pass) = judged.verdict.pass()
            && let Some(session) = self.session(pass.handle.key)
        {
            session.seen.set(pass.touch.seen);
            session.due.set(pass.touch.due);
        }
        self.say_verdict(&judged);
        Some(judged)
    }

    fn say_verdict(&mut self, judged: &Judged) {
        let verdict = match (&judged.verdict, judged.basis) {
            (_, Basis::Fault(reason)) => reason.as_str(),
            (_, Basis::Outage) => "unjudged",
            (_, Basis::Cache) => "pass by the cache",
            _ if !judged.was_read() => "not read",
            (Verdict::Absent, _) => "absent",
            (Verdict::Unknown(_), _) => "unknown",
            (Verdict::Foreign(foreign), _) => foreign.reason.as_str(),
            (Verdict::Pass(_), _) => "pass",
        };
        self.say(if judged.is_late() { format!("then {verdict}") } else { verdict.into() });
        if !self.rules.config.enforces()
            && judged.verdict.foreign().is_some_and(Foreign::must_refresh)
        {
            self.say("must refresh");
        }
    }

    fn perform(&mut self, judged: &Judged, digests: &[Digest]) -> Sequel {
        let decision = self.decision.unwrap_or(Decision::Usual);
        let usual_scopes = self.redirects.usual_scopes();
        let inputs =
            TaskInputs { random: self.draw(), usual_scopes: &usual_scopes, on_move: &|_| decision };
        let found = self
            .records
            .iter()
            .filter(|stored| stored.record.digests().any(|own| digests.contains(&own)));
        let outcome =
            self.rules.perform(judged, found.filter_map(|stored| stored.record.session()), &inputs);
        self.write(outcome.session, outcome.update.change);
        for event in &outcome.update.events {
            self.emit(event);
        }
        outcome.sequel
    }

    /// Returns the route as the source of the IDs sees it, or `None` if the request is refused.
    fn admit_late(
        &mut self,
        source: LateSource,
        request: &Request,
        head: &impl RequestHead,
        running: &mut Running,
    ) -> Option<Demand> {
        let earlier = running.request.clone();
        let late = Late { earlier: &earlier, source };
        let later = self.judge(self.rules.read(head, Arrival::Late(late), self.now), request)?;
        let route = later.route;
        let admission = self.rules.admit(later, Some(late), head, &self.redirects);
        self.carry_out(admission.effects, running);
        match admission.step {
            Step::Refuse(refusal) => self.refuse(*refusal, running)?,
            Step::Forward(withholding) => {
                self.withhold(withholding, &admission.request);
                running.request = admission.request;
            }
            Step::Answer(_) => unreachable!("the application has the request already"),
        }
        Some(route)
    }

    /// Says what is withheld where that is not obvious: beside an ID that passes, or on a route that is not read.
    fn withhold(&mut self, withholding: Withholding, request: &Admitted) {
        if !request.was_read() && withholding != Withholding::default() {
            self.say(format!("withholds {withholding:?}").replace("Withholding ", ""));
        }
        if request.cookies.has_misspelled && withholding.cookies {
            self.say("withholds the misspelled");
        }
        for judged in request.ids.withheld() {
            let is_removed =
                if judged.carrier.is_cookie() { withholding.cookies } else { withholding.tokens };
            if is_removed && request.verdict.pass().is_some() {
                self.say(format!("withholds {}", name_of(judged.id)));
            }
        }
    }

    fn permit_route(
        &mut self,
        route: Demand,
        head: &impl RequestHead,
        running: &mut Running,
    ) -> Option<()> {
        if route.is_guarded {
            self.permit(route, head, running)?;
            begin(route, running);
        }
        Some(())
    }

    fn permit(
        &mut self,
        demand: Demand,
        head: &impl RequestHead,
        running: &mut Running,
    ) -> Option<()> {
        let permission =
            self.rules.permit(&running.request, demand, &running.notes, head, &self.redirects);
        self.carry_out(permission.effects, running);
        permission.refusal.map_or(Some(()), |refusal| self.refuse(*refusal, running))
    }

    /// `None` unless this is report mode.
    fn refuse(&mut self, refusal: Refusal, running: &mut Running) -> Option<()> {
        if self.rules.config.enforces() {
            running.notes.add(Note::Refused(Box::new(refusal)));
            return None;
        }
        if !running.notes.has(&Note::RefusalReported) {
            running.notes.add(Note::RefusalReported);
            self.say(format!("would refuse {}", refusal.reason()));
        }
        Some(())
    }

    fn carry_out(&mut self, effects: Vec<Effect>, running: &mut Running) {
        for effect in effects {
            match effect {
                // An event that only repeats the verdict is left out.
                Effect::Emit(EventKind::Withheld(reason), _)
                    if running.request.verdict.failure() == Some(reason) => {}
                Effect::Emit(kind, _) => self.emit(&kind),
                Effect::Note(note) => running.notes.add(note),
                Effect::CountRedirect(redirect) => {
                    self.redirects.0.push((redirect, running.path.clone(), self.now.passed));
                }
                Effect::ForgetRedirects(series) => {
                    self.redirects.0.retain(|(redirect, path, _)| {
                        redirect.series != series || *path != running.path
                    });
                }
            }
        }
    }

    fn answer<T>(&mut self, answer: OwnResponse, path: &str) -> Option<T> {
        let response = answer.render(&Arc::default(), None, path, &self.rules.config);
        self.say(response.status().as_str());
        if let Some((_, rest)) = response.body().split_once("\"session_identifier\":\"") {
            self.browser.last.insert("device".into(), rest.split('"').next().unwrap().into());
        }
        if response.body().contains("\"continue\":false") {
            self.say("drops the key");
        }
        if let Some((_, rest)) = response.body().split_once("data-step=\"") {
            self.say(format!("page to {}", rest.split('"').next().unwrap()));
        }
        let words = self.browser.describe(&HeaderMap::new(), &response);
        self.result.extend(words);
        None
    }
}

fn begin(demand: Demand, running: &mut Running) {
    if demand.is_login {
        running.notes.add(Note::LoginBegan);
    }
    if demand.is_logout {
        running.notes.add(Note::LogoutBegan);
    }
}
