//! A session as bytes, for the file and for Redis. `docs/formats.md` describes them.
//!
//! What a release has written must open in every later one. So a change here needs a new
//! `VERSION`, and must go on reading the old.

mod field;
mod format_1;
#[cfg(test)]
mod tests;

use crate::session::Session;
use field::Field;

const VERSION: u8 = 2;

pub(crate) fn encode(session: &Session) -> Vec<u8> {
    let mut bytes = vec![VERSION];
    session.write(&mut bytes);
    bytes
}

/// `None` for anything but one whole record.
pub(crate) fn decode(bytes: &[u8]) -> Option<Session> {
    let (version, mut rest) = bytes.split_first()?;
    let session = match *version {
        1 => format_1::read(&mut rest),
        VERSION => Session::read(&mut rest),
        _ => None,
    };
    session.filter(|_| rest.is_empty())
}
