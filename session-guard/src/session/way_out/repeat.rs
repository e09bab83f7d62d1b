//! Rule 6, where the application sends the cookie that the browser holds again with every response, as
//! `axum_session` does. That only puts off the cookie's end, so it needs no write.

use crate::base::time::{Now, Seconds};
use crate::session::{ALWAYS_KEPT, Request, Response, Rules, Session, proof, tolerance};
use crate::wire::sent::Issued;
use smallvec::SmallVec;

/// The later ends that a response gives to some of a session's values.
#[derive(Debug, Default, PartialEq)]
pub(crate) struct Prolongation {
    /// Each with its value's position in the session.
    pub(crate) ends: SmallVec<[(usize, Seconds); 2]>,
    /// The session is due no earlier than this from now on.
    pub(crate) due: Seconds,
}

impl Rules {
    /// `None` unless all that `response` does is to repeat values of `session`.
    pub(crate) fn prolong(
        &self,
        session: &Session,
        request: &Request,
        response: &Response,
    ) -> Option<Prolongation> {
        let sent = &response.sent;
        let now = response.now;
        let only_issues = self.is_idle(request, response)
            && sent.deleted.is_empty()
            && sent.replaced.is_empty()
            && !(sent.clears_cookies || sent.clears_keys);
        let is_settled = request.verdict.pass()?.login == session.login
            && session.is_live(&self.config, now)
            && session.values.len() <= ALWAYS_KEPT
            && !proof::goes_with(sent, session, now);
        if !only_issues || !is_settled {
            return None;
        }
        let mut prolongation = Prolongation::default();
        for issued in &sent.issued {
            let position = self.position_of_repeated(issued, session, now)?;
            if let Some(end) = issued.until.filter(|_| !self.records_use_lazily) {
                prolongation.ends.push((position, end.get()));
                prolongation.due = prolongation.due.max(session.due_with(end.get(), &self.config));
            }
        }
        Some(prolongation)
    }

    /// Which value `issued` repeats: the latest of its source, with the same attributes and no earlier end.
    fn position_of_repeated(&self, issued: &Issued, session: &Session, now: Now) -> Option<usize> {
        let (position, value) =
            session.values.iter().enumerate().rfind(|(_, value)| value.source == issued.source)?;
        let ends_alike = match (value.until.get(), issued.until) {
            // A shared store gets the new end by an ordinary write, once the one that it has lags too far.
            (Some(old), Some(new)) if self.records_use_lazily => {
                old <= new && new.get() - old.get() < tolerance(now.stamp, new.get())
            }
            (Some(old), Some(new)) => old <= new,
            (old, new) => old == new,
        };
        let is_known = session.scopes.as_ref()?.is_settled_in(issued.scope.as_ref()?);
        (value.id == issued.id && ends_alike && is_known).then_some(position)
    }
}
