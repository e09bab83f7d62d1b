//! Rule 6, where the application sends the browser's cookie again with every response, as `axum_session` does.
//! That only puts off the cookie's end, which a store can do without a write.

#[cfg(test)]
mod tests;

use super::proof;
use super::report::Report;
use crate::base::time::Seconds;
use crate::session::{ALWAYS_KEPT, Session, tolerance};
use crate::settings::Settings;
use crate::wire::sent::Issued;
use smallvec::SmallVec;

/// A response that [may only repeat](super::Plan::may_only_repeat) values of its session.
pub(crate) struct Repetition<'a> {
    pub(crate) report: &'a Report,
    /// The login under which its request has passed.
    pub(crate) login: u64,
    pub(crate) settings: &'a Settings,
}

/// The later ends that a response gives to some of a session's values.
#[derive(Debug, Default, PartialEq)]
pub(crate) struct Prolongation {
    /// For each such value, its position among the session's values and its new end.
    pub(crate) ends: SmallVec<[(usize, Seconds); 2]>,
    /// The session is due no earlier than this from now on.
    pub(crate) due: Seconds,
}

impl Repetition<'_> {
    /// `None` if the response does more to `session` than to repeat its values.
    ///
    /// `is_copy` says that `session` is a copy from `store_cache`. Changing that would tell no other server, so
    /// the prolongation is then empty, and is `None` once the stored ends lag too far behind.
    pub(crate) fn prolongation(&self, session: &Session, is_copy: bool) -> Option<Prolongation> {
        let Report { sent, now, .. } = self.report;
        // With more than `ALWAYS_KEPT` values, the request may show that older ones can be ended, and that needs a
        // write.
        let is_settled = session.login == self.login
            && session.is_live(self.settings, *now)
            && session.values.len() <= ALWAYS_KEPT
            && !proof::goes_with(sent, session, *now);
        if !is_settled {
            return None;
        }
        let mut prolongation = Prolongation::default();
        for issued in &sent.issued {
            let position = self.position_of_repeated(issued, session, is_copy)?;
            if let Some(end) = issued.until
                && !is_copy
            {
                prolongation.ends.push((position, end.get()));
                prolongation.due = prolongation.due.max(session.due_with(end.get(), self.settings));
            }
        }
        Some(prolongation)
    }

    /// Which value `issued` repeats: the latest of its source, with the same attributes and no earlier end.
    fn position_of_repeated(
        &self,
        issued: &Issued,
        session: &Session,
        is_copy: bool,
    ) -> Option<usize> {
        let mut values = session.values.iter().enumerate();
        let (position, value) = values.rfind(|(_, value)| value.source == issued.source)?;
        let ends_alike = match (value.until.get(), issued.until) {
            (Some(old), Some(new)) if new < old => false,
            (Some(old), Some(new)) if is_copy => {
                new.get() - old.get() < tolerance(self.report.now.stamp, new.get())
            }
            (old, new) => old.is_some() == new.is_some(),
        };
        let is_known_scope = session.scopes.as_ref()?.is_settled_in(issued.scope.as_ref()?);
        (value.id == issued.id && ends_alike && is_known_scope).then_some(position)
    }
}
