//! What the rules on the way in may look at, and what they may ask the gate to do.

use super::judged::{Judged, Subject};
use crate::base::event::EventKind;
use crate::base::secret::Digest;
use crate::base::time::Now;
use crate::session::{Note, Scopes};
use crate::settings::Config;
use crate::wire::head::RequestHead;
use std::net::IpAddr;
use std::sync::Arc;

/// A request with its verdict, and all that may decide what becomes of it.
pub(in crate::session) struct Scene<'a, H> {
    pub(in crate::session) request: &'a Judged,
    pub(in crate::session) head: &'a H,
    pub(in crate::session) config: &'a Config,
    pub(in crate::session) recent: &'a dyn Recent,
}

/// What the gate remembers of earlier requests. A rule only reads it, and returns an [`Effect`] to change it.
pub(crate) trait Recent {
    /// How often the gate has just sent this `redirect`, for the URL with this `path` and `query`.
    fn redirects(&self, redirect: Redirect, path: &str, query: Option<&str>, now: Now) -> u8;

    /// Where the application usually sets its cookie.
    fn usual_scopes(&self) -> Arc<Scopes>;
}

/// Something for the gate to do, before the request goes on or is answered.
pub(crate) enum Effect {
    Emit(EventKind, Subject),
    Note(Note),
    /// Count one more such redirect for the request's URL.
    CountRedirect(Redirect),
    /// The client has come back as it was meant to, so a later redirect for this URL is the first again.
    ForgetRedirects(Series),
}

/// One of the gate's redirects. They are counted, so that none can loop even if the client ignores cookies.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Redirect {
    pub(crate) series: Series,
    pub(crate) sender: Sender,
}

/// What a redirect is for. The counts of one series are forgotten together.
#[derive(Clone, Copy, Debug, Hash, PartialEq)]
pub(crate) enum Series {
    /// To come back without a cookie that cannot be withheld.
    DropCookie { address: Option<IpAddr> },
    /// To enrol a browser key.
    Enrol { session: u64, address: Option<IpAddr> },
    /// To sign with the browser key.
    Prove { session: Option<u64> },
    /// To sign with the device key, because the request does not pass.
    RenewDeviceCookie { session: u64, address: Option<IpAddr> },
    /// To sign with the device key, because the request passes but not for a `strict` handler.
    SignForStrict { session: Option<u64> },
}

/// Tells clients apart within a series. Many browsers can share one address, say, and each has its own count.
#[derive(Clone, Copy, Debug, Hash, PartialEq)]
pub(crate) enum Sender {
    Anybody,
    WithId(Option<Digest>),
    At(Option<IpAddr>),
}

impl<H: RequestHead> Scene<'_, H> {
    /// Adds the effect that counts this `redirect`, and returns how many like it came just before.
    pub(in crate::session) fn count(&self, redirect: Redirect, effects: &mut Vec<Effect>) -> u8 {
        effects.push(Effect::CountRedirect(redirect));
        self.recent.redirects(redirect, self.head.path(), self.head.query(), self.request.arrived)
    }

    /// `known`, or else the best guess at where the session's cookies live.
    pub(in crate::session) fn scopes_or_usual(&self, known: Option<&Arc<Scopes>>) -> Arc<Scopes> {
        known.cloned().unwrap_or_else(|| self.recent.usual_scopes())
    }

    pub(super) fn event(&self, kind: EventKind) -> Effect {
        Effect::Emit(kind, self.request.subject())
    }
}
