//! What the gate does by itself for a request, before the application may see it: serve one of a
//! key's endpoints, decide on a move, or act on a proof that shows a copy. The gate finds the sessions that have the
//! errand's digests, and runs it on the first that it is about.

use super::check::Check;
use crate::base::event::Cause;
use crate::base::reason::Reason;
use crate::base::secret::{Digest, Secret};
use crate::session::{Outcome, Random, Request, Rules, Session, Verdict, moves, proof};

impl Rules {
    /// `None` if the request has no errand, which is the usual case.
    #[inline]
    pub(crate) fn errand(&self, request: &Request) -> Option<Vec<Digest>> {
        let proofs = &request.client.proofs;
        match (&request.call, &request.verdict) {
            (Some(call), _) => Some(call.key_names()),
            (None, verdict) if self.is_about_move(request) => Some(Vec::from_iter(verdict.id())),
            (None, Verdict::Foreign(it)) if it.reason == Reason::ProofReused => Some(vec![it.id]),
            // A thief can make the application replace the owner's ID, but the proof is still there.
            (None, Verdict::Unknown(_))
                if self.config.rotate_proof.is_some() && !proofs.is_empty() =>
            {
                Some(proofs.iter().map(Secret::origin).collect())
            }
            _ => None,
        }
    }

    #[inline]
    fn is_about_move(&self, request: &Request) -> bool {
        self.config.has_moves() && moves::errand::is_due(request, &self.config)
    }

    pub(crate) fn is_errand_about(&self, request: &Request, session: &Session) -> bool {
        session.is_live(&self.config, request.arrived)
            && match &request.call {
                Some(call) => call.is_about(Check::of(session, request, &self.config)),
                None if self.is_about_move(request) => request.verdict.key() == Some(session.key),
                None => {
                    request.verdict.key().is_none_or(|key| key == session.key)
                        && Check::of(session, request, &self.config).shows_copy()
                }
            }
    }

    pub(crate) fn run_errand(
        &self,
        session: Option<&Session>,
        request: &Request,
        random: Random,
    ) -> Outcome {
        let session = session.filter(|it| self.is_errand_about(request, it));
        match (&request.call, session) {
            (Some(call), _) => call.serve(session, request, random, self),
            (None, None) => Outcome::default(),
            (None, Some(session)) if self.is_about_move(request) => {
                moves::errand::run(session, request, &self.config)
            }
            (None, Some(session)) => self.on_copy(session, request),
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
