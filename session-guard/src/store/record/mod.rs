//! A record as bytes, for the file, Redis and PostgreSQL. `store/FORMATS.md` describes them.
//!
//! What a release has written must open in every later one. So a new field gets a number in
//! `format_3`, and a record without any such field stays in format 2, which release 0.1.0 reads.

mod field;
mod format_1;
mod format_3;
mod layout;
#[cfg(test)]
mod tests;

use crate::base::time::Seconds;
use crate::session::Record;
use field::Field;
use layout::Layout;

/// The first byte is the number of the format.
pub(crate) fn encode(record: &Record) -> Vec<u8> {
    write(&Layout::of(record))
}

/// `None` for anything but one whole record.
pub(crate) fn decode(bytes: &[u8]) -> Option<Record> {
    read(bytes)?.into_record()
}

/// For a store that keeps the revision and the two times beside the bytes, and moves them without
/// rewriting those.
#[cfg(any(feature = "postgres", feature = "redis-no-provider"))]
pub(super) fn decode_with(
    bytes: &[u8],
    revision: u32,
    seen: Seconds,
    due: Seconds,
) -> Option<Record> {
    Layout { revision, seen, due, ..read(bytes)? }.into_record()
}

/// Every format begins with the same fields, so the first 26 bytes are enough.
#[cfg(any(feature = "postgres", feature = "redis-no-provider"))]
pub(super) fn decode_head(
    mut start: &[u8],
    seen: Seconds,
    due: Seconds,
) -> Option<crate::session::Head> {
    let input = &mut start;
    let _format = u8::read(input)?;
    let key = u64::read(input)?;
    let _revision = u32::read(input)?;
    let login = u64::read(input)?;
    let _stage = layout::Stage::read(input)?;
    let created = u32::read(input)?;
    Some(crate::session::Head { key, login, created, seen, due })
}

fn write(layout: &Layout) -> Vec<u8> {
    let mut bytes = vec![if layout.numbered.is_some() { 3 } else { 2 }];
    layout.write(&mut bytes);
    if let Some(numbered) = &layout.numbered {
        format_3::write(numbered, &mut bytes);
    }
    bytes
}

fn read(bytes: &[u8]) -> Option<Layout> {
    let (format, mut rest) = bytes.split_first()?;
    let layout = match format {
        1 => format_1::read(&mut rest)?,
        2 => Layout::read(&mut rest)?,
        3 => {
            let layout = Layout::read(&mut rest).filter(|layout| layout.extra.is_some())?;
            Layout { numbered: Some(format_3::read(&mut rest)?), ..layout }
        }
        _ => return None,
    };
    rest.is_empty().then_some(layout)
}
