//! The protocols by which a client proves that it holds a session's key: the gate's own endpoints,
//! and the detours that send a browser there.

pub(crate) mod browser;
pub(crate) mod challenge;
mod detour;
pub(crate) mod device;
mod dpop;
mod jwt;
pub(crate) mod link;
#[cfg(test)]
mod tests;

pub(in crate::session) use detour::{
    challenge, detour, url_to_enrol, url_to_prove, url_to_sign_again,
};
pub(crate) use dpop::Dpop;

use crate::base::event::EventKind;
use crate::base::moves::Evidence;
use crate::base::reason::Reason;
use crate::base::secret::Digest;
use crate::session::inbound::{Check, TaskContext, Update};
use crate::session::moves::{self, Ruling};
use crate::session::{Key, Reach, Session};
use crate::settings::Config;
use crate::wire::client::Proof;
use crate::wire::head::RequestHead;
use crate::wire::own::OwnResponse;
use crate::wire::refusal::own_response;
use http::header::ALLOW;
use http::{HeaderValue, Response, StatusCode};

/// A request to one of the gate's own endpoints.
#[derive(Clone)]
pub(crate) enum Call {
    /// A call to an endpoint for device keys, and the name of the key that the call is about.
    Device(device::Call, Option<Digest>),
    Browser(browser::Call),
}

/// What an endpoint does to its session, and its answer.
type Served = (Update, OwnResponse);

/// A session, and the one of its keys that a call is about.
type Found<'a> = (&'a Session, &'a Key);

impl Call {
    /// `None` if the request is for the application.
    pub(in crate::session) fn read(
        head: &impl RequestHead,
        proofs: &[Proof],
        config: &Config,
    ) -> Option<Box<Self>> {
        if config.device
            && let Some(call) = device::Call::read(head)
        {
            let name = call.key_name(config.hashing());
            return Some(Box::new(Self::Device(call, name)));
        }
        if config.browser_key
            && let Some(call) = browser::Call::read(head, proofs, config)
        {
            return Some(Box::new(Self::Browser(call)));
        }
        None
    }

    /// The names of the keys that it may be about. The store finds a session by those too.
    pub(in crate::session) fn key_names(&self) -> Vec<Digest> {
        match self {
            Self::Device(_, name) => Vec::from_iter(*name),
            Self::Browser(call) => call.key_names(),
        }
    }

    fn key_in<'a>(&self, session: &'a Session) -> Option<&'a Key> {
        let key = match self {
            Self::Device(..) => session.keys.device.as_ref()?,
            Self::Browser(_) => session.keys.browser.as_ref()?,
        };
        self.key_names().contains(&key.name).then_some(key)
    }

    /// Whether this call is about the session in `check`, which must have a key that the call names. A call to the
    /// endpoint `check` names the keys of all the browser's sessions, and is about only a session that needs a
    /// signature.
    pub(in crate::session) fn is_about(&self, check: Check) -> bool {
        let is_check = matches!(self, Self::Browser(call) if call.is_check());
        self.key_in(check.session).is_some() && (!is_check || check.helpful_key().is_some())
    }

    /// `session` is the live one that has the call's key, if there is one.
    pub(in crate::session) fn serve(
        &self,
        session: Option<&Session>,
        context: &TaskContext,
    ) -> Served {
        let found = session.and_then(|session| Some((session, self.key_in(session)?)));
        match self {
            Self::Device(call, _) => call.serve(found, context),
            Self::Browser(call) => call.serve(found, context),
        }
    }
}

fn text(status: StatusCode, text: &str) -> Response<String> {
    own_response(status, "text/plain", text.into())
}

/// An answer that changes no session.
fn only(response: impl Into<OwnResponse>) -> Served {
    (Update::default(), response.into())
}

fn wrong_method(allowed: &'static str) -> Served {
    let mut response = text(StatusCode::METHOD_NOT_ALLOWED, &format!("use {allowed}"));
    response.headers_mut().insert(ALLOW, HeaderValue::from_static(allowed));
    only(response)
}

fn bad_signature(problem: &str) -> Served {
    let events = vec![EventKind::Refused(Reason::BadDeviceProof)];
    (Update { events, ..Update::default() }, text(StatusCode::FORBIDDEN, problem).into())
}

/// What a good signature has done for its request's network.
enum Joining {
    /// The network has joined the session, or belonged to it already. There is an event only if the session did not
    /// fully accept the network before.
    Joined(Option<EventKind>),
    /// `on_move` has refused it.
    Refused,
    /// `on_move` has ended the session.
    EndsSession,
}

/// A good signature has come, so its network joins `session` unless `on_move` objects. The session keeps the last
/// `most` of such networks. One that `on_move` has limited stays so.
fn join_network(session: &mut Session, most: usize, context: &TaskContext) -> Joining {
    let address = context.request.client.address;
    let is_limited = session.reach(address, context.config) == Some(Reach::Limited);
    if address.is_none() || address == session.networks.home || is_limited {
        return Joining::Joined(None);
    }
    match moves::decide(session, Evidence::Key, context) {
        Ruling::Approved(approved) => {
            Joining::Joined(moves::join(session, approved, most, 0, context.config))
        }
        Ruling::Refused => Joining::Refused,
        Ruling::EndsSession => Joining::EndsSession,
    }
}
