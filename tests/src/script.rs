//! The client's side of [`crate::app`]: giving it orders and reading its reports.

use crate::app::{ANSWER, LATE, RAN, SAW, SAW_TOKEN, SESSIONS, STATUS};
use crate::{Browser, Reply, Request};

/// What became of a request's session cookie, as far as can be seen from outside.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// The handler ran and saw an ID.
    Passes,
    /// The handler ran and saw none.
    Anonymous,
    /// The guard answered 403 for a foreign ID.
    Foreign,
    /// The guard answered 403 for an unknown ID that it could neither withhold nor expire.
    Ended,
}

impl Request<'_> {
    /// Has the application answer with this status.
    pub fn status(self, status: u16) -> Self {
        self.header(STATUS, status.to_string())
    }

    /// Has the application answer with this header.
    pub fn answer(self, name: &str, value: impl AsRef<[u8]>) -> Self {
        self.header(&format!("{ANSWER}{name}"), value)
    }

    /// Has the application answer with a 303.
    pub fn redirect(self, location: &str) -> Self {
        self.status(303).answer("location", location)
    }

    /// Has the application answer with this `Set-Cookie` line.
    pub fn set_cookie(self, line: impl AsRef<[u8]>) -> Self {
        self.answer("set-cookie", line)
    }

    /// Has the application call a method of `Sessions` or its guard, such as `end_sessions_of ann`.
    pub fn call(self, order: &str) -> Self {
        self.header(SESSIONS, order)
    }

    /// The same, but only once the request is no longer [held](Self::hold).
    pub fn call_late(self, order: &str) -> Self {
        self.header(LATE, order)
    }

    /// Presents this token in `Authorization`.
    pub fn bearing(self, token: &str) -> Self {
        self.header("authorization", format!("Bearer {token}"))
    }

    /// Has the application name the user.
    pub fn naming(self, user: &str) -> Self {
        self.call(&format!("set_user {user}"))
    }

    /// The same, if there is one.
    pub fn perhaps_naming(self, user: Option<&str>) -> Self {
        user.into_iter().fold(self, Self::naming)
    }

    /// Has the application issue this ID for the whole site.
    pub fn issue(self, id: &str) -> Self {
        self.set_cookie(format!("id={id}; Path=/"))
    }
}

impl Reply {
    /// What the application's [`call`](Request::call) returned.
    #[track_caller]
    pub fn returned(&self) -> String {
        assert_eq!(self.header(RAN), "yes", "no handler ran: {self:?}");
        self.header(SESSIONS)
    }

    /// The sessions that the application listed, with the fields of `SessionInfo`.
    #[track_caller]
    pub fn listed(&self) -> Vec<serde_json::Value> {
        serde_json::from_str(&format!("[{}]", self.returned())).unwrap()
    }

    /// The `Cookie` lines that reached the handler.
    #[track_caller]
    pub fn lines_seen(&self) -> Vec<&[u8]> {
        assert_eq!(self.header(RAN), "yes", "no handler ran: {self:?}");
        self.lines(SAW).map(|l| &l[1..l.len() - 1]).collect()
    }

    /// The `name=value` pairs that reached the handler.
    #[track_caller]
    pub fn pairs_seen(&self) -> Vec<&[u8]> {
        (self.lines_seen().into_iter())
            .flat_map(|line| line.split(|&byte| byte == b';'))
            .map(<[u8]>::trim_ascii)
            .filter(|pair| !pair.is_empty())
            .collect()
    }

    /// The IDs that the most lenient session library would have read.
    #[track_caller]
    pub fn ids_seen(&self) -> Vec<String> {
        (self.pairs_seen().into_iter())
            .filter_map(|pair| form_urlencoded::parse(pair).next())
            .filter(|(name, _)| name.trim() == "id")
            .map(|(_, value)| value.trim().trim_matches('"').to_owned())
            .collect()
    }

    /// The bearer token that reached the handler; empty if none did.
    #[track_caller]
    pub fn token_seen(&self) -> String {
        assert_eq!(self.header(RAN), "yes", "no handler ran: {self:?}");
        self.header(SAW_TOKEN).replace("Bearer ", "")
    }

    #[track_caller]
    pub fn verdict(&self) -> Verdict {
        if self.status == 403 && self.header(RAN).is_empty() {
            match &*self.error() {
                "foreign_session" => Verdict::Foreign,
                "session_ended" => Verdict::Ended,
                other => panic!("refused for {other}"),
            }
        } else if self.ids_seen().is_empty() {
            Verdict::Anonymous
        } else {
            Verdict::Passes
        }
    }
}

impl Browser {
    /// Is issued this ID, without a login.
    #[track_caller]
    pub fn issued(self, id: &str) -> Self {
        assert_eq!(self.get("/public").issue(id).send().status, 200);
        self
    }

    /// Is issued this ID by a login.
    #[track_caller]
    pub fn logged_in(self, id: &str) -> Self {
        assert_eq!(self.post("/login").issue(id).send().status, 200);
        self
    }

    /// Is issued this ID by a login that names the user.
    #[track_caller]
    pub fn logged_in_as(self, user: &str, id: &str) -> Self {
        assert_eq!(self.post("/login").naming(user).issue(id).send().status, 200);
        self
    }

    /// Has a guarded handler [`call`](Request::call) a method.
    pub fn call(&self, order: &str) -> Reply {
        self.post("/transfer").call(order).send()
    }

    /// A copy that presents this ID, and keeps any proof.
    pub fn with_id(&self, id: &str) -> Self {
        self.with_cookie("id", id)
    }

    /// Asks for a guarded page. A copy does the asking, so a refusal leaves this jar as it is.
    #[track_caller]
    pub fn verdict(&self) -> Verdict {
        self.copy().get("/account").send().verdict()
    }

    /// The same for a bearer token.
    #[track_caller]
    pub fn verdict_on(&self, token: &str) -> Verdict {
        let reply = self.copy().get("/account").bearing(token).send();
        match reply.verdict() {
            Verdict::Passes | Verdict::Anonymous if reply.token_seen() == token => Verdict::Passes,
            Verdict::Passes => Verdict::Anonymous,
            other => other,
        }
    }
}
