use super::{Running, Site};
use crate::base::time::Seconds;
use crate::session::scenario::answer;
use crate::session::{
    Admitted, Change, Circumstances, Crossing, FollowUp, Marker, Plan, Recent, Record, Repetition,
    Report, Search, Stored, Stray, Within,
};
use crate::wire::cookie::Directory;
use crate::wire::edits::Edits;
use crate::wire::pages::Style;
use crate::wire::sent::ResponseHead;
use http::HeaderMap;
use std::sync::Arc;

impl Site {
    /// An `answer` that begins with `unstored` is one whose change the store refuses.
    pub(super) fn way_out(&mut self, running: Running, answer: &str) {
        let Running { request, mut notes, path } = running;
        let mut response = answer::parse(answer.trim_start_matches("unstored"), &mut notes);
        let own_headers = response.headers().clone();
        if let Some(refusal) = notes.refusal() {
            let login_url = self.rules.config.login_url.clone();
            let style = Arc::new(Style { login_url, ..Style::default() });
            let rendered = refusal.clone().in_style(&style).render();
            *response.status_mut() = rendered.status();
            response.headers_mut().extend(rendered.headers().clone());
            let is_obvious = request.verdict.failure() == Some(refusal.reason());
            let reason = if is_obvious { String::new() } else { format!(" {}", refusal.reason()) };
            let advice =
                if refusal.to_string().contains("has to be checked") { " reload" } else { "" };
            self.say(format!("{}{reason}{advice}", rendered.status().as_str()));
            if let Some((_, rest)) = rendered.body().split_once("?next=") {
                self.say(format!("next {}", rest.split('"').next().unwrap()));
            }
        }
        let directory = Directory::of(&path);
        let head = ResponseHead {
            status: response.status().as_u16(),
            headers: response.headers(),
            directory: &directory,
        };
        let edits = match self.rules.report(&request, &notes, &head, self.now) {
            None => Some(Edits::default()),
            Some((_, plan)) if answer.starts_with("unstored") => plan.if_unstored,
            Some((report, plan)) => self.apply(&request, &report, &plan),
        };
        let Some(edits) = edits else { return self.say("replaced by a refusal") };
        if edits.no_store && notes.refusal().is_none() {
            self.say("uncached");
        }
        edits.apply(response.headers_mut(), &directory, &self.rules.config);
        self.describe(&own_headers, &response);
    }

    fn describe(&mut self, own_headers: &HeaderMap, response: &http::Response<String>) {
        let words = self.browser.describe(own_headers, response);
        self.result.extend(words);
    }

    /// `None` if the response must not go out.
    fn apply(&mut self, request: &Admitted, report: &Report, plan: &Plan) -> Option<Edits> {
        if plan.may_only_repeat && self.prolong(request, report).is_some() {
            self.say("prolonged");
            return Some(Edits::default());
        }
        if report.missed_token.is_some() {
            self.say("invalid_token");
        }
        if let Some(reason) = plan.unreported_refusal {
            self.say(format!("refused {reason}"));
        }
        let (key, circumstances) = self.look_around(request, report, plan);
        let session = key.and_then(|key| self.session(key));
        let outcome = self.rules.apply(session, request, report, &circumstances);
        if let Some(marker) = outcome.marker {
            let key = self.draw().serial;
            self.insert(Record::Marker(Marker { key, ..marker }));
        }
        self.write(key, outcome.change);
        for follow_up in &outcome.follow_ups {
            match follow_up {
                FollowUp::Emit(kind) => self.emit(kind),
                FollowUp::End(search, cause) => {
                    for stored in self.search(search, request) {
                        self.write(Some(stored.handle.key), Change::End(*cause));
                    }
                }
                FollowUp::GuessedRefreshToken => self.say("guessed"),
                FollowUp::IgnoredDpopKey => self.say("key ignored"),
            }
        }
        if let Some(reason) = outcome.refusal {
            self.say(format!("refused {reason}"));
            return (!self.rules.config.enforces()).then_some(outcome.edits);
        }
        Some(outcome.edits)
    }

    fn prolong(&self, request: &Admitted, report: &Report) -> Option<()> {
        let pass = request.verdict.pass()?;
        let session = self.session(pass.handle.key)?;
        let repetition = Repetition { report, login: pass.login, settings: &self.rules.config };
        let prolongation = repetition.prolongation(session, self.rules.records_use_lazily)?;
        for (position, end) in prolongation.ends {
            session.values.iter().nth(position).unwrap().until.0.raise_to(end);
        }
        session.due.raise_to(prolongation.due);
        Some(())
    }

    fn look_around(
        &mut self,
        request: &Admitted,
        report: &Report,
        plan: &Plan,
    ) -> (Option<u64>, Circumstances) {
        let markers = match plan.crossing {
            Crossing::Irrelevant => Vec::new(),
            _ => self.search(&Search::Markers(request.ids.digests()), request),
        };
        let mut key = plan.session.map(|handle| handle.key);
        if let Crossing::SecondLogin { user } = plan.crossing {
            let leads_to = |stored: &Stored| {
                if let Record::Marker(marker) = &stored.record { marker.leads_to } else { None }
            };
            let values = markers.iter().filter_map(leads_to).collect();
            key = self
                .search(&Search::FirstLogin { values, user }, request)
                .first()
                .map(|first| first.handle.key);
        }
        let of_user = |stored: &&Stored| {
            plan.limited_user.is_some() && stored.record.user() == plan.limited_user
        };
        let circumstances = Circumstances {
            crossed_login: request.crossed_login || !markers.is_empty(),
            first_stray: plan.stray.map(|stray| match stray {
                Stray::TooEarly => Seconds::MAX,
                Stray::Counted { .. } => *self.strays.entry(stray).or_insert(report.now.stamp),
            }),
            users_sessions: self
                .records
                .iter()
                .filter(of_user)
                .map(|stored| stored.handle.key)
                .collect(),
            usual_scopes: self.redirects.usual_scopes(),
            random: self.draw(),
        };
        (key, circumstances)
    }

    fn search(&self, search: &Search, request: &Admitted) -> Vec<Stored> {
        let is_within = |stored: &&Stored| match search.within() {
            Within::Ids(ids) => stored.record.digests().any(|own| ids.contains(&own)),
            Within::User(user) => stored.record.user() == Some(user),
        };
        self.rules.select(
            search,
            self.records.iter().filter(is_within).cloned().collect(),
            request,
            self.now,
        )
    }
}
