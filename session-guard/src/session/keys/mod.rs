//! The keys with which a client proves that it holds a session: the browser key, the device key and the `DPoP`
//! key. `README.md` describes each exchange.
//!
//! What a response does to a session's keys is here, and holds with or without the feature `device`. All that
//! involves a signature is in `protocol`, which needs that feature.

mod enrolment;
mod offer;
#[cfg(feature = "device")]
pub(crate) mod protocol;
#[cfg(not(feature = "device"))]
#[path = "no_protocol.rs"]
pub(crate) mod protocol;

pub(super) use enrolment::Enrolment;
pub(super) use offer::offer;

use super::inbound::Treatment;
use super::outbound::Context;
use super::{PublicKey, Session};
use crate::wire::edits::Edits;
use crate::wire::own::OwnResponse;

/// Where a browser registers its device key.
const REGISTER: &str = "/.session-guard/register";

/// The response header in which a script gets a challenge.
pub(crate) const CHALLENGE: &str = "session-guard-challenge";

/// What a valid `DPoP` proof says of its client.
#[derive(Clone)]
pub(crate) struct DpopSigner {
    public: PublicKey,
    /// The host that it has made the proof for.
    host: String,
}

/// Why a `DPoP` proof is not valid, for the log and for the client's developer.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Unusable(pub(super) &'static str);

/// Whether a request is sent to enrol a key or to sign with one, before the application sees it.
pub(super) enum Detour {
    /// It goes on, with this treatment.
    None(Treatment),
    Answer(Box<OwnResponse>),
}

/// What a page's script can sign with the browser key, so that a request which has failed would pass.
#[derive(Clone)]
pub(crate) struct Challenge {
    text: String,
    /// The method of that request.
    method: String,
}

impl Challenge {
    /// Adds the challenge's header to the response. The header also names the request's method, if the script may
    /// send the request again after signing. It may not after a POST that has run on a public route, which would then
    /// be carried out twice.
    pub(super) fn add_to(&self, edits: &mut Edits, was_refused: bool) {
        let Self { text, method } = self;
        let may_repeat = was_refused || matches!(method.as_str(), "GET" | "HEAD");
        let line = if may_repeat { format!("{text} {method}") } else { text.clone() };
        edits.add_header(CHALLENGE, line);
    }
}

/// What an ordinary response does to the session's keys.
pub(super) fn carry_on(session: &mut Session, context: &Context) {
    if context.report.sent.clears_keys {
        session.drop_keys_of_browser();
    } else if session.keys.has_cookie_of(&context.request.client)
        && let Some(device) = &mut session.keys.device
    {
        // A device cookie has come back, so the browser has got the answer to its registration.
        device.is_confirmed = true;
    }
}
