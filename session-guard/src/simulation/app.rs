//! An application with a careless session library, which never forgets a value.

use super::jar::values;
use super::request::{Action, Answer, cookies, token};
use super::setup::{Carrier, Library, Paths, Setup};
use fastrand::Rng;
use http::HeaderMap;

pub(super) const ACCOUNT: &str = "/account/page";
pub(super) const SHOP: &str = "/shop/page";
const TOP: &str = "/page";

const MONTH: &str = "; Max-Age=2592000";

/// What the application takes one of its IDs for. On the wire it is `v` and its number.
#[derive(Clone, Copy, Debug)]
pub(super) struct Value {
    pub(super) number: usize,
    /// The number of its session's first value, which later ones descend from.
    pub(super) session: usize,
    pub(super) is_owners: bool,
    /// Counts the logins up to its own.
    pub(super) login: usize,
    /// A refresh has replaced it.
    is_spent: bool,
}

/// What the application finds in a request.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Found {
    /// In the session cookie or the token.
    pub(super) id: Option<Value>,
    pub(super) remember: Option<Value>,
}

impl Found {
    pub(super) fn session(&self) -> Option<usize> {
        Some(self.id.or(self.remember)?.session)
    }

    pub(super) fn is_logged_in(&self) -> bool {
        self.id.is_some_and(|id| id.is_owners)
    }

    /// Whether any of it leads to the owner's account.
    pub(super) fn is_owners(&self) -> bool {
        self.is_logged_in() || self.remember.is_some()
    }
}

pub(super) struct App {
    setup: Setup,
    pub(super) logins: usize,
    values: Vec<Value>,
}

impl App {
    pub(super) fn new(setup: Setup) -> Self {
        Self { setup, logins: 0, values: Vec::new() }
    }

    pub(super) fn read(&self, headers: &HeaderMap) -> Found {
        let value = |text: &str| Some(self.values[text.strip_prefix('v')?.parse::<usize>().ok()?]);
        let in_cookie = |name| values(cookies(headers), name).find_map(value);
        Found {
            id: token(headers).map_or_else(|| in_cookie("id"), value),
            remember: in_cookie("remember"),
        }
    }

    pub(super) fn is_spent(&self, value: Value) -> bool {
        self.values[value.number].is_spent
    }

    /// Also gives the session that the answer is about, if there is one.
    pub(super) fn answer(&mut self, action: Action, found: Found) -> (Answer, Option<usize>) {
        let mut answer = Answer { status: 200, ..Answer::default() };
        let id = match action {
            Action::Login => self.log_in(found, &mut answer),
            Action::Logout => {
                if self.setup.logout_clears_site {
                    answer.headers.insert("clear-site-data", "\"cookies\"".parse().unwrap());
                }
                None
            }
            // A guest's token needs the proof after a login, so it is not for a client without a jar.
            Action::Visit
                if found.id.is_none() && self.setup.carrier != Carrier::TokenWithoutJar =>
            {
                Some(self.issue(found.session(), false))
            }
            _ => found.id.and_then(|id| self.save(id)),
        };
        match action {
            Action::WrongPassword if self.setup.rejects_with_401 => answer.status = 401,
            Action::Refresh => self.refresh(found, &mut answer),
            _ => {}
        }
        if let Some(id) = id {
            let is_first_part = action == Action::Login || !found.is_logged_in();
            self.hand_out(id, is_first_part, &mut answer);
        }
        (answer, id.map(|id| id.session).or(found.session()))
    }

    /// Like `save`, it gives the ID to send, if any.
    fn log_in(&mut self, found: Found, answer: &mut Answer) -> Option<Value> {
        self.logins += 1;
        let kept = found.id.filter(|_| self.setup.library == Library::Keeps);
        let id = kept.unwrap_or_else(|| self.issue(found.session(), true));
        self.values[id.number] = Value { is_owners: true, login: self.logins, ..id };
        if self.setup.remembers {
            self.remember(id.session, answer);
        }
        (kept.is_none() || self.setup.slides || self.setup.has_tokens()).then_some(id)
    }

    /// What the library does after any handler.
    fn save(&mut self, id: Value) -> Option<Value> {
        if self.setup.library != Library::Reencrypts {
            return self.setup.slides.then_some(id);
        }
        self.values.push(Value { number: self.values.len(), ..id });
        self.values.last().copied()
    }

    /// Of several requests with one value, the first wins. The others delete the cookie.
    fn refresh(&mut self, found: Found, answer: &mut Answer) {
        let Some(old) = found.remember else { return answer.status = 401 };
        if std::mem::replace(&mut self.values[old.number].is_spent, true) {
            answer.status = 401;
            set_cookie(answer, "remember=; Path=/; Max-Age=0");
        } else {
            self.remember(old.session, answer);
        }
    }

    fn remember(&mut self, session: usize, answer: &mut Answer) {
        let number = self.issue(Some(session), true).number;
        set_cookie(answer, &format!("remember=v{number}; Path=/{MONTH}"));
    }

    /// A new value of `session`, or the first of a new one.
    fn issue(&mut self, session: Option<usize>, is_owners: bool) -> Value {
        let number = self.values.len();
        let session = session.unwrap_or(number);
        self.values.push(Value { number, session, is_owners, login: self.logins, is_spent: false });
        self.values[number]
    }

    fn hand_out(&self, Value { number, .. }: Value, is_first_part: bool, answer: &mut Answer) {
        if self.setup.has_tokens() {
            return answer.token = Some(format!("v{number}"));
        }
        let life = if self.setup.is_persistent { MONTH } else { "" };
        let paths: &[&str] = match self.setup.paths {
            Paths::Root => &["; Path=/"],
            Paths::Widens if is_first_part => &["; Path=/account"],
            Paths::Two | Paths::Widens => &["; Path=/shop", "; Path=/account"],
            Paths::None => &[""],
        };
        for path in paths {
            set_cookie(answer, &format!("id=v{number}{path}{life}"));
        }
    }

    pub(super) fn path_for(&self, action: Action, rng: &mut Rng) -> &'static str {
        match (self.setup.paths, action) {
            (Paths::Widens, Action::View) if rng.bool() => SHOP,
            (Paths::Widens, _) => ACCOUNT,
            (_, Action::View | Action::Visit) if rng.bool() => SHOP,
            (Paths::Two, _) | (_, Action::View) => ACCOUNT,
            _ => TOP,
        }
    }

    /// The paths that a login's cookie reaches.
    pub(super) fn paths_after_login(&self) -> &'static [&'static str] {
        match self.setup.paths {
            Paths::Widens => &[ACCOUNT],
            Paths::Two => &[ACCOUNT, SHOP],
            Paths::Root | Paths::None => &[ACCOUNT, SHOP, TOP],
        }
    }
}

fn set_cookie(answer: &mut Answer, line: &str) {
    answer.headers.append("set-cookie", line.parse().unwrap());
}
