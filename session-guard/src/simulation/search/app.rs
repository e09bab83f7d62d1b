//! A careless application. It takes a value from any carrier, and never forgets one.

use super::setup::{Choice, Setup};
use super::step::{Carrier, Route, StepNumber, Who};
use super::wire::{Reply, Request};
use crate::advice::Maker;
use std::collections::HashMap;

pub(super) const ACCESS_LIFE: u32 = 900;
const REFRESH_LIFE: u32 = 30 * 24 * 60 * 60;

/// How long an answer to a refresh is replayed.
const REPLAYED_FOR: u64 = 60;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind {
    Session,
    Remember,
    Access,
    Refresh,
    IdToken,
}

/// A value's place in [`App::values`].
pub(super) type ValueId = usize;

pub(super) struct Value {
    pub(super) text: String,
    pub(super) kind: Kind,
    /// Whose account it opens. `None` for a visitor's.
    pub(super) account: Option<Who>,
    /// The function or the cookie that issued it.
    pub(super) source: &'static str,
}

/// What a handler does that the guard hears of.
pub(super) enum Call {
    TakeSessions,
    SetUser(&'static str),
    /// An `#[on_login]` function returns this user, or a failure.
    OnLogin(Option<&'static str>),
    OnIssue(String, Maker),
    EndOthers,
}

#[derive(Default)]
pub(super) struct Answer {
    pub(super) reply: Reply,
    pub(super) calls: Vec<Call>,
    /// The values that it gives the client, new or not.
    pub(super) issued: Vec<ValueId>,
    /// Whom it has logged in, or whose password it has changed.
    pub(super) vouches_for: Option<Who>,
    /// The value that a refresh has accepted.
    pub(super) traded: Option<ValueId>,
}

pub(super) struct App {
    setup: Setup,
    pub(super) values: Vec<Value>,
    by_text: HashMap<String, ValueId>,
    /// By traded token: when it was answered, and with what.
    answers: HashMap<ValueId, (u64, Vec<ValueId>)>,
    pub(super) is_renamed: bool,
    /// The step that is being played, after which new values are named.
    pub(super) step: StepNumber,
}

impl App {
    pub(super) fn new(setup: &Setup) -> Self {
        Self {
            setup: setup.clone(),
            values: Vec::new(),
            by_text: HashMap::new(),
            answers: HashMap::new(),
            is_renamed: false,
            step: 0,
        }
    }

    pub(super) fn value_of(&self, text: &str) -> Option<ValueId> {
        self.by_text.get(text).copied()
    }

    /// Every value of its own that is anywhere in `head`.
    pub(super) fn values_in(&self, head: &http::Request<()>) -> Vec<ValueId> {
        let names = ["cookie", "authorization", "x-refresh"];
        let lines = names.into_iter().flat_map(|name| head.headers().get_all(name));
        let texts = lines.filter_map(|line| line.to_str().ok()).chain(head.uri().query());
        let words = texts.flat_map(|text| text.split([' ', ',', ';', '=', '&']));
        words.filter_map(|word| self.value_of(word)).collect()
    }

    /// Whether the handler of `route` reads a token from the body.
    pub(super) fn reads_field(&self, route: Route) -> bool {
        self.setup.has(Choice::RefreshInBody) && route == self.refresh_route()
    }

    pub(super) fn refresh_route(&self) -> Route {
        if self.setup.has(Choice::OneEndpoint) { Route::Login } else { Route::Refresh }
    }

    /// `seen` are the values that have reached the handler, those of the body first.
    pub(super) fn answer(&mut self, request: &Request, seen: &[ValueId], now: u64) -> Answer {
        let mut answer = Answer::default();
        answer.reply.status = 200;
        let route = request.route.unwrap_or(Route::Assets);
        if matches!(route, Route::Assets | Route::Webhook | Route::Sessions) {
            return answer;
        }
        let session = self.first_of(&[Kind::Session], seen);
        let mut opening =
            seen.iter().map(|id| &self.values[*id]).filter(|value| value.kind != Kind::Refresh);
        let account = opening.find_map(|value| value.account);
        answer.reply.account = account;
        let is_refresh = route == self.refresh_route()
            && self.setup.has_refresh_tokens()
            && (route == Route::Refresh
                || (request.password.is_none() && request.fields().next().is_some()));
        match (route, account) {
            _ if is_refresh => self.refresh(request, seen, now, &mut answer),
            (Route::Login, _) => self.log_in(request, session, &mut answer),
            (Route::Public, _) if session.is_none() && self.setup.has_session_cookie() => {
                self.issue(Kind::Session, account, &mut answer);
            }
            (Route::Public, _) => {}
            (Route::Logout, _) => return answer,
            (_, None) => answer.reply.status = 401,
            (Route::Password, Some(who)) => {
                self.change_password(request, who, session, &mut answer);
            }
            (Route::Submit, Some(_))
                if request.wants_extras && self.setup.has(Choice::AccessTokens) =>
            {
                self.issue(Kind::Access, account, &mut answer);
            }
            (Route::Forget, Some(_)) => {
                delete_cookie("refresh", &mut answer);
                delete_cookie("remember", &mut answer);
            }
            _ => {}
        }
        self.save(session, &mut answer);
        answer
    }

    fn first_of(&self, kinds: &[Kind], seen: &[ValueId]) -> Option<ValueId> {
        seen.iter().copied().find(|id| kinds.contains(&self.values[*id].kind))
    }

    /// What the session library does after any handler.
    fn save(&mut self, session: Option<ValueId>, answer: &mut Answer) {
        let Some(session) = session else { return };
        if self.first_of(&[Kind::Session], &answer.issued).is_some() {
            return;
        }
        if self.setup.has(Choice::Reencrypts) {
            self.issue(Kind::Session, self.values[session].account, answer);
        } else if self.setup.has(Choice::RepeatsCookie) {
            self.hand_out(session, answer);
        }
    }

    fn log_in(&mut self, request: &Request, session: Option<ValueId>, answer: &mut Answer) {
        self.name(request.password, answer);
        let Some(who) = request.password else {
            if self.setup.has(Choice::WrongPasswordGetsGrpcStatus) {
                answer.reply.headers.insert("grpc-status", 16.into());
            } else if !self.setup.has(Choice::WrongPasswordGets200) {
                answer.reply.status = 401;
            }
            return;
        };
        answer.vouches_for = Some(who);
        answer.reply.account = Some(who);
        match session.filter(|_| self.setup.has(Choice::KeepsId)) {
            Some(kept) => self.values[kept].account = Some(who),
            None if self.setup.has_session_cookie() => self.issue(Kind::Session, Some(who), answer),
            None => {}
        }
        if request.wants_extras && self.setup.has(Choice::RememberMe) {
            self.issue(Kind::Remember, Some(who), answer);
        }
        self.issue_tokens(request, Some(who), true, answer);
    }

    fn name(&self, who: Option<Who>, answer: &mut Answer) {
        let user = who.map(|who| if who == Who::Ann { "ann" } else { "eve" });
        if self.setup.has(Choice::NamesByAttribute) {
            answer.calls.push(Call::OnLogin(user));
        } else if !self.setup.has(Choice::NamesNobody) {
            answer.calls.push(user.map_or(Call::TakeSessions, Call::SetUser));
        }
    }

    fn change_password(
        &mut self,
        request: &Request,
        who: Who,
        session: Option<ValueId>,
        answer: &mut Answer,
    ) {
        if request.password != Some(who) || self.setup.has(Choice::NamesNobody) {
            answer.reply.status = 403;
            return;
        }
        self.name(Some(who), answer);
        answer.calls.push(Call::EndOthers);
        answer.vouches_for = Some(who);
        if self.setup.has(Choice::PasswordChangeIssuesAnew) {
            if session.is_some() {
                self.issue(Kind::Session, Some(who), answer);
            }
            self.issue_tokens(request, Some(who), true, answer);
        }
    }

    fn refresh(&mut self, request: &Request, seen: &[ValueId], now: u64, answer: &mut Answer) {
        let mut traded = self.first_of(&[Kind::Refresh], seen);
        if self.setup.has(Choice::RefreshTakesAnything) {
            traded = traded.or(seen.iter().copied().find(|id| self.values[*id].account.is_some()));
        }
        let Some(traded) = traded else {
            answer.reply.status = 400;
            if self.setup.has(Choice::DeletesRefreshCookie) {
                delete_cookie(self.setup.refresh_cookie().unwrap_or_default(), answer);
            }
            return;
        };
        answer.traded = Some(traded);
        answer.reply.account = self.values[traded].account;
        let earlier = self.answers.get(&traded).filter(|(time, _)| now < time + REPLAYED_FOR);
        if let Some((_, issued)) = earlier.filter(|_| self.setup.has(Choice::Replays)) {
            issued.clone().into_iter().for_each(|id| self.hand_out(id, answer));
            return;
        }
        let replaces =
            !self.setup.has(Choice::NeverReplaces) || !self.setup.has(Choice::AccessTokens);
        self.issue_tokens(request, answer.reply.account, replaces, answer);
        self.answers.insert(traded, (now, answer.issued.clone()));
    }

    fn issue_tokens(
        &mut self,
        request: &Request,
        account: Option<Who>,
        with_refresh: bool,
        answer: &mut Answer,
    ) {
        if self.setup.has(Choice::AccessTokens) {
            self.issue(Kind::Access, account, answer);
        }
        if with_refresh && self.setup.has_refresh_tokens() {
            self.issue(Kind::Refresh, account, answer);
        }
        if request.wants_extras && self.setup.has(Choice::IdTokens) {
            self.issue(Kind::IdToken, account, answer);
        }
    }

    fn issue(&mut self, kind: Kind, account: Option<Who>, answer: &mut Answer) {
        let letter = match kind {
            Kind::Session => 's',
            Kind::Remember => 'm',
            Kind::Access => 'a',
            Kind::Refresh => 'r',
            Kind::IdToken => 'i',
        };
        let mut text = format!("{letter}.{}", self.step);
        while self.by_text.contains_key(&text) {
            text.push('x');
        }
        self.by_text.insert(text.clone(), self.values.len());
        self.values.push(Value { text, kind, account, source: self.source_of(kind) });
        self.hand_out(self.values.len() - 1, answer);
    }

    fn source_of(&self, kind: Kind) -> &'static str {
        match (kind, self.is_renamed) {
            (Kind::Session, _) => "id",
            (Kind::Remember, _) => "remember",
            (Kind::Refresh, _) if let Some(name) = self.setup.refresh_cookie() => name,
            (Kind::Refresh, false) => "refresh_token",
            (Kind::Refresh, true) => "make_refresh_token",
            (Kind::Access, false) => "access_token",
            (Kind::Access, true) => "make_access_token",
            (Kind::IdToken, _) => "id_token",
        }
    }

    pub(super) fn is_cookie(&self, id: ValueId) -> bool {
        !self.values[id].source.ends_with("_token")
    }

    fn hand_out(&self, id: ValueId, answer: &mut Answer) {
        let Value { text, kind, source, .. } = &self.values[id];
        answer.issued.push(id);
        if self.is_cookie(id) {
            if *kind == Kind::Refresh && self.setup.has(Choice::DeletesRefreshCookie) {
                delete_cookie(source, answer);
            }
            let life = if *kind == Kind::Session {
                String::new()
            } else {
                format!("; Max-Age={REFRESH_LIFE}")
            };
            return set_cookie(&format!("{source}={text}; Path=/{life}"), answer);
        }
        let (carrier, lasts) = match kind {
            Kind::Refresh if self.setup.has(Choice::RefreshInBody) => {
                (Carrier::Field, Some(REFRESH_LIFE))
            }
            Kind::Refresh => (Carrier::Header, Some(REFRESH_LIFE)),
            Kind::IdToken => (Carrier::List(0), Some(ACCESS_LIFE)),
            _ => (Carrier::Bearer, self.setup.has_refresh_tokens().then_some(ACCESS_LIFE)),
        };
        let is_refresh = *kind == Kind::Refresh && !self.setup.has(Choice::Undeclared);
        answer.calls.push(Call::OnIssue(text.clone(), Maker { name: source, lasts, is_refresh }));
        answer.reply.tokens.push((carrier, text.clone()));
    }
}

fn set_cookie(line: &str, answer: &mut Answer) {
    answer.reply.headers.append("set-cookie", line.parse().expect("a valid line"));
}

fn delete_cookie(name: &str, answer: &mut Answer) {
    set_cookie(&format!("{name}=; Path=/; Max-Age=0"), answer);
}
