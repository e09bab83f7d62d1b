//! The protocols by which a browser proves that it holds a session's key: the gate's own endpoints,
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

pub(crate) use detour::{challenge, detour, url_to_enrol, url_to_prove, url_to_sign_again};
pub(crate) use dpop::Dpop;

use super::Key;
use crate::base::event::EventKind;
use crate::base::moves::Evidence;
use crate::base::reason::Reason;
use crate::base::secret::{Digest, Secret};
use crate::session::check::Check;
use crate::session::{Effect, Outcome, Random, Reach, Request, Rules, Session, moves};
use crate::settings::Config;
use crate::wire::cookie::FOLDER;
use crate::wire::head::RequestHead;
use crate::wire::refusal::own_response;
use http::header::ALLOW;
use http::{HeaderValue, Response, StatusCode};

/// A request to one of the gate's own endpoints.
#[derive(Clone)]
pub(crate) enum Call {
    /// With the name of the key that it is about.
    Device(device::Call, Option<Digest>),
    Browser(browser::Call),
}

impl Call {
    pub(crate) fn read(
        head: &impl RequestHead,
        proofs: &[Secret],
        config: &Config,
    ) -> Option<Box<Self>> {
        let by_device = config.device.then(|| device::Call::read(head)).flatten().map(|call| {
            let name = call.key_name(config.hashing());
            Self::Device(call, name)
        });
        let by_script = || config.browser_key.then(|| browser::Call::read(head, proofs, config))?;
        by_device.or_else(|| by_script().map(Self::Browser)).map(Box::new)
    }

    /// What it names a session's key by, if it needs a session.
    pub(crate) fn key_names(&self) -> Vec<Digest> {
        match self {
            Self::Device(_, name) => Vec::from_iter(*name),
            Self::Browser(call) => call.key_names(),
        }
    }

    fn key_in<'a>(&self, session: &'a Session) -> Option<&'a Key> {
        let key = match self {
            Self::Device(..) => &session.keys.device,
            Self::Browser(_) => &session.keys.browser,
        };
        key.as_ref().filter(|key| self.key_names().contains(&key.name))
    }

    /// Of a browser's several sessions, the script tag's check is about one that needs a signature.
    pub(crate) fn is_about(&self, check: Check) -> bool {
        let is_check = matches!(self, Self::Browser(call) if call.is_check());
        self.key_in(check.session).is_some() && (!is_check || check.key().is_some())
    }

    /// `session` is the live one that has the call's key, if there is one.
    pub(crate) fn serve(
        &self,
        session: Option<&Session>,
        request: &Request,
        random: Random,
        rules: &Rules,
    ) -> Outcome {
        let found = session.and_then(|session| Some((session, self.key_in(session)?)));
        let (mut outcome, answer) = match self {
            Self::Device(call, _) => call.serve(found, request, random, &rules.config),
            Self::Browser(call) => call.serve(found, request, random, rules),
        };
        outcome.answer =
            Some(std::mem::take(&mut outcome.edits).onto(answer, FOLDER, &rules.config));
        outcome
    }
}

/// What an endpoint changes, and its answer.
type Served = (Outcome, Response<String>);

fn plain(status: StatusCode, text: &str) -> Served {
    (Outcome::default(), own_response(status, "text/plain", text.into()))
}

fn only_allow(methods: &'static str) -> Served {
    let mut served = plain(StatusCode::METHOD_NOT_ALLOWED, &format!("use {methods}"));
    served.1.headers_mut().insert(ALLOW, HeaderValue::from_static(methods));
    served
}

fn bad_signature(text: &str) -> Served {
    let mut served = plain(StatusCode::FORBIDDEN, text);
    served.0.effects.push(Effect::Emit(EventKind::Refused(Reason::BadDeviceProof)));
    served
}

/// A good signature has come with `request`, so its network joins `session` unless `on_move` objects.
fn join_network(
    session: &mut Session,
    request: &Request,
    most: usize,
    config: &Config,
) -> Result<Vec<Effect>, Box<Outcome>> {
    let address = request.client.address;
    let is_limited = session.reach(address, config) == Some(Reach::Limited);
    if address.is_none() || address == session.networks.home || is_limited {
        return Ok(Vec::new());
    }
    let leave = moves::decide(session, request, Evidence::Key, config)?;
    Ok(Vec::from_iter(moves::join(session, leave, (most, 0), config)))
}

fn push_within<T>(list: &mut Vec<T>, item: T, most: usize) {
    list.push(item);
    list.drain(..list.len().saturating_sub(most));
}
