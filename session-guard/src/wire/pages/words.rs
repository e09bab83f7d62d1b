//! What each page says. A wrong network and a missing proof cookie get the same words, so that a
//! thief cannot learn which check failed.

use super::PageKind;
use crate::base::reason::Reason;

/// The heading and the message of a page. Most refusals have the same message as their JSON
/// response.
pub(super) fn of(kind: PageKind) -> (&'static str, &'static str) {
    let reason = match kind {
        PageKind::Waiting => {
            return ("One moment", "We are checking this browser. Your page follows by itself.");
        }
        PageKind::FormNotSent => {
            return (
                "Your form was not sent",
                "We had to check this browser first, as we do after a change of network. Please go back and send it again.",
            );
        }
        PageKind::Reload => {
            return (
                "We need to check this browser",
                "We do that after a change of network. It happens by itself when you continue.",
            );
        }
        PageKind::Sessions => {
            return (
                "Where you are signed in",
                "If you do not know one of these, sign it out and change your password.",
            );
        }
        PageKind::Refused(reason) => reason,
    };
    let (_, code, message) = reason.answer();
    match (code, reason) {
        (_, Reason::Superseded) => {
            ("Your session has changed", "You were signed in or out while this was on its way.")
        }
        // A visitor who never signed in can reach a `fresh` handler too, so this does not say
        // "again".
        (_, Reason::NotFresh) => ("Please sign in", message),
        ("session_ended", _) => ("Your session has ended", "Please sign in again to carry on."),
        ("foreign_session" | "login_required", _) => ("Please sign in again", message),
        ("cross_site", _) => ("This came from another website", message),
        ("too_many_cookies", _) => ("Please clear your cookies", message),
        ("unavailable", _) => ("Please try again later", message),
        _ => ("That did not work", message),
    }
}

pub(super) fn asks_to_sign_in(reason: Reason) -> bool {
    reason != Reason::Superseded
        && matches!(reason.answer().1, "foreign_session" | "login_required" | "session_ended")
}
