//! Tasks: what the gate does by itself for a request, before the application may see it. Each task names some
//! digests, and the gate looks up the sessions that have them. The task is done on the first of those sessions that
//! `Task::is_about` accepts.

#[cfg(test)]
mod tests;

use super::check::Check;
use super::judged::{Judged, PendingMove};
use super::moving;
use super::presented::Presented;
use super::verdict::Verdict;
use crate::base::event::{Cause, EventKind};
use crate::base::moves::Decision;
use crate::base::reason::Reason;
use crate::base::secret::Digest;
use crate::session::{Change, ProposedMove, Random, Scopes, Session, outbound};
use crate::settings::Config;
use crate::wire::own::OwnResponse;

/// A request has at most one task. Where several would apply, it has the one that is listed first here.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Task {
    /// Serve one of a key's endpoints.
    Endpoint,
    /// End the session, since its spent refresh token `id` has come back.
    CopiedToken { id: Digest, session: u64 },
    /// Find out whether one of the request's proofs was replaced, which shows that its session was copied.
    StaleProof,
    /// Decide on a move, or note that the answer to a refresh has reached its client.
    Move,
}

/// What the sessions of a request's IDs show about refreshes, whatever the verdict is.
#[derive(Default)]
pub(super) struct Signs {
    /// One of the IDs is the first sign that its client has got the answer to a refresh.
    pub(super) has_first_use: bool,
    /// On a refresh route: a spent token, and the key of its session.
    copied_token: Option<(Digest, u64)>,
}

impl Signs {
    #[inline]
    pub(super) fn look_at(
        &mut self,
        session: &Session,
        id: Digest,
        request: &Presented,
        config: &Config,
    ) {
        self.has_first_use |= session.details.refreshes.is_first_use(id);
        if request.route.is_refresh
            && session.is_shown_copied_by(id, request.arrived)
            && session.is_live(config, request.arrived)
        {
            self.copied_token = Some((id, session.key));
        }
    }
}

impl Task {
    #[inline]
    pub(super) fn of(request: &Judged, signs: &Signs, config: &Config) -> Option<Self> {
        if request.is_for_endpoint() {
            return Some(Self::Endpoint);
        }
        if let Some((id, session)) = signs.copied_token
            && request.is_refresh()
        {
            return Some(Self::CopiedToken { id, session });
        }
        match &request.verdict {
            Verdict::Foreign(foreign) if foreign.reason == Reason::ProofReused => {
                Some(Self::StaleProof)
            }
            // A thief can make the application replace the owner's ID. The owner's proof still finds the session.
            Verdict::Unknown(_) => {
                let may_be_stale =
                    config.finds_stale_proofs() && !request.client.cookies.proofs.is_empty();
                may_be_stale.then_some(Self::StaleProof)
            }
            _ => {
                let is_due = config.has_moves() && moving::is_due(request, signs, config);
                is_due.then_some(Self::Move)
            }
        }
    }

    pub(super) fn digests(&self, request: &Judged) -> Vec<Digest> {
        match self {
            Self::Endpoint => request.call.iter().flat_map(|call| call.key_names()).collect(),
            Self::CopiedToken { id, .. } => vec![*id],
            Self::StaleProof if request.verdict.key().is_none() => {
                request.client.cookies.proofs.iter().map(|proof| proof.secret.origin()).collect()
            }
            Self::StaleProof | Self::Move => Vec::from_iter(request.verdict.id()),
        }
    }

    fn is_about(&self, session: &Session, request: &Judged, config: &Config) -> bool {
        if !session.is_live(config, request.arrived) {
            return false;
        }
        let check = Check::of(session, request, config);
        match self {
            Self::Endpoint => request.call.as_ref().is_some_and(|call| call.is_about(check)),
            Self::CopiedToken { id, session: key } => {
                session.key == *key && session.is_shown_copied_by(*id, request.arrived)
            }
            Self::StaleProof => {
                request.verdict.key().is_none_or(|key| key == session.key) && check.shows_copy()
            }
            Self::Move => request.verdict.key() == Some(session.key),
        }
    }
}

/// What the gate hands in for a task.
pub(crate) struct TaskInputs<'a> {
    pub(crate) random: Random,
    /// Where the application usually sets its cookie.
    pub(crate) usual_scopes: &'a Scopes,
    /// The application's decision on a move. For one request, it is the same however often it is asked for.
    pub(crate) on_move: &'a dyn Fn(&ProposedMove) -> Decision,
}

/// All that a task may go by, besides its session.
pub(in crate::session) struct TaskContext<'a> {
    pub(in crate::session) request: &'a Judged,
    pub(in crate::session) inputs: &'a TaskInputs<'a>,
    pub(in crate::session) config: &'a Config,
}

pub(crate) struct TaskOutcome {
    /// The key of the session that the task was about, if it has found one.
    pub(crate) session: Option<u64>,
    pub(crate) update: Update,
    pub(crate) sequel: Sequel,
}

/// What a task does to its session.
#[derive(Debug, Default, PartialEq)]
pub(crate) struct Update {
    pub(crate) change: Change,
    /// To be emitted once the change is stored.
    pub(crate) events: Vec<EventKind>,
    /// The request goes on even if the store refuses the change.
    pub(crate) is_optional: bool,
}

/// What becomes of the request after its task.
pub(crate) enum Sequel {
    /// It goes on with the verdict that it has.
    GoOn(Option<PendingMove>),
    /// The session may have changed, so the request has to be judged again.
    JudgeAgain(Option<PendingMove>),
    /// The gate answers it, and the application never sees it.
    Answer(Box<OwnResponse>),
}

impl Update {
    pub(in crate::session) fn saving(session: Session) -> Self {
        Self { change: Change::saving(session), ..Self::default() }
    }

    /// The guard ends a session of its own accord. Report mode only says that it would.
    pub(in crate::session) fn ending(cause: Cause, config: &Config) -> Self {
        if config.enforces() {
            Self { change: Change::End(cause), ..Self::default() }
        } else {
            Self { events: vec![EventKind::Ended(cause)], ..Self::default() }
        }
    }
}

pub(in crate::session) fn perform<'a>(
    request: &Judged,
    sessions: impl IntoIterator<Item = &'a Session>,
    inputs: &TaskInputs,
    config: &Config,
) -> TaskOutcome {
    let task = request.task.as_deref();
    let is_about =
        |session: &&Session| task.is_some_and(|task| task.is_about(session, request, config));
    let session = sessions.into_iter().find(is_about);
    let context = TaskContext { request, inputs, config };

    let (update, sequel) = match (task, session) {
        (Some(Task::Endpoint), _) if let Some(call) = &request.call => {
            let (update, response) = call.serve(session, &context);
            (update, Sequel::Answer(Box::new(response)))
        }
        (Some(Task::CopiedToken { .. }), Some(_)) => {
            (Update::ending(Cause::TokenReused, config), Sequel::JudgeAgain(None))
        }
        (Some(Task::StaleProof), Some(session)) => (on_copy(session, &context), Sequel::GoOn(None)),
        (Some(Task::Move), Some(session)) => moving::examine(session, &context),
        // The session has ended since the verdict.
        (Some(Task::CopiedToken { .. } | Task::Move), None) => {
            (Update::default(), Sequel::JudgeAgain(None))
        }
        _ => (Update::default(), Sequel::GoOn(None)),
    };
    TaskOutcome { session: session.map(|session| session.key), update, sequel }
}

/// A replaced proof has shown that two browsers hold `session`. Without a key nothing tells which of them is the
/// owner's, so the session ends. With one, only its proofs end, and the owner signs for a new one.
fn on_copy(session: &Session, context: &TaskContext) -> Update {
    let TaskContext { request, config, .. } = *context;
    let has_key = request.verdict.foreign().is_some_and(|foreign| foreign.signing_key().is_some());
    if !has_key {
        return Update::ending(Cause::ProofReused, config);
    }
    let gains = Check::of(session, request, config).gains_by_signing();
    match gains.and_then(|gains| gains.for_stale_proof) {
        Some(stale) if config.enforces() => {
            let mut session = session.clone();
            outbound::proof::end_all(&mut session, &stale.secret);
            Update::saving(session)
        }
        _ => Update::default(),
    }
}
