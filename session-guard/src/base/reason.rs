use http::StatusCode;
use std::fmt;

/// Why an ID was withheld or a request refused.
///
/// The manual's [troubleshooting](crate::manual::troubleshooting) says what to do about each.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Reason {
    /// The ID was never issued, or has expired or ended.
    Unknown,
    /// Foreign: the ID is bound to another network.
    OtherNetwork,
    /// Foreign: the ID came without the proof that its login set.
    NoProof,
    /// Foreign: under `user_agent`, the ID came from another browser or operating system.
    OtherBrowser,
    /// Foreign: the ID came with a proof that was replaced, so two browsers hold the session.
    ProofReused,
    /// Foreign: the session has a device key, and the ID came without a live device cookie.
    NoDeviceCookie,
    /// A key's registration or signature was wrong, late or used before.
    BadDeviceProof,
    /// The handler is `strict`, and the request is from a network that only leniency lets in. Or it is `strict`
    /// or `fresh`, and the network is limited.
    NotOwnNetwork,
    /// The session was logged in or out, or the token of a refresh was spent, while the request was under way.
    Superseded,
    /// Another site made the browser send the request.
    CrossSite,
    /// The handler is `fresh`, and the user was not named recently enough.
    NotFresh,
    /// The application's own advice refused.
    Advice,
    /// The request has more values of the cookie than the guard will judge.
    TooManyCookies,
    /// A guarded handler ran with no gate around it.
    NoGate,
    /// The server did not say who is connected.
    NoPeer,
    /// The store could not be reached.
    StoreUnavailable,
    /// The request has more tokens, or a longer one, than the guard will judge.
    TooManyTokens,
    /// A login has a `DPoP` header, but its proof is not valid, so no key could be registered.
    BadDpopProof,
}

impl Reason {
    /// Whether the ID is live, but came from another client than its own.
    #[must_use]
    pub fn is_foreign(self) -> bool {
        matches!(
            self,
            Self::OtherNetwork
                | Self::NoProof
                | Self::OtherBrowser
                | Self::ProofReused
                | Self::NoDeviceCookie
        )
    }

    /// The name in logs, such as `other_network`.
    #[must_use]
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Unknown => "unknown",
            Self::OtherNetwork => "other_network",
            Self::NoProof => "no_proof",
            Self::OtherBrowser => "other_browser",
            Self::ProofReused => "proof_reused",
            Self::NoDeviceCookie => "no_device_cookie",
            Self::BadDeviceProof => "bad_device_proof",
            Self::NotOwnNetwork => "not_own_network",
            Self::Superseded => "superseded",
            Self::CrossSite => "cross_site",
            Self::NotFresh => "not_fresh",
            Self::Advice => "advice",
            Self::TooManyCookies => "too_many_cookies",
            Self::TooManyTokens => "too_many_tokens",
            Self::BadDpopProof => "bad_dpop_proof",
            Self::NoGate => "no_gate",
            Self::NoPeer => "no_peer",
            Self::StoreUnavailable => "store_unavailable",
        }
    }

    /// The status, code and sentence that the client gets. They do not say which check a foreign
    /// ID failed, so a thief cannot find out one factor at a time.
    pub(crate) fn answer(self) -> (StatusCode, &'static str, &'static str) {
        let forbidden = |code, message| (StatusCode::FORBIDDEN, code, message);
        match self {
            Self::OtherNetwork
            | Self::NoProof
            | Self::OtherBrowser
            | Self::ProofReused
            | Self::NoDeviceCookie
            | Self::BadDeviceProof => forbidden(
                "foreign_session",
                "You seem to be on another network, or in another browser, than when you signed in. To keep your account safe, please sign in again.",
            ),
            Self::Unknown | Self::Superseded => {
                forbidden("session_ended", "This session has ended. Please reload the page.")
            }
            Self::CrossSite => forbidden(
                "cross_site",
                "Another website sent this request, so it was not carried out.",
            ),
            Self::NotFresh => {
                forbidden("login_required", "This needs a recent sign-in. Please sign in.")
            }
            Self::NotOwnNetwork => forbidden(
                "login_required",
                "This needs a sign-in from your present network. Please sign out and in again.",
            ),
            Self::Advice => forbidden("refused", "This request is not allowed."),
            Self::TooManyCookies => (
                StatusCode::BAD_REQUEST,
                "too_many_cookies",
                "Your browser sent too many session cookies. Please clear this site's cookies.",
            ),
            Self::TooManyTokens => (
                StatusCode::BAD_REQUEST,
                "too_many_tokens",
                "The request has too many tokens, or one that is too long.",
            ),
            Self::BadDpopProof => {
                (StatusCode::BAD_REQUEST, "invalid_dpop_proof", "The DPoP proof is not valid.")
            }
            Self::NoGate | Self::NoPeer => (
                StatusCode::INTERNAL_SERVER_ERROR,
                "misconfigured",
                "Session protection is not set up correctly. The server's log names the fix.",
            ),
            Self::StoreUnavailable => (
                StatusCode::SERVICE_UNAVAILABLE,
                "unavailable",
                "Sessions cannot be checked right now. Please try again in a moment.",
            ),
        }
    }
}

impl fmt::Display for Reason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.as_str())
    }
}
