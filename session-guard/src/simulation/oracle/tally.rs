//! What is checked, what is excused, and how often each came up.

use std::collections::BTreeMap;
use std::fmt;

macro_rules! kinds {
    ($(#[$doc:meta])* $name:ident { $($(#[$meaning:meta])* $kind:ident,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
        pub(crate) enum $name {
            $($(#[$meaning])* $kind,)*
        }

        impl $name {
            pub(crate) const ALL: &[Self] = &[$(Self::$kind),*];
        }
    };
}

kinds! {
    /// What must hold. A fault is named after the one that did not.
    Check {
        /// An owner who has logged in is taken for that user, until the session times out.
        OwnerPasses,
        /// So is one with over 400 requests under way.
        OwnerPassesInACrowd,
        /// So is one whose request's body comes late.
        OwnersHeldBodyRuns,
        /// The application gets the owner's linked cookie, unless a refresh has replaced that value.
        LinkedCookieArrives,
        /// After one page load from a new network, nothing is refused and a login has its form's session.
        MovedOwnerGetsBackIn,
        CopyFromAfarIsKeptOut,
        CopyWithoutProofIsKeptOut,
        CopyOfEndedLoginIsKeptOut,
        PlanterIsKeptOut,
        ForgeryIsRefused,
        /// No ID of such a session reaches the application, and no handler begins with one.
        LoggedOutSessionStaysEnded,
        TimedOutSessionStaysEnded,
        /// No handler begins for a request that was let in before a later login to its session.
        HeldBodyStopsAtLogin,
        /// An app that refreshes on 401 gets through, wherever it is.
        AppStaysLoggedIn,
        StolenAccessTokenIsKeptOut,
        /// Once the owner has refreshed, nothing works that a thief has got for that token.
        StolenRefreshTokenStopsWorking,
    }
}

kinds! {
    /// What the manual admits, in `rules.md` under "Races" unless another place is named.
    Excuse {
        /// The user logs in again.
        LoginsAnswerIsLost,
        /// An answer that left the server before a login's reaches the browser after it.
        AnswerOvertakenByLogin,
        /// An answer for no session, or for another, crosses a login.
        AnswerOfOtherSession,
        /// Two logins start two sessions, since they came with different IDs, or the second came late and
        /// named nobody. The browser may mix their answers.
        DoubleClickMakesTwoSessions,
        /// Two logins that name nobody overlap on one ID, so only a browser with both proofs passes.
        BothProofsAreNeeded,
        /// A login's response is still being made when its session times out or is logged in, so what it
        /// issues is not bound.
        LoginIssuesNothing,
        /// Where the ID is kept, it is the owner's from the handler on, but the gate cannot know yet.
        CopyRacesLogin,
        /// "Scopes": every answer with the proof was lost, and Safari has dropped the old one.
        ProofLapses,
        /// `roaming.md`: a copy of the proof on the owner's network ends the session for both.
        RotationEndsBoth,
        /// `stores.md`: a shared store notes use lazily, so an idle timeout may come a little early.
        UseIsNotedLazily,
        /// `threat-model.md`: nothing tells a copy of all that the owner has, on the owner's network.
        WholeCopyNextDoor,
        /// `tokens.md`: a token is held to its address alone until its client has shown the proof.
        ProofIsNotYetShown,
        /// `apps.md`: where the application never replaces it, a stolen refresh token works for good.
        RefreshTokenIsNeverReplaced,
    }
}

#[derive(Default)]
pub(crate) struct Tally {
    /// How often each held.
    pub(crate) checks: BTreeMap<Check, u64>,
    /// How often a check would have failed without each.
    pub(crate) excuses: BTreeMap<Excuse, u64>,
    /// The first check that failed. What comes after it proves nothing.
    pub(crate) fault: Option<Check>,
}

impl Tally {
    pub(crate) fn check(&mut self, check: Check, holds: bool) {
        self.check_unless(check, holds, None);
    }

    pub(crate) fn check_unless(&mut self, check: Check, holds: bool, excuse: Option<Excuse>) {
        match excuse {
            _ if holds => *self.checks.entry(check).or_default() += 1,
            Some(excuse) => *self.excuses.entry(excuse).or_default() += 1,
            None => self.fault = self.fault.or(Some(check)),
        }
    }

    pub(crate) fn add(&mut self, other: &Self) {
        for (check, count) in &other.checks {
            *self.checks.entry(*check).or_default() += count;
        }
        for (excuse, count) in &other.excuses {
            *self.excuses.entry(*excuse).or_default() += count;
        }
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "held: {:#?}\nexcused: {:#?}", self.checks, self.excuses)
    }
}
