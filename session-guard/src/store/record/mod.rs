//! A session as bytes, for the file and for Redis. `store/FORMATS.md` describes them.
//!
//! What a release has written must open in every later one. So a new field gets a number in
//! `format_3`, and a record without any such field stays in format 2, which the last release reads.

mod field;
mod format_1;
mod format_3;
#[cfg(test)]
mod tests;

use crate::session::{Session, Stage};
use field::Field;

pub(crate) fn encode(session: &Session) -> Vec<u8> {
    let mut bytes = vec![format_of(session)];
    if let Some(leads_to) = session.extra.as_ref().and_then(|extra| extra.leads_to) {
        // A marker has no proof, and the format keeps the value that it leads to in that place.
        Session { proof: Some(leads_to), extra: None, ..session.clone() }.write(&mut bytes);
    } else {
        session.write(&mut bytes);
    }
    session.later().inspect(|later| format_3::write(later, &mut bytes));
    bytes
}

pub(crate) fn format_of(session: &Session) -> u8 {
    if session.later().is_some() { 3 } else { 2 }
}

/// Every format begins with the same fields, so the first 26 bytes are enough.
#[cfg(any(feature = "postgres", feature = "redis-no-provider"))]
pub(super) fn decode_head(mut start: &[u8], seen: u32, due: u32) -> Option<crate::session::Head> {
    let input = &mut start;
    let (_version, key, _revision) = (u8::read(input)?, u64::read(input)?, u32::read(input)?);
    let (login, _stage, created) = (u64::read(input)?, Stage::read(input)?, u32::read(input)?);
    Some(crate::session::Head { key, login, created, seen, due })
}

/// `None` for anything but one whole record.
pub(crate) fn decode(bytes: &[u8]) -> Option<Session> {
    let (version, mut rest) = bytes.split_first()?;
    let mut session = match *version {
        1 => format_1::read(&mut rest),
        2 | 3 => Session::read(&mut rest),
        _ => None,
    }?;
    if *version == 3 {
        session.extra.as_mut()?.later = Some(format_3::read(&mut rest)?.into());
    }
    if session.stage == Stage::Marker && session.extra.is_none() && session.proof.is_some() {
        session.extra_mut().leads_to = session.proof.take();
    }
    rest.is_empty().then_some(session)
}
