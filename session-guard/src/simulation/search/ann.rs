//! Ann's client. It is honest, and does what a real browser or OAuth library does to get a request through.

use super::keys::{self, OWN_SITE};
use super::setup::Choice;
use super::step::{Act, Carrier, Network, Route, Who};
use super::wire::{Reply, Request};
use super::world::World;
use crate::simulation::jar::Jar;

pub(super) const BROWSER: &str = "Mozilla/5.0 (X11; Linux x86_64) Firefox/140.0";

/// How often it repeats a request after a redirect, a challenge or a nonce.
const MOST_TRIES: usize = 8;

pub(super) struct Ann {
    pub(super) network: Network,
    jar: Jar,
    tokens: Vec<(Carrier, String)>,
    nonce: Option<String>,
    /// The identifier of her device's session.
    device: Option<String>,
    next_login: u64,
}

impl Ann {
    pub(super) fn new() -> Self {
        Self {
            network: Network::Home,
            jar: Jar::default(),
            tokens: Vec::new(),
            nonce: None,
            device: None,
            next_login: 0,
        }
    }

    fn cookies(&self, path: &str, now: u64) -> Vec<(Carrier, String)> {
        let header = self.jar.header(path, now);
        let pairs = header.split("; ").filter_map(|pair| pair.split_once('='));
        pairs.map(|(name, value)| (Carrier::Cookie(name.into()), value.into())).collect()
    }

    /// All her cookies and tokens.
    pub(super) fn belongings(&self, now: u64) -> Vec<(Carrier, String)> {
        [self.cookies("/.session-guard/", now), self.tokens.clone()].concat()
    }

    /// Each of `values` takes the place of what she has in its carrier.
    pub(super) fn take(&mut self, values: &[(Carrier, String)], now: u64) {
        for (carrier, text) in values {
            if let Carrier::Cookie(name) = carrier {
                self.jar.store(&format!("{name}={text}; Path=/"), "/", now);
            } else {
                self.tokens.retain(|(other, _)| other != carrier);
                self.tokens.push((carrier.clone(), text.clone()));
            }
        }
    }
}

impl World {
    pub(super) fn act(&mut self, act: Act) {
        // Two logins within 10 seconds may be a double click, which the scripted histories play.
        if matches!(
            act,
            Act::LogIn | Act::LogInAndLoseAnswer | Act::LogInWithOddProof | Act::ChangePassword
        ) {
            self.wait(self.ann.next_login.saturating_sub(self.oracle.now));
            self.ann.next_login = self.oracle.now + 11;
        }
        match act {
            Act::Visit => drop(self.call(Route::Public, None)),
            Act::LogIn => self.give_password(Route::Login),
            Act::LogInAndLoseAnswer => {
                let request = self.prepare(Route::Login, Some(Who::Ann));
                self.send(request);
                self.oracle.ann_has_lost_answer();
            }
            Act::LogInWithOddProof => self.log_in_with_odd_proof(),
            Act::View => drop(self.get_through(Route::Account)),
            Act::Pay => drop(self.get_through(Route::Pay)),
            Act::Refresh => drop(self.refresh()),
            Act::RefreshAndLoseAnswer => {
                self.send_refresh();
                self.oracle.ann_has_lost_refresh();
            }
            Act::RefreshTwiceAtOnce => self.refresh_twice(),
            Act::ChangePassword => {
                if !self.setup.has(Choice::NamesNobody) && self.get_through(Route::Account) {
                    self.give_password(Route::Password);
                }
            }
            Act::LogOut => self.log_out(),
        }
    }

    fn request(&self, route: Route, password: Option<Who>) -> Request {
        let mut request = Request::new(Who::Ann, self.ann.network, route);
        let is_refresh = route == self.app.refresh_route() && password.is_none();
        request.password = password;
        request.wants_extras = route != Route::Submit;
        request.values = self.ann.cookies(&request.path, self.oracle.now);
        for (carrier, text) in &self.ann.tokens {
            let carrier = match carrier {
                Carrier::Bearer if !is_refresh || self.setup.has(Choice::SendsAccessAlong) => {
                    Carrier::Bearer
                }
                Carrier::Field | Carrier::Header if is_refresh => carrier.clone(),
                // The logout revokes the refresh token too.
                Carrier::Field | Carrier::Header if route == Route::Logout => Carrier::Header,
                _ => continue,
            };
            request.values.push((carrier, text.clone()));
        }
        request.headers.push(("user-agent", BROWSER.into()));
        if !self.setup.has(Choice::NoJar) {
            let is_script = self.setup.has(Choice::AccessTokens) || self.setup.has_refresh_tokens();
            let (mode, accepted) =
                if is_script { ("cors", "*/*") } else { ("navigate", "text/html") };
            let headers =
                [("sec-fetch-mode", mode), ("sec-fetch-site", "same-origin"), ("accept", accepted)];
            request.headers.extend(headers.map(|(name, line)| (name, line.to_owned())));
        }
        if self.setup.has(Choice::Dpop) {
            request.headers.push(keys::dpop(
                Who::Ann,
                OWN_SITE,
                &request,
                self.ann.nonce.as_deref(),
            ));
        }
        request
    }

    fn receive(&mut self, reply: &Reply) {
        if !self.setup.has(Choice::NoJar) {
            self.ann.jar.receive(&reply.headers, "/", self.oracle.now);
        }
        self.ann.take(&reply.tokens, self.oracle.now);
        self.ann.nonce = reply.header("dpop-nonce").map(Into::into).or(self.ann.nonce.take());
    }

    /// One call, with all the signing and repeating that the guard asks for.
    fn call(&mut self, route: Route, password: Option<Who>) -> Reply {
        let mut reply = Reply::default();
        for _ in 0..MOST_TRIES {
            let request = self.prepare(route, password);
            reply = self.send(request.clone());
            self.receive(&reply);
            let signed = self.sign(&request, &reply);
            if let Some(signed) = &signed {
                self.receive(signed);
            }
            let has_signed = signed.is_some_and(|signed| signed.status == 204);
            let is_asked_again =
                reply.status == 307 || has_signed || reply.header("dpop-nonce").is_some();
            if reply.guards_body.is_none() || !is_asked_again {
                break;
            }
        }
        reply
    }

    /// A browser with a device key first replaces a missing device cookie, or says that it could not.
    fn prepare(&mut self, route: Route, password: Option<Who>) -> Request {
        let mut request = self.request(route, password);
        let has_cookie = request
            .values
            .iter()
            .any(|(carrier, _)| *carrier == Carrier::Cookie("id.device".into()));
        let Some(identifier) = self.ann.device.clone().filter(|_| !has_cookie) else {
            return request;
        };
        match self.refresh_device(&request, &identifier) {
            Some(reply) if reply.status == 200 => {
                self.receive(&reply);
                request = self.request(route, password);
            }
            _ => request.headers.push(("secure-session-skipped", "server_error".into())),
        }
        request
    }

    /// Calls `route`, and refreshes if that fails. Returns whether the application took her for Ann.
    fn get_through(&mut self, route: Route) -> bool {
        let is_through = |reply: &Reply| reply.status == 200 && reply.account == Some(Who::Ann);
        let mut reply = self.call(route, None);
        if !is_through(&reply) && reply.status != 503 && self.can_refresh() {
            self.call(self.app.refresh_route(), None);
            reply = self.call(route, None);
        }
        self.oracle.ann_has_tried(route, self.ann.network, &reply);
        is_through(&reply)
    }

    fn can_refresh(&self) -> bool {
        let has_token = self
            .ann
            .tokens
            .iter()
            .any(|(carrier, _)| matches!(carrier, Carrier::Field | Carrier::Header));
        has_token || self.setup.refresh_cookie().is_some()
    }

    fn refresh(&mut self) -> Option<Reply> {
        let reply = self.can_refresh().then(|| self.call(self.app.refresh_route(), None))?;
        self.oracle.ann_has_tried(Route::Refresh, self.ann.network, &reply);
        Some(reply)
    }

    /// Her client does not get the reply.
    fn send_refresh(&mut self) -> Option<Reply> {
        let request = self.can_refresh().then(|| self.prepare(self.app.refresh_route(), None))?;
        Some(self.send(request))
    }

    fn refresh_twice(&mut self) {
        let (Some(first), Some(second)) = (self.send_refresh(), self.send_refresh()) else {
            return;
        };
        for reply in [second, first] {
            self.receive(&reply);
            self.call(Route::Account, None);
        }
    }

    /// A login, or a password change. If a refusal has cleared her cookies, she tries once more.
    fn give_password(&mut self, route: Route) {
        let mut reply = self.call(route, Some(Who::Ann));
        if reply.status != 200 && route == Route::Login {
            reply = self.call(route, Some(Who::Ann));
        }
        if reply.status == 200 {
            // A password change does not replace all that Eve may have planted, as a login does.
            let has_all = route == Route::Login || self.oracle.expects_ann();
            self.go_on_from_login(&reply, self.setup.has(Choice::Dpop));
            if !has_all {
                self.oracle.ann_has_left();
            }
        } else if reply.status == 503 {
            // The application may have made the change, although the guard could not store it.
            self.oracle.ann_has_lost_answer();
        }
    }

    fn log_in_with_odd_proof(&mut self) {
        if !self.setup.has(Choice::Dpop) || !self.oracle.is_enforcing {
            return;
        }
        let mut request = self.prepare(Route::Login, Some(Who::Ann));
        request.headers.retain(|(name, _)| *name != "dpop");
        request.headers.push(("dpop", "e30.e30.AAAA".into()));
        let reply = self.send(request);
        self.receive(&reply);
        if reply.status == 200 {
            self.go_on_from_login(&reply, true);
        } else if reply.status != 400 {
            // Without a good proof she cannot move, and a refusal may have taken her cookies.
            self.oracle.ann_has_left();
        }
    }

    fn go_on_from_login(&mut self, reply: &Reply, has_dpop_key: bool) {
        let request = self.request(Route::Account, None);
        let mut has_key = false;
        if let Some(enrolled) = self.enrol(&request) {
            has_key = enrolled.status == 204;
            self.receive(&enrolled);
        }
        if let Some((registered, identifier)) = self.register_device(&request, reply) {
            has_key |= identifier.is_some();
            self.ann.device = identifier;
            self.receive(&registered);
        }
        let values = request.values.iter().filter_map(|(_, text)| self.app.value_of(text));
        let latest = values.filter(|id| self.app.values[*id].account == Some(Who::Ann)).max();
        match latest {
            Some(value) => {
                self.oracle.ann_has_logged_in(value, self.ann.network, has_key, has_dpop_key);
            }
            None => self.oracle.ann_has_left(),
        }
    }

    fn log_out(&mut self) {
        if self.get_through(Route::Account) {
            self.get_through(Route::Logout);
        }
        self.ann.tokens.clear();
        self.oracle.ann_has_left();
    }
}
