//! Whom the application must not take for the owner.

use super::{Check, Excuse, Step, Tally, Trace};
use crate::simulation::request::{Action, Answer, Who};
use crate::simulation::setup::{Carrier, Library, Setup};
use std::collections::{HashMap, HashSet};

pub(super) struct Copies {
    setup: Setup,
    /// When a later login or a logout ended each login, as `logins_of` names it.
    ended: HashMap<String, Step>,
    /// How many of each client's logins are inside a server.
    logins_under_way: [u32; 3],
    /// When one of the owner's last left.
    last_login: Step,
    /// Since when the owner has shown the proof of each session's latest login.
    proof_shown: HashMap<usize, Step>,
    /// The sessions that the planter has tried a password on, which the guard takes for a login.
    planters_logins: HashSet<usize>,
}

impl Copies {
    pub(super) fn new(setup: Setup) -> Self {
        Self {
            setup,
            ended: HashMap::new(),
            logins_under_way: [0; 3],
            last_login: 0,
            proof_shown: HashMap::new(),
            planters_logins: HashSet::new(),
        }
    }

    pub(super) fn arrived(&mut self, trace: &Trace) {
        let Some(session) = trace.carries.session().filter(|_| trace.request.action.tries_login())
        else {
            return;
        };
        self.logins_under_way[trace.request.who as usize] += 1;
        if trace.request.action == Action::Login {
            self.proof_shown.remove(&session);
        } else if trace.request.who == Who::Planter {
            self.planters_logins.insert(session);
        }
    }

    /// Whether the planter's attempt and the owner's are under way at once.
    pub(super) fn logins_overlap(&self) -> bool {
        [Who::Owner, Who::Planter].iter().all(|who| self.logins_under_way[*who as usize] > 0)
    }

    /// For a request that is not the owner's from home. `gets_in` if it is taken for the owner's.
    pub(super) fn check(&self, trace: &Trace, gets_in: bool, tally: &mut Tally) {
        let has_no_copy = !trace.carries.is_owners() && trace.request.who != Who::Planter;
        if has_no_copy && !gets_in {
            return;
        }
        let logins = self.logins_of(trace);
        let has_ended = |login| self.ended.get(login).is_some_and(|step| *step < trace.judged);
        let (check, excuse) = if !trace.request.is_home {
            return tally.check(Check::CopyFromAfarIsKeptOut, !gets_in);
        } else if logins.is_empty() {
            (Check::CopyWithoutProofIsKeptOut, self.needs_no_proof(trace))
        } else if logins.iter().all(has_ended) {
            (Check::CopyOfEndedLoginIsKeptOut, None)
        } else if trace.request.who == Who::Planter {
            (Check::PlanterIsKeptOut, self.needs_no_proof(trace))
        } else if gets_in {
            (Check::CopyWithoutProofIsKeptOut, Some(Excuse::WholeCopyNextDoor))
        } else {
            return;
        };
        tally.check_unless(check, !gets_in, excuse.or(self.races_login(trace)));
    }

    /// `is_sure` if it is known to have come with the proof of the owner's latest login.
    pub(super) fn left(&mut self, trace: &Trace, answer: &Answer, is_sure: bool) {
        let (who, action) = (trace.request.who, trace.request.action);
        if action.tries_login() && trace.carries.session().is_some() {
            self.logins_under_way[who as usize] -= 1;
        }
        if action == Action::Login {
            self.last_login = trace.left;
        }
        let Some(id) = trace.found.id.filter(|id| who == Who::Owner && id.is_owners) else {
            return;
        };
        if trace.is_refused {
            return;
        }
        if is_sure && !trace.proofs.is_empty() && !action.tries_login() {
            self.proof_shown.entry(id.session).or_insert(trace.left);
        }
        let renews = action == Action::Login
            && match self.setup.carrier {
                Carrier::TokenWithoutJar => self.setup.library == Library::Rotates,
                _ => answer.sets(self.setup.proof_name()),
            };
        // With proofs of several logins in the request, there is no telling which one passed.
        if let [login, others @ ..] = &self.logins_of(trace)[..]
            && others.iter().all(|other| other == login)
            && (renews || action == Action::Logout)
        {
            self.ended.entry(login.clone()).or_insert(trace.left);
        }
    }

    /// The logins that a request descends from: by its proofs, or by the token of a client without a jar.
    fn logins_of(&self, trace: &Trace) -> Vec<String> {
        match trace.carries.id.filter(|_| self.setup.carrier == Carrier::TokenWithoutJar) {
            Some(token) => vec![token.number.to_string()],
            None => trace.proofs.clone(),
        }
    }

    fn races_login(&self, trace: &Trace) -> Option<Excuse> {
        let overlaps =
            self.logins_under_way[Who::Owner as usize] > 0 || trace.judged < self.last_login;
        (self.setup.library == Library::Keeps && overlaps).then_some(Excuse::CopyRacesLogin)
    }

    /// A planted token is from before the login and always needs it, unless it has logged in before.
    fn needs_no_proof(&self, trace: &Trace) -> Option<Excuse> {
        let session = trace.found.session().filter(|_| self.setup.has_tokens())?;
        let is_shown = self.proof_shown.get(&session).is_some_and(|step| *step < trace.arrived);
        let is_planted =
            trace.request.who == Who::Planter && !self.planters_logins.contains(&session);
        (!is_shown && !is_planted).then_some(Excuse::ProofIsNotYetShown)
    }
}
