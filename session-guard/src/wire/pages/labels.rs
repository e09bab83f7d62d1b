//! The words in the list of a user's sessions, and their translations.

use super::escaped;
use std::collections::HashMap;
use std::time::Duration;

/// One piece of text on the [sessions page](crate::manual::users#the-sessions-page), for
/// [`Page::labelled`](crate::Page::labelled) to replace. Each is described by what it says in English.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Label {
    /// "This session", which marks the one that is looking at the page.
    ThisSession,
    /// "Sign out", the button of each other session.
    SignOut,
    /// "Sign out everywhere else".
    SignOutOthers,
    /// "Unknown browser or app".
    UnknownBrowser,
    /// "Last active".
    LastActive,
    /// "Signed in".
    SignedIn,
    /// "Address", that of the login.
    Address,
    /// "Moved to", for the address to which the session last moved.
    MovedTo,
    /// "just now", for under two minutes.
    JustNow,
    /// "{n} minutes ago". Here and below, `{n}` stands for a number that is at least 2.
    MinutesAgo,
    /// "{n} hours ago".
    HoursAgo,
    /// "{n} days ago".
    DaysAgo,
    /// "Done. Only the sessions below are still signed in.", after a button has been pressed.
    SignedOut,
    /// "This site cannot list your other sessions.", where the application has not named the user.
    OthersUnknown,
    /// "This site cannot sign out other sessions yet.", in report mode.
    CannotSignOut,
}

impl Label {
    fn in_english(self) -> &'static str {
        match self {
            Self::ThisSession => "This session",
            Self::SignOut => "Sign out",
            Self::SignOutOthers => "Sign out everywhere else",
            Self::UnknownBrowser => "Unknown browser or app",
            Self::LastActive => "Last active",
            Self::SignedIn => "Signed in",
            Self::Address => "Address",
            Self::MovedTo => "Moved to",
            Self::JustNow => "just now",
            Self::MinutesAgo => "{n} minutes ago",
            Self::HoursAgo => "{n} hours ago",
            Self::DaysAgo => "{n} days ago",
            Self::SignedOut => "Done. Only the sessions below are still signed in.",
            Self::OthersUnknown => "This site cannot list your other sessions.",
            Self::CannotSignOut => "This site cannot sign out other sessions yet.",
        }
    }
}

/// The labels that the application has replaced.
#[derive(Clone, Debug, Default)]
pub(super) struct Labels(pub(super) HashMap<Label, String>);

impl Labels {
    pub(super) fn html(&self, label: Label) -> String {
        escaped(self.0.get(&label).map_or(label.in_english(), String::as_str))
    }

    /// A page without a script cannot know its reader's time zone, so it shows no time of day.
    pub(super) fn ago(&self, time: Duration) -> String {
        let units =
            [(Label::DaysAgo, 24 * 60 * 60), (Label::HoursAgo, 60 * 60), (Label::MinutesAgo, 60)];
        for (label, seconds) in units {
            let count = time.as_secs() / seconds;
            if count >= 2 {
                return self.html(label).replace("{n}", &count.to_string());
            }
        }
        self.html(Label::JustNow)
    }
}

#[cfg(test)]
mod tests {
    use super::{Duration, Labels};

    #[test]
    fn a_time_is_told_in_the_largest_unit_that_gives_at_least_two() {
        for (seconds, text) in [
            (119, "just now"),
            (120, "2 minutes ago"),
            (7199, "119 minutes ago"),
            (7200, "2 hours ago"),
            (172_799, "47 hours ago"),
            (172_800, "2 days ago"),
        ] {
            assert_eq!(Labels::default().ago(Duration::from_secs(seconds)), text);
        }
    }
}
