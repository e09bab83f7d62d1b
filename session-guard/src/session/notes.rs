//! What happens to a request between the gate's way in and its way out.

use super::Scopes;
use super::keys::Challenge;
use crate::base::secret::Digest;
use crate::settings::Settings;
use crate::wire::agent::Agent;
use crate::wire::head::RequestHead;
use crate::wire::pages::sessions;
use crate::wire::refusal::Refusal;
use crate::wire::sent::Token;
use http::HeaderName;
use std::sync::Arc;

/// One thing that has happened.
#[derive(Clone)]
pub(crate) enum Note {
    /// The guard, or the application's own advice, has refused the request.
    Refused(Box<Refusal>),
    /// Report mode has said that enforcement would refuse it.
    RefusalReported,
    /// An attribute or a route pattern has let it run without its foreign ID, as `public` does.
    RunsWithoutId,
    /// A token was withheld as unknown. If the application then misses it, the client gets this refusal in place of
    /// the application's answer. It replaces any earlier one, so a handler's `public` takes back a pattern's.
    IfTokenIsMissed(Option<Box<Refusal>>),
    /// The request is for the sessions page, and may see it. The gate makes that page on the way out.
    SessionsPage(Box<sessions::Call>),
    /// The body of a login handler has begun.
    LoginBegan,
    /// By the time that the body of the login handler began, the session had been logged in or out by another request.
    LoginBeganLate,
    /// The body of a logout handler has begun.
    LogoutBegan,
    /// The handler has taken `Sessions`, so it could have named a user.
    TookSessions,
    /// `Sessions` has found the request's session alive. For the rest of the request it may list or end the user's
    /// other sessions without checking again.
    SessionsConfirmed,
    /// The handler has called `Sessions::end_others`.
    EndedOthers,
    /// An `#[on_login]` function has returned. It has named a user only if the password was right.
    PasswordChecked,
    NamedUser(Digest),
    Tagged(Digest),
    IssuedToken(Token),
    /// The request may start a session or log in, and comes from this browser.
    Browser(Browser),
    /// A gate inside the first one reads tokens in these headers too.
    InnerTokenHeaders(Vec<HeaderName>),
    /// A gate inside the first one has `same_origin` on, and finds that another site has sent the request.
    ForgedForInnerGate,
    /// What the page's script can sign to make the request pass, if anything. It replaces any earlier one.
    Challenge(Option<Box<Challenge>>),
    /// If the request is refused, its device cookie expires in these scopes. That makes the browser sign.
    ExpireDeviceCookie(Option<Arc<Scopes>>),
}

/// What a login needs to know of its request, whose head is gone by the time of the response.
#[derive(Clone)]
pub(crate) struct Browser {
    pub(super) agent: Agent,
    pub(super) is_https: bool,
    /// The host that the browser has asked for. `None` if the browser cannot enrol a browser key.
    pub(super) enrols_at: Option<Box<str>>,
    /// The browser can enrol a browser key, and is going to show the answer as a page.
    pub(super) is_navigation: bool,
}

impl Browser {
    pub(crate) fn of(head: &impl RequestHead, settings: &Settings) -> Self {
        let can_enrol = settings.browser_key && head.has_fetch_metadata();
        Self {
            agent: Agent::of(head),
            is_https: head.is_https(),
            enrols_at: can_enrol.then(|| head.host().unwrap_or_default().into()),
            is_navigation: can_enrol && head.is_navigation(),
        }
    }
}

/// A request's notes, oldest first. None is ever changed or taken back.
#[derive(Clone, Default)]
pub(crate) struct Notes(Vec<Note>);

impl Notes {
    pub(crate) fn add(&mut self, note: Note) {
        self.0.push(note);
    }

    /// Whether a note of the same kind as `wanted` has been made.
    #[inline]
    pub(crate) fn has(&self, wanted: &Note) -> bool {
        self.0.iter().any(|note| std::mem::discriminant(note) == std::mem::discriminant(wanted))
    }

    /// The first refusal, which is the one that the client gets.
    pub(crate) fn refusal(&self) -> Option<&Refusal> {
        self.0.iter().find_map(|note| match note {
            Note::Refused(refusal) => Some(&**refusal),
            _ => None,
        })
    }

    /// The user whom the application has named last.
    pub(crate) fn user(&self) -> Option<Digest> {
        self.0.iter().rev().find_map(|note| match note {
            Note::NamedUser(user) => Some(*user),
            _ => None,
        })
    }

    pub(super) fn tags(&self) -> impl Iterator<Item = Digest> {
        self.0.iter().filter_map(|note| match note {
            Note::Tagged(tag) => Some(*tag),
            _ => None,
        })
    }

    pub(super) fn tokens(&self) -> impl Iterator<Item = &Token> {
        self.0.iter().filter_map(|note| match note {
            Note::IssuedToken(token) => Some(token),
            _ => None,
        })
    }

    pub(super) fn browser(&self) -> Option<&Browser> {
        self.0.iter().find_map(|note| match note {
            Note::Browser(browser) => Some(browser),
            _ => None,
        })
    }

    pub(crate) fn inner_token_headers(&self) -> impl Iterator<Item = &HeaderName> {
        self.0.iter().flat_map(|note| match note {
            Note::InnerTokenHeaders(names) => names.as_slice(),
            _ => &[],
        })
    }

    pub(super) fn challenge(&self) -> Option<&Challenge> {
        self.0.iter().rev().find_map(|note| match note {
            Note::Challenge(challenge) => Some(challenge.as_deref()),
            _ => None,
        })?
    }

    pub(crate) fn sessions_page(&self) -> Option<&sessions::Call> {
        self.0.iter().find_map(|note| match note {
            Note::SessionsPage(call) => Some(&**call),
            _ => None,
        })
    }

    pub(super) fn if_token_is_missed(&self) -> Option<&Refusal> {
        self.0.iter().rev().find_map(|note| match note {
            Note::IfTokenIsMissed(refusal) => Some(refusal.as_deref()),
            _ => None,
        })?
    }

    pub(super) fn expiring_device_cookie(&self) -> Option<&Scopes> {
        self.0.iter().rev().find_map(|note| match note {
            Note::ExpireDeviceCookie(scopes) => Some(scopes.as_deref()),
            _ => None,
        })?
    }

    /// Whether any of the notes calls for a change to the session or to the response.
    pub(super) fn call_for_change(&self) -> bool {
        let calls_for_change = |note: &Note| {
            matches!(
                note,
                Note::LoginBegan
                    | Note::LogoutBegan
                    | Note::Refused(_)
                    | Note::NamedUser(_)
                    | Note::Tagged(_)
                    | Note::IssuedToken(_)
            )
        };
        self.0.iter().any(calls_for_change) || self.challenge().is_some()
    }
}

#[cfg(test)]
mod tests {
    use super::{Note, Notes};
    use crate::wire::isolation::Isolation;
    use crate::wire::pages::sessions::{Call, Order};
    use std::sync::Arc;

    #[test]
    fn the_call_for_the_sessions_page_is_found_among_other_notes() {
        let mut notes = Notes::default();
        notes.add(Note::RunsWithoutId);
        assert!(notes.sessions_page().is_none());

        let order = Order::EndOthers;
        let call = Call { order, reader: Arc::default(), isolation: Isolation::default() };
        notes.add(Note::SessionsPage(Box::new(call)));
        assert_eq!(notes.sessions_page().map(|call| call.order), Some(order));
    }
}
