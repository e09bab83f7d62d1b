//! Reading the records of format 1, which had one scope and no sources.

use super::field::{Field, in_order};
use super::layout::{self, KeyFields, Layout, Stage};
use crate::base::address;
use crate::base::secret::Digest;
use crate::base::time::Seconds;
use crate::session::{self, Dated, Key, PublicKey, Rotation, Scopes};
use crate::wire::agent::Agent;
use crate::wire::cookie::{self, MAX_LIFE, SameSite};
use crate::wire::sent::Source;
use std::net::IpAddr;
use std::num::NonZero;
use std::sync::Arc;

/// Declares structs, and that they are their fields in that order.
macro_rules! stored {
    ($($name:ident { $($field:ident: $ty:ty),* })*) => {
        $(struct $name { $($field: $ty),* })*
        in_order! { $($name { $($field),* })* }
    };
}

stored! {
    Record {
        key: u64, revision: u32, login: u64, stage: Stage, created: Seconds, seen: Seconds, due: Seconds,
        named: Seconds, proof_until: Seconds, address: Option<IpAddr>, agent: Agent,
        proof: Option<Digest>, user: Option<Digest>, newest: Value, scope: Option<Scope>,
        extra: Option<Extra>
    }
    Value { id: Digest, until: Option<NonZero<Seconds>> }
    Scope {
        cookie: Box<str>, path: Box<[u8]>, domain: Box<[u8]>, secure: bool, partitioned: bool,
        same_site: Option<SameSite>, persistent: bool
    }
    Extra {
        earlier: Vec<Value>, reissued: Seconds, proofs: Vec<Digest>, other_family: Option<IpAddr>,
        rotation: Option<Rotation>, device: Option<Device>
    }
    Device {
        name: Digest, offer_until: Seconds, key: Option<[u8; 64]>, salt: [u8; 16], cookies: Vec<Dated>,
        networks: Vec<IpAddr>
    }
}

pub(super) fn read(input: &mut &[u8]) -> Option<Layout> {
    let record = Record::read(input)?;
    let scope = record.scope.map(
        |Scope { cookie, path, domain, secure, partitioned, same_site, persistent }| {
            cookie::Scope {
                cookie,
                path,
                has_path: true,
                domain,
                secure,
                partitioned,
                same_site,
                persistent,
            }
        },
    );
    let source = scope.as_ref().map_or(Source::UNSEEN, Source::of_cookie);
    let issued = record.seen;
    // Format 1 does not say which values came before the login. So all are taken for such, and need
    // the proof.
    let value = |&Value { id, until }: &Value| session::Value {
        id,
        until: until.into(),
        issued,
        source,
        needs_proof: true,
        is_outside_login: false,
        is_long_spent: false,
    };
    let earlier = record.extra.iter().flat_map(|extra| &extra.earlier);
    Some(Layout {
        key: record.key,
        revision: record.revision,
        login: record.login,
        stage: record.stage,
        values: earlier.chain([&record.newest]).map(value).collect(),
        // Only the last scope was kept, so there may be others.
        scopes: scope.map(|scope| Arc::new(Scopes::guessed(&scope.cookie.clone(), [scope]))),
        address: record.address.and_then(address::of_client),
        agent: record.agent,
        user: record.user,
        named: record.named,
        proof: record.proof,
        proof_sent: record.proof_until.saturating_sub(MAX_LIFE).min(issued),
        proof_resent: false,
        proof_returned: record.proof.is_some(),
        created: record.created,
        seen: record.seen,
        due: record.due,
        extra: record.extra.map(|extra| layout::Extra {
            proofs: extra.proofs,
            other_family: extra.other_family.and_then(address::of_client),
            rotation: extra.rotation,
            keys: extra.device.map(keys),
        }),
        numbered: None,
    })
}

fn keys(Device { name, offer_until, key, salt, cookies, networks }: Device) -> KeyFields {
    let public = key.map(PublicKey::Es256);
    let is_confirmed = key.is_some();
    KeyFields {
        device: Some(Key { name, offer_until, public, is_confirmed, salt }),
        device_cookies: cookies,
        browser: None,
        branches: Vec::new(),
        networks: networks.into_iter().filter_map(address::of_client).collect(),
    }
}
