//! Rule 6, where the application sends the cookie that the browser holds again with every response,
//! as `axum_session` does. That changes nothing but times, so it needs no write.

use crate::session::ALWAYS_KEPT;
use crate::session::tolerance;
use crate::session::{Request, Response, Rules, Session, Value, proof};
use crate::wire::sent::Issued;

impl Rules {
    /// If all that `response` does is to repeat values of `session`: moves their ends, and says so.
    /// Otherwise it is for [`apply`](Self::apply).
    pub(crate) fn prolong(
        &self,
        session: &Session,
        request: &Request,
        response: &Response,
    ) -> bool {
        let (sent, now) = (&response.sent, response.now);
        let only_issues = self.is_idle(request, response)
            && sent.deleted.is_empty()
            && sent.replaced.is_empty()
            && !(sent.clears_cookies || sent.clears_keys);
        let is_settled = request.verdict.pass().is_some_and(|pass| pass.login == session.login)
            && session.is_live(&self.config, now)
            && session.values.iter().len() <= ALWAYS_KEPT
            && !proof::goes_with(sent, session, now);
        let repeated = |issued| self.repeated(session, issued, response);
        if !(only_issues && is_settled && sent.issued.iter().all(|it| repeated(it).is_some())) {
            return false;
        }
        for issued in sent.issued.iter().filter(|_| !self.notes_lazily) {
            if let Some((value, end)) = issued.until.and_then(|end| Some((repeated(issued)?, end)))
            {
                value.until.0.raise_to(end.get());
                session.due.raise_to(session.due_after(session.seen.get(), &self.config));
            }
        }
        true
    }

    /// The value that `issued` repeats: the latest of its source, with the same attributes and no
    /// earlier end. Where use is noted lazily so is that, and the end may have moved only a little.
    fn repeated<'a>(
        &self,
        session: &'a Session,
        issued: &Issued,
        response: &Response,
    ) -> Option<&'a Value> {
        let value = session.values.iter().rfind(|value| value.source == issued.source)?;
        let ends_alike = match (value.until.get(), issued.until) {
            (Some(old), Some(new)) if self.notes_lazily => {
                old <= new && new.get() - old.get() < tolerance(response.now.stamp, new.get())
            }
            (Some(old), Some(new)) => old <= new,
            (old, new) => old == new,
        };
        let is_known = session.scopes.as_ref()?.is_settled_in(issued.scope.as_ref()?);
        (value.id == issued.id && ends_alike && is_known).then_some(value)
    }
}
