//! Every guess at what a value is, for a value whose record does not say.

use crate::session::{Session, Value};
use crate::settings::Settings;
use crate::wire::sent::Source;

/// Whether `value` was issued as the cookie that the setting `cookie` names.
///
/// The guard has not seen a value issued that report mode adopted. That is taken for the session cookie
/// only where it can be nothing else: the application has no other carrier, or the session no other value.
pub(crate) fn is_session_cookie(value: &Value, session: &Session, settings: &Settings) -> bool {
    if value.source == Source::UNSEEN {
        let has_other_carriers =
            session.has_tokens(settings) || !settings.linked_cookies.is_empty();
        return !has_other_carriers || session.values.iter().len() == 1;
    }
    let mut scopes = session.scopes.iter().flat_map(|scopes| scopes.iter());
    scopes
        .any(|scope| *scope.cookie == *settings.cookie && Source::of_cookie(scope) == value.source)
}
