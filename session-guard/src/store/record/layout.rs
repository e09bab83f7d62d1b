//! A record's fields as formats 2 and 3 order them, and how a [`Record`] maps to those.
//!
//! The formats have one layout for every kind of record, and group a session's fields by the release that
//! added them. The rules see none of that.

use super::field::{Field, in_order};
use crate::base::rare::Rare;
use crate::base::secret::Digest;
use crate::base::time::{Now, Seconds};
use crate::session::{
    Copied, Dated, Details, DpopHost, DpopKey, Facts, Key, Keys, Marker, MoreProofs, Network,
    Networks, OtherNetworks, Proofs, Receipt, Record, Refreshes, Rotation, Scopes, Session, Value,
    Values,
};
use crate::wire::agent::Agent;
use std::net::IpAddr;
use std::sync::Arc;

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Layout {
    pub(super) key: u64,
    pub(super) revision: u32,
    pub(super) login: u64,
    pub(super) stage: Stage,
    pub(super) created: Seconds,
    pub(super) seen: Seconds,
    pub(super) due: Seconds,
    pub(super) named: Seconds,
    pub(super) address: Option<IpAddr>,
    pub(super) agent: Agent,
    pub(super) user: Option<Digest>,
    /// A marker has no proof, and keeps the value that it leads to in this place.
    pub(super) proof: Option<Digest>,
    pub(super) proof_sent: Seconds,
    pub(super) proof_resent: bool,
    pub(super) proof_returned: bool,
    pub(super) values: Values,
    pub(super) scopes: Option<Arc<Scopes>>,
    /// Always there if `numbered` is.
    pub(super) extra: Option<Extra>,
    /// Only in format 3.
    pub(super) numbered: Option<Numbered>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) enum Stage {
    #[default]
    Open = 0,
    Established = 1,
    Marker = 2,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Extra {
    pub(super) proofs: Vec<Digest>,
    pub(super) other_family: Option<IpAddr>,
    pub(super) rotation: Option<Rotation>,
    pub(super) keys: Option<KeyFields>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct KeyFields {
    pub(super) device: Option<Key>,
    pub(super) device_cookies: Vec<Dated>,
    pub(super) browser: Option<Key>,
    pub(super) branches: Vec<Digest>,
    pub(super) networks: Vec<IpAddr>,
}

/// The fields that format 3 adds.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Numbered {
    pub(super) tags: Vec<Digest>,
    pub(super) networks: Vec<Network>,
    pub(super) moved_to: Option<IpAddr>,
    pub(super) refreshes: Refreshes,
    pub(super) dpop: Option<DpopKey>,
    pub(super) receipt: Option<ReceiptFields>,
    pub(super) facts: Vec<Facts>,
    pub(super) dpop_host: Option<DpopHost>,
    /// Those that a newer release has written, each with its number.
    pub(super) unknown: Vec<(u16, Vec<u8>)>,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct ReceiptFields {
    pub(super) sessions: Vec<Copied>,
    pub(super) have_arrived: bool,
}

in_order! {
    Layout {
        key, revision, login, stage, created, seen, due, named, address, agent, user,
        proof, proof_sent, proof_resent, proof_returned, values, scopes, extra; without numbered
    }
    Extra { proofs, other_family, rotation, keys }
    KeyFields { device, device_cookies, browser, branches, networks }
    ReceiptFields { sessions, have_arrived }
}

fn unless_empty<T: Default + PartialEq>(part: T) -> Option<T> {
    (part != T::default()).then_some(part)
}

/// The values of a marker or a receipt, of which only the IDs mean anything.
fn bare_values(ids: &[Digest], created: Seconds) -> Values {
    ids.iter().map(|id| Value::unseen(*id, Now { passed: created, stamp: created })).collect()
}

impl Layout {
    pub(super) fn of(record: &Record) -> Self {
        match record {
            Record::Session(session) => Self::of_session(session),
            Record::Marker(marker) => Self::of_marker(marker),
            Record::Receipt(receipt) => Self::of_receipt(receipt),
        }
    }

    fn of_session(session: &Session) -> Self {
        let Session { networks, proofs, keys, details, .. } = session;
        let numbered = unless_empty(Numbered {
            tags: details.tags.clone(),
            networks: networks.others.joined.clone(),
            moved_to: networks.others.last_joined,
            refreshes: session.refreshes_in_full(),
            dpop: keys.dpop.clone(),
            receipt: None,
            facts: details.facts.clone(),
            dpop_host: keys.dpop_host.clone(),
            unknown: details.unknown.clone(),
        });
        let extra = Extra {
            proofs: proofs.more.extra.clone(),
            other_family: networks.others.other_family,
            rotation: proofs.more.rotation.clone(),
            keys: unless_empty(KeyFields {
                device: keys.device.clone(),
                device_cookies: keys.device_cookies.clone(),
                browser: keys.browser.clone(),
                branches: proofs.more.branches.clone(),
                networks: networks.others.proven.clone(),
            }),
        };
        Self {
            key: session.key,
            revision: session.revision,
            login: session.login,
            stage: if session.is_established { Stage::Established } else { Stage::Open },
            created: session.created,
            seen: session.seen.get(),
            due: session.due.get(),
            named: session.named,
            address: networks.home,
            agent: session.agent,
            user: session.user,
            proof: proofs.login,
            proof_sent: proofs.sent,
            proof_resent: proofs.was_resent,
            proof_returned: proofs.has_returned,
            values: session.values.clone(),
            scopes: session.scopes.clone(),
            extra: if numbered.is_some() { Some(extra) } else { unless_empty(extra) },
            numbered,
        }
    }

    fn of_marker(marker: &Marker) -> Self {
        Self {
            key: marker.key,
            stage: Stage::Marker,
            created: marker.created,
            seen: marker.created,
            due: marker.due,
            address: marker.address,
            proof: marker.leads_to,
            values: bare_values(&marker.ids, marker.created),
            ..Self::default()
        }
    }

    /// To a release that knows no receipts, and to the sweep in PostgreSQL, it looks like a session that has
    /// logged in, so they do not drop it as a visitor. It has no address, so it passes for nobody.
    fn of_receipt(receipt: &Receipt) -> Self {
        let listed = ReceiptFields {
            sessions: receipt.sessions.clone(),
            have_arrived: receipt.have_arrived,
        };
        Self {
            key: receipt.key,
            revision: receipt.revision,
            login: receipt.key,
            stage: Stage::Established,
            created: receipt.created,
            seen: receipt.created,
            due: receipt.due,
            values: bare_values(&[receipt.id], receipt.created),
            extra: Some(Extra::default()),
            numbered: Some(Numbered { receipt: Some(listed), ..Numbered::default() }),
            ..Self::default()
        }
    }

    /// `None` for a receipt without its ID.
    pub(super) fn into_record(mut self) -> Option<Record> {
        let Self { key, revision, created, due, address, .. } = self;
        if self.stage == Stage::Marker {
            let ids = self.values.iter().map(|value| value.id).collect();
            let leads_to = self.proof;
            return Some(Record::Marker(Marker { key, ids, address, leads_to, created, due }));
        }
        let listed = self.numbered.as_mut().and_then(|numbered| numbered.receipt.take());
        let Some(ReceiptFields { sessions, have_arrived }) = listed else {
            return Some(Record::Session(self.into_session()));
        };
        let id = self.values.iter().next()?.id;
        Some(Record::Receipt(Receipt { key, revision, id, sessions, have_arrived, created, due }))
    }

    fn into_session(self) -> Session {
        let extra = self.extra.unwrap_or_default();
        let keys = extra.keys.unwrap_or_default();
        let numbered = self.numbered.unwrap_or_default();
        let other_networks = OtherNetworks {
            proven: keys.networks,
            joined: numbered.networks,
            last_joined: numbered.moved_to,
            other_family: extra.other_family,
        };
        let more_proofs =
            MoreProofs { extra: extra.proofs, rotation: extra.rotation, branches: keys.branches };
        let mut session = Session {
            key: self.key,
            revision: self.revision,
            login: self.login,
            is_established: self.stage == Stage::Established,
            values: self.values,
            scopes: self.scopes,
            networks: Networks { home: self.address, others: other_networks.into() },
            proofs: Proofs {
                login: self.proof,
                sent: self.proof_sent,
                was_resent: self.proof_resent,
                has_returned: self.proof_returned,
                more: more_proofs.into(),
            },
            agent: self.agent,
            user: self.user,
            named: self.named,
            created: self.created,
            seen: self.seen.into(),
            due: self.due.into(),
            keys: Rare::from(Keys {
                device: keys.device,
                device_cookies: keys.device_cookies,
                browser: keys.browser,
                dpop: numbered.dpop,
                dpop_host: numbered.dpop_host,
            }),
            details: Rare::from(Details {
                tags: numbered.tags,
                refreshes: numbered.refreshes,
                facts: numbered.facts,
                unknown: numbered.unknown,
            }),
        };
        session.mark_long_spent();
        session.compact();
        session
    }
}
