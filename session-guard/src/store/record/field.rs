//! The bytes of each type in a record.

use super::layout::Stage;
use crate::base::secret::Digest;
use crate::session::{
    Dated, End, Key, Kind, KnownScope, PublicKey, Rotation, Scopes, Value, Values,
};
use crate::wire::agent::Agent;
use crate::wire::cookie::{SameSite, Scope};
use crate::wire::sent::Source;
use std::net::IpAddr;
use std::num::NonZero;
use std::sync::Arc;

pub(super) trait Field: Sized {
    fn write(&self, out: &mut Vec<u8>);
    fn read(input: &mut &[u8]) -> Option<Self>;
}

/// A struct is its fields, in the order given here.
macro_rules! in_order {
    ($($name:ident { $($field:ident),* $(; without $($unstored:ident),*)? })*) => {$(
        impl Field for $name {
            fn write(&self, out: &mut Vec<u8>) {
                $(self.$field.write(out);)*
            }

            fn read(input: &mut &[u8]) -> Option<Self> {
                Some(Self { $($field: Field::read(input)?,)* $($($unstored: None),*)? })
            }
        }
    )*};
}

pub(super) use in_order;

in_order! {
    Agent { browser, system }
    Scopes { guard, known, is_guess }
    KnownScope { scope, is_cleared, may_lack_proof }
    Scope { cookie, path, has_path, domain, secure, partitioned, same_site, persistent }
    Rotation { current, since, offers, offered, replaced, cut_off }
    Key { name, offer_until, public, is_confirmed, salt }
    Dated { digest, until }
}

/// In memory, every token's source has this bit. In the stored bytes it is cleared for a token that
/// is [outside the login](Value::is_outside_login), so that flag needs no field of its own.
const OF_LOGIN: u32 = 2;

impl Field for Value {
    fn write(&self, out: &mut Vec<u8>) {
        self.id.write(out);
        self.until.write(out);
        self.issued.write(out);
        (self.source.0 & !(u32::from(self.is_outside_login) * OF_LOGIN)).write(out);
        self.needs_proof.write(out);
    }

    fn read(input: &mut &[u8]) -> Option<Self> {
        let id = Field::read(input)?;
        let until = Field::read(input)?;
        let issued = Field::read(input)?;
        let written = Source::read(input)?;
        let is_outside_login = written.is_token() && written.0 & OF_LOGIN == 0;
        let source = Source(written.0 | (u32::from(is_outside_login) * OF_LOGIN));
        let needs_proof = Field::read(input)?;
        Some(Self {
            id,
            until,
            issued,
            source,
            needs_proof,
            is_outside_login,
            is_long_spent: false,
        })
    }
}

impl Field for PublicKey {
    fn write(&self, out: &mut Vec<u8>) {
        match self {
            Self::Es256(point) => {
                1_u8.write(out);
                point.write(out);
            }
            Self::Rs256 { modulus, exponent } => {
                2_u8.write(out);
                modulus.write(out);
                exponent.write(out);
            }
        }
    }

    fn read(input: &mut &[u8]) -> Option<Self> {
        match u8::read(input)? {
            1 => Some(Self::Es256(Field::read(input)?)),
            2 => Some(Self::Rs256 { modulus: Field::read(input)?, exponent: Field::read(input)? }),
            _ => None,
        }
    }
}

/// A type that is written as another. Reading gives `None` for a value that it cannot have.
macro_rules! written_as {
    ($($ty:ty as $plain:ty: $to:expr, $from:expr;)*) => {$(
        impl Field for $ty {
            fn write(&self, out: &mut Vec<u8>) {
                let to: fn(&Self) -> $plain = $to;
                to(self).write(out);
            }

            fn read(input: &mut &[u8]) -> Option<Self> {
                <$plain>::read(input).and_then($from)
            }
        }
    )*};
}

written_as! {
    u8 as [u8; 1]: |number| [*number], |[number]| Some(number);
    u16 as [u8; 2]: |number| number.to_le_bytes(), |bytes| Some(Self::from_le_bytes(bytes));
    u32 as [u8; 4]: |number| number.to_le_bytes(), |bytes| Some(Self::from_le_bytes(bytes));
    u64 as [u8; 8]: |number| number.to_le_bytes(), |bytes| Some(Self::from_le_bytes(bytes));
    NonZero<u32> as u32: |number| number.get(), Self::new;
    End as Option<NonZero<u32>>: Self::get, |end| Some(end.into());
    bool as u8: |flag| u8::from(*flag), |number| (number < 2).then_some(number == 1);
    Stage as u8: |stage| *stage as u8, |number| [Self::Open, Self::Established, Self::Marker].into_iter().find(|stage| *stage as u8 == number);
    Kind as u8: |kind| *kind as u8, |number| [Self::Refresh, Self::Other].into_iter().find(|kind| *kind as u8 == number);
    SameSite as u8: |choice| *choice as u8, |number| Self::ALL.into_iter().find(|choice| *choice as u8 == number);
    Digest as [u8; 16]: |digest| digest.to_bytes(), |bytes| (bytes[0] & 1 == 1).then(|| Self::from_bytes(bytes));
    IpAddr as [u8; 16]: mapped, |bytes| Some(Self::from(bytes).to_canonical());
    Box<[u8]> as Vec<u8>: |bytes| bytes.to_vec(), |bytes| Some(bytes.into());
    Box<str> as Vec<u8>: |text| text.as_bytes().to_vec(), |bytes| Some(String::from_utf8(bytes).ok()?.into());
    Source as u32: |source| source.0, |number| Some(Self(number));
    Values as Vec<Value>: |values| values.iter().cloned().collect(), |values| Some(values.into_iter().collect());
    Arc<Scopes> as Scopes: |scopes| Scopes::clone(scopes), |scopes| Some(scopes.into());
}

fn mapped(address: &IpAddr) -> [u8; 16] {
    match address {
        IpAddr::V4(address) => address.to_ipv6_mapped().octets(),
        IpAddr::V6(address) => address.octets(),
    }
}

impl<const N: usize> Field for [u8; N] {
    fn write(&self, out: &mut Vec<u8>) {
        out.extend(self);
    }

    fn read(input: &mut &[u8]) -> Option<Self> {
        input.split_off(..N)?.try_into().ok()
    }
}

impl<T: Field> Field for Option<T> {
    fn write(&self, out: &mut Vec<u8>) {
        self.is_some().write(out);
        if let Some(value) = self {
            value.write(out);
        }
    }

    fn read(input: &mut &[u8]) -> Option<Self> {
        if bool::read(input)? { T::read(input).map(Some) } else { Some(None) }
    }
}

/// Every list in a session has a limit far below what 16 bits can count.
impl<T: Field> Field for Vec<T> {
    fn write(&self, out: &mut Vec<u8>) {
        let len = u16::try_from(self.len()).unwrap_or(u16::MAX);
        len.write(out);
        for item in self.iter().take(len.into()) {
            item.write(out);
        }
    }

    fn read(input: &mut &[u8]) -> Option<Self> {
        (0..u16::read(input)?).map(|_| T::read(input)).collect()
    }
}
