//! When the owner has every right to be logged in, and which races excuse the guard.

use super::{Excuse, Step, Trace};
use crate::simulation::app::{App, Found, SHOP};
use crate::simulation::jar::values;
use crate::simulation::request::{Action, Answer, Request, Who};
use crate::simulation::setup::{Carrier, Library, Paths, Setup};
use std::collections::HashSet;

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Right {
    /// The application's session.
    pub(super) session: usize,
    since: Step,
}

/// The owner's latest logins, each sent before the one before it had come back.
#[derive(Default)]
struct Clicks {
    sent: u32,
    unanswered: u32,
    /// The session that the last was sent with.
    session: Option<usize>,
    /// They were not all sent with that one.
    are_of_two_sessions: bool,
    is_any_lost: bool,
    /// An answer has landed that is good by itself, whatever became of the others.
    has_whole_answer: bool,
}

pub(crate) struct Owner {
    setup: Setup,
    pub(super) right: Option<Right>,
    /// It holds until the owner logs in in peace.
    pub(super) excuse: Option<Excuse>,
    clicks: Clicks,
    /// When the last login to come back did so, and when it had left the gate.
    login_landed: Step,
    login_left: Step,
    /// The session that it logged in to.
    login_session: Option<usize>,
    /// The paths at which the last proof that was sent never arrived.
    lost_proofs: HashSet<String>,
}

impl Owner {
    pub(super) fn new(setup: Setup) -> Self {
        Self {
            setup,
            right: None,
            excuse: None,
            clicks: Clicks::default(),
            login_landed: 0,
            login_left: 0,
            login_session: None,
            lost_proofs: HashSet::new(),
        }
    }

    pub(crate) fn has_excuse(&self) -> bool {
        self.excuse.is_some()
    }

    pub(crate) fn withdraw_excuse(&mut self) {
        self.excuse = None;
    }

    pub(crate) fn give_up_session(&mut self) {
        self.right = None;
    }

    /// Time alone has changed the `Cookie` header for `path` from `before` to `after`.
    pub(crate) fn cookies_aged(&mut self, path: &str, before: &str, after: &str) {
        let has_lapsed = |name| values(after, name).count() < values(before, name).count();
        if has_lapsed("id") {
            self.give_up_session();
        } else if has_lapsed("id.proof") && self.lost_proofs.iter().any(|it| path.starts_with(it)) {
            self.excuse(Excuse::ProofLapses);
        }
    }

    pub(super) fn excuse(&mut self, excuse: Excuse) {
        self.excuse.get_or_insert(excuse);
    }

    /// Whether the request came with all that the owner's latest login gave.
    pub(super) fn is_sure_of(&self, trace: &Trace) -> bool {
        trace.right.is_some() && trace.right == self.right && self.excuse.is_none()
    }

    pub(super) fn shares_proof_with(&mut self, who: Who) {
        let is_taken_for_copy = match who {
            // A login that names its user is known not to be a thief's, so what it cuts off is forgotten.
            Who::Planter => self.setup.planter_is_next_door && !self.setup.names_users,
            _ => self.setup.thief_is_next_door,
        };
        if self.setup.rotates_proof && is_taken_for_copy {
            self.excuse(Excuse::RotationEndsBoth);
        }
    }

    /// The right under which the request must pass, if any.
    pub(super) fn sent(&mut self, trace: &Trace, app: &App) -> Option<Right> {
        let Request { action, path, .. } = trace.request;
        if !trace.is_owners_own() {
            return None;
        }
        if action == Action::Login {
            if self.clicks.unanswered == 0 {
                self.clicks = Clicks::default();
            }
            self.clicks.are_of_two_sessions |=
                self.clicks.sent > 0 && self.clicks.session != trace.carries.session();
            self.clicks.sent += 1;
            self.clicks.unanswered += 1;
            self.clicks.session = trace.carries.session();
        }
        if matches!(action, Action::Login | Action::Logout) {
            self.give_up_session();
        }
        // In a part of the site that the cookie has yet to reach, nobody is logged in.
        let is_beyond = self.setup.paths == Paths::Widens
            && path == SHOP
            && !trace.carries.id.is_some_and(|id| id.is_owners && id.login == app.logins);
        let omits_token =
            self.setup.has_tokens() && action.tries_login() && !self.setup.sends_token_to_login;
        self.right.filter(|_| !is_beyond && !omits_token)
    }

    pub(super) fn arrived(&mut self, overlaps_planter: bool) {
        if overlaps_planter && !self.setup.names_users {
            self.excuse(Excuse::BothProofsAreNeeded);
        }
    }

    pub(super) fn left(&mut self, trace: &Trace, answer: &Answer, has_timed_out: bool) {
        if trace.request.action != Action::Login {
            return;
        }
        if has_timed_out {
            self.excuse(Excuse::LoginIssuesNothing);
        }
        if self.clicks.sent == 1 {
            return;
        }
        let passed = trace.found.session().is_some();
        let joins = self.setup.names_users && trace.carries.session().is_some();
        if (!passed && !joins) || self.clicks.are_of_two_sessions {
            self.excuse(Excuse::DoubleClickMakesTwoSessions);
        }
        let is_unbound = self.setup.has_tokens() && !answer.sets(self.setup.proof_name());
        if is_unbound && !self.setup.names_users {
            self.excuse(Excuse::LoginIssuesNothing);
        }
        let keeps_no_proof = self.setup.carrier == Carrier::TokenWithoutJar;
        if keeps_no_proof && self.setup.library == Library::Keeps && !self.setup.names_users {
            self.excuse(Excuse::BothProofsAreNeeded);
        }
    }

    pub(super) fn landed(&mut self, trace: &Trace, answer: &Answer, holds: Found, step: Step) {
        self.note_proofs(&trace.request, answer);
        if trace.request.action == Action::Login {
            return self.login_landed(trace, answer, holds, step);
        }
        if trace.request.is_lost || !answer.changes_cookies() {
            return;
        }
        if trace.answered < self.login_left {
            self.excuse(Excuse::AnswerOvertakenByLogin);
        }
        let crosses = self.clicks.unanswered > 0 || trace.sent < self.login_landed;
        let was_sent_with_other =
            trace.carries.session().is_none_or(|it| Some(it) != self.clicks.session);
        // A login whose ID did not pass has left that session alive, and started another.
        let is_left_behind = trace.sent < self.login_landed
            && trace.found.session().is_some_and(|it| Some(it) != self.login_session);
        if (crosses && was_sent_with_other) || is_left_behind {
            self.excuse(Excuse::AnswerOfOtherSession);
        }
    }

    fn login_landed(&mut self, trace: &Trace, answer: &Answer, holds: Found, step: Step) {
        let has_own_id =
            self.setup.library != Library::Keeps && answer.sets(self.setup.proof_name());
        let is_whole = self.setup.names_users || has_own_id;
        if !is_whole && !trace.request.is_lost && trace.answered < self.login_left {
            self.excuse(Excuse::AnswerOvertakenByLogin);
        }
        (self.login_landed, self.login_left) = (step, trace.left.max(self.login_left));
        self.login_session = trace.session;
        self.clicks.unanswered -= 1;
        self.clicks.is_any_lost |= trace.request.is_lost;
        // Only the first of two answers expires the old proof in a scope that the session has left.
        // If it stays there it looks like a copy, unless the login named its user.
        let expires_proof = answer.set_cookies().any(|line| line.starts_with("id.proof=;"));
        let catches_copies = self.setup.rotates_proof && !self.setup.names_users;
        if trace.request.is_lost && expires_proof && catches_copies {
            self.excuse(Excuse::LoginsAnswerIsLost);
        }
        self.clicks.has_whole_answer |= is_whole && !trace.request.is_lost;
        if self.clicks.unanswered == 0 {
            if self.clicks.is_any_lost && !self.clicks.has_whole_answer {
                self.excuse(Excuse::LoginsAnswerIsLost);
            }
            self.right = holds.id.map(|id| Right { session: id.session, since: step });
        }
    }

    fn note_proofs(&mut self, request: &Request, answer: &Answer) {
        let name = self.setup.proof_name();
        for line in answer.set_cookies().filter(|line| values(line, name).any(|it| !it.is_empty()))
        {
            let proof = cookie::Cookie::parse(line).unwrap();
            let scope = proof.path().unwrap_or(request.path.rsplit_once('/').unwrap().0);
            if request.is_lost {
                self.lost_proofs.insert(scope.into());
            } else {
                self.lost_proofs.remove(scope);
            }
        }
    }
}
