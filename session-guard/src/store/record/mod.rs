//! A session as bytes, for the file and for Redis. `docs/formats.md` describes them.
//!
//! What a release has written must open in every later one. So a change here needs a new
//! `VERSION`, and must go on reading the old.

mod field;
mod format_1;
#[cfg(test)]
mod tests;

use crate::session::{Session, Stage};
use field::Field;

const VERSION: u8 = 2;

pub(crate) fn encode(session: &Session) -> Vec<u8> {
    let mut bytes = vec![VERSION];
    if let Some(leads_to) = session.extra.as_ref().and_then(|extra| extra.leads_to) {
        // A marker has no proof, and the format keeps the value that it leads to in that place.
        Session { proof: Some(leads_to), extra: None, ..session.clone() }.write(&mut bytes);
    } else {
        session.write(&mut bytes);
    }
    bytes
}

/// `None` for anything but one whole record.
pub(crate) fn decode(bytes: &[u8]) -> Option<Session> {
    let (version, mut rest) = bytes.split_first()?;
    let mut session = match *version {
        1 => format_1::read(&mut rest),
        VERSION => Session::read(&mut rest),
        _ => None,
    }?;
    if session.stage == Stage::Marker && session.extra.is_none() && session.proof.is_some() {
        session.extra_mut().leads_to = session.proof.take();
    }
    rest.is_empty().then_some(session)
}
