//! What format 3 adds after a record of format 2: fields that each have a number and a length, so that
//! a reader can keep those that it does not know.

use super::field::{Field, in_order};
use super::layout::Numbered;
use crate::session::{Answer, Copied, DpopHost, DpopKey, Facts, Network, Refreshes, Spent};

/// A field that has its default value is left out.
macro_rules! numbered {
    ($($number:literal: $field:ident),*) => {
        pub(super) fn write(numbered: &Numbered, out: &mut Vec<u8>) {
            let none = Numbered::default();
            let mut fields = numbered.unknown.clone();
            $(if numbered.$field != none.$field {
                let mut bytes = Vec::new();
                numbered.$field.write(&mut bytes);
                fields.push(($number, bytes));
            })*
            fields.sort();
            for (number, bytes) in fields {
                number.write(out);
                u32::try_from(bytes.len()).unwrap_or(u32::MAX).write(out);
                out.extend(bytes);
            }
        }

        pub(super) fn read(input: &mut &[u8]) -> Option<Numbered> {
            let none = Numbered::default();
            let mut numbered = Numbered::default();
            let mut last = 0;
            while !input.is_empty() {
                last = u16::read(input).filter(|number| *number > last)?;
                let length = u32::read(input)?.try_into().ok()?;
                let mut bytes = input.split_off(..length)?;
                match last {
                    $($number => {
                        numbered.$field = Field::read(&mut bytes)?;
                        if !bytes.is_empty() || numbered.$field == none.$field {
                            return None;
                        }
                    })*
                    _ => numbered.unknown.push((last, bytes.into())),
                }
            }
            (numbered != none).then_some(numbered)
        }
    };
}

numbered!(1: tags, 2: networks, 3: moved_to, 4: refreshes, 5: dpop, 6: receipt, 7: facts, 8: dpop_host);

in_order! {
    Network { address, is_limited, since }
    Refreshes { answers, spent, watched }
    Answer { ids, sources, replaces, given, is_move, is_given_up }
    Spent { id, from, shows_copy }
    DpopKey { public, salt }
    DpopHost { host, salt }
    Copied { key, seen }
    Facts { id, kind, issued_to, family, renewed }
}
