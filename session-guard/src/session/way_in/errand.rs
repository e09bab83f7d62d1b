//! What the gate does by itself for a request, before the application may see it. The gate finds the
//! sessions that have the errand's digests, and runs it on the first that it is about.

use super::check::Check;
use crate::base::event::Cause;
use crate::base::reason::Reason;
use crate::base::secret::{Digest, Secret};
use crate::session::keys::protocol::Call;
use crate::session::{Outcome, Random, Request, Rules, Session, Verdict, moves, proof};

/// A request has at most one. Where several would apply, it has the first of these.
enum Errand<'a> {
    /// Serve one of a key's endpoints.
    Endpoint(&'a Call),
    /// End the session with this key, whose spent refresh token has come back.
    CopiedToken(Digest, u64),
    /// Act on a proof that was replaced, if the request has one.
    StaleProof,
    /// Decide on a move, or note that the answer to a refresh has been used.
    Move,
}

impl Rules {
    #[inline]
    fn errand_of<'a>(&self, request: &'a Request) -> Option<Errand<'a>> {
        let config = &self.config;
        if let Some(call) = &request.call {
            return Some(Errand::Endpoint(call));
        }
        if let Some(&(id, key)) = request.copied_token.as_deref().filter(|_| request.is_refresh()) {
            return Some(Errand::CopiedToken(id, key));
        }
        match &request.verdict {
            Verdict::Foreign(foreign) if foreign.reason == Reason::ProofReused => {
                Some(Errand::StaleProof)
            }
            // A thief can make the application replace the owner's ID, but the proof is still there.
            Verdict::Unknown(_) => (config.finds_stale_proofs()
                && !request.client.proofs.is_empty())
            .then_some(Errand::StaleProof),
            _ => (config.has_moves() && moves::errand::is_due(request, config))
                .then_some(Errand::Move),
        }
    }

    /// The digests by which to find the errand's session. `None` if the request has no errand, which is
    /// the usual case.
    #[inline]
    pub(crate) fn errand(&self, request: &Request) -> Option<Vec<Digest>> {
        Some(match self.errand_of(request)? {
            Errand::Endpoint(call) => call.key_names(),
            Errand::CopiedToken(id, _) => vec![id],
            Errand::StaleProof if request.verdict.key().is_none() => {
                request.client.proofs.iter().map(Secret::origin).collect()
            }
            Errand::StaleProof | Errand::Move => Vec::from_iter(request.verdict.id()),
        })
    }

    pub(crate) fn is_errand_about(&self, request: &Request, session: &Session) -> bool {
        let check = Check::of(session, request, &self.config);
        session.is_live(&self.config, request.arrived)
            && match self.errand_of(request) {
                None => false,
                Some(Errand::Endpoint(call)) => call.is_about(check),
                Some(Errand::CopiedToken(id, key)) => {
                    session.key == key && session.is_shown_copied_by(id, request.arrived)
                }
                Some(Errand::StaleProof) => {
                    request.verdict.key().is_none_or(|key| key == session.key) && check.shows_copy()
                }
                Some(Errand::Move) => request.verdict.key() == Some(session.key),
            }
    }

    pub(crate) fn run_errand(
        &self,
        session: Option<&Session>,
        request: &Request,
        random: Random,
    ) -> Outcome {
        let session = session.filter(|it| self.is_errand_about(request, it));
        match (self.errand_of(request), session) {
            (Some(Errand::Endpoint(call)), _) => call.serve(session, request, random, self),
            (Some(Errand::CopiedToken(..)), Some(_)) => {
                Outcome { judges_again: true, ..Outcome::ending(Cause::TokenReused, &self.config) }
            }
            (Some(Errand::StaleProof), Some(session)) => self.on_copy(session, request),
            (Some(Errand::Move), Some(session)) => {
                moves::errand::run(session, request, &self.config)
            }
            // The session has ended since the verdict.
            (Some(Errand::CopiedToken(..) | Errand::Move), None) => {
                Outcome { judges_again: true, ..Outcome::default() }
            }
            (Some(Errand::StaleProof), None) | (None, _) => Outcome::default(),
        }
    }

    /// The one refusal that touches the owner: only a key tells which of two browsers that is.
    fn on_copy(&self, session: &Session, request: &Request) -> Outcome {
        let has_key = request.verdict.foreign().is_some_and(|foreign| foreign.mended_by.is_some());
        match (has_key, self.config.enforces()) {
            (true, true) => proof::end_all_of(Check::of(session, request, &self.config)),
            (true, false) => Outcome::default(),
            (false, _) => Outcome::ending(Cause::ProofReused, &self.config),
        }
    }
}
