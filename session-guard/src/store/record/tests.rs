use super::layout::{Extra, KeyFields, Layout, Numbered, ReceiptFields, Stage};
use super::{decode, encode, format_3, read, write};
use crate::base::secret::Digest;
use crate::base::time::Now;
use crate::session::{
    Answer, Copied, Dated, DpopHost, DpopKey, Facts, Key, Kind, KnownScope, Network, PublicKey,
    Record, Refreshes, Rotation, Scopes, Session, Spent, Value,
};
use crate::wire::agent::Agent;
use crate::wire::cookie::{SameSite, Scope};
use crate::wire::sent::Source;
use fastrand::Rng;
use std::net::IpAddr;

fn digest(rng: &mut Rng) -> Digest {
    Digest::from_bytes(rng.u128(..).to_le_bytes())
}

fn maybe<T>(rng: &mut Rng, make: impl FnOnce(&mut Rng) -> T) -> Option<T> {
    rng.bool().then(|| make(rng))
}

fn several<T>(rng: &mut Rng, make: impl Fn(&mut Rng) -> T) -> Vec<T> {
    (0..rng.usize(..4)).map(|_| make(rng)).collect()
}

fn value(rng: &mut Rng) -> Value {
    let source = Source(rng.u32(..) | 2);
    Value {
        id: digest(rng),
        until: rng.u32(..3).try_into().ok().into(),
        issued: rng.u32(..),
        source,
        needs_proof: rng.bool(),
        is_outside_login: source.is_token() && rng.bool(),
        is_long_spent: false,
    }
}

fn address(rng: &mut Rng) -> IpAddr {
    if rng.bool() { rng.u32(..).to_be_bytes().into() } else { rng.u128(..).to_be_bytes().into() }
}

fn scope(rng: &mut Rng) -> Scope {
    Scope {
        cookie: "id".into(),
        path: several(rng, |rng| rng.u8(..)).into(),
        domain: several(rng, |rng| rng.u8(..)).into(),
        has_path: rng.bool(),
        secure: rng.bool(),
        partitioned: rng.bool(),
        same_site: maybe(rng, |rng| SameSite::ALL[rng.usize(..3)]),
        persistent: rng.bool(),
    }
}

fn dated(rng: &mut Rng) -> Dated {
    Dated { digest: digest(rng), until: rng.u32(..) }
}

fn rotation(rng: &mut Rng) -> Rotation {
    Rotation {
        current: several(rng, digest),
        since: rng.u32(..),
        offers: several(rng, digest),
        offered: rng.u32(..),
        replaced: several(rng, dated),
        cut_off: several(rng, dated),
    }
}

fn scopes(rng: &mut Rng) -> Scopes {
    let known = |rng: &mut Rng| KnownScope {
        scope: scope(rng),
        is_cleared: rng.bool(),
        may_lack_proof: rng.bool(),
    };
    Scopes { guard: "id".into(), known: several(rng, known), is_guess: rng.bool() }
}

fn key(rng: &mut Rng) -> Key {
    let bytes = |rng: &mut Rng| several(rng, |rng| rng.u8(..));
    let public = |rng: &mut Rng| {
        if rng.bool() {
            PublicKey::Es256(std::array::from_fn(|_| rng.u8(..)))
        } else {
            PublicKey::Rs256 { modulus: bytes(rng), exponent: bytes(rng) }
        }
    };
    Key {
        name: digest(rng),
        offer_until: rng.u32(..),
        public: maybe(rng, public),
        is_confirmed: rng.bool(),
        salt: rng.u128(..).to_le_bytes(),
    }
}

fn keys(rng: &mut Rng) -> KeyFields {
    KeyFields {
        device: maybe(rng, key),
        device_cookies: several(rng, dated),
        browser: maybe(rng, key),
        branches: several(rng, digest),
        networks: several(rng, address),
    }
}

fn answer(rng: &mut Rng) -> Answer {
    Answer {
        ids: several(rng, digest),
        sources: several(rng, |rng| Source(rng.u32(..))),
        replaces: several(rng, digest),
        given: rng.u32(..),
        is_move: rng.bool(),
        is_given_up: rng.bool(),
    }
}

fn numbered(rng: &mut Rng) -> Numbered {
    Numbered {
        tags: several(rng, digest),
        networks: several(rng, |rng| Network {
            address: address(rng),
            is_limited: rng.bool(),
            since: rng.u32(..),
        }),
        moved_to: maybe(rng, address),
        receipt: maybe(rng, |rng| ReceiptFields {
            sessions: several(rng, |rng| Copied { key: rng.u64(..), seen: rng.u32(..) }),
            have_arrived: rng.bool(),
        }),
        dpop: Some(key(rng)).and_then(|key| Some(DpopKey { public: key.public?, salt: key.salt })),
        refreshes: Refreshes {
            answers: several(rng, answer),
            spent: several(rng, |rng| Spent {
                id: digest(rng),
                from: rng.u32(..),
                shows_copy: rng.bool(),
            }),
            watched: several(rng, dated),
        },
        facts: several(rng, |rng| Facts {
            id: digest(rng),
            kind: maybe(rng, |rng| if rng.bool() { Kind::Refresh } else { Kind::Other }),
            issued_to: maybe(rng, address),
            family: rng.u64(..),
            renewed: rng.u32(..),
        }),
        dpop_host: maybe(rng, |rng| DpopHost {
            host: "bank.example".into(),
            salt: [rng.u8(..); 16],
        }),
        unknown: Vec::from_iter(maybe(rng, |rng| (rng.u16(100..), several(rng, |rng| rng.u8(..))))),
    }
}

fn extra(rng: &mut Rng) -> Extra {
    Extra {
        proofs: several(rng, digest),
        other_family: maybe(rng, address),
        rotation: maybe(rng, rotation),
        keys: maybe(rng, keys),
    }
}

fn layout(rng: &mut Rng) -> Layout {
    let extra = maybe(rng, extra);
    let numbered =
        maybe(rng, numbered).filter(|fields| extra.is_some() && *fields != Numbered::default());
    Layout {
        key: rng.u64(..),
        revision: rng.u32(..),
        login: rng.u64(..),
        stage: [Stage::Open, Stage::Established, Stage::Marker][rng.usize(..3)],
        scopes: maybe(rng, scopes).map(Into::into),
        address: maybe(rng, address),
        agent: Agent { browser: rng.u8(..), system: rng.u8(..) },
        user: maybe(rng, digest),
        named: rng.u32(..),
        proof: maybe(rng, digest),
        proof_sent: rng.u32(..),
        proof_resent: rng.bool(),
        proof_returned: rng.bool(),
        values: several(rng, value).into_iter().collect(),
        created: rng.u32(..),
        seen: rng.u32(..),
        due: rng.u32(..),
        extra,
        numbered,
    }
}

#[test]
fn a_long_spent_token_is_stored_as_any_spent_one() {
    let id = Digest::from_bytes([7; 16]);
    let value = Value { is_long_spent: true, ..Value::unseen(id, Now::default()) };
    let session = Session::new(2, [value].into_iter().collect(), None, Now::default());
    let bytes = encode(&Record::Session(session.clone()));
    let stored = read(&bytes).unwrap().numbered.unwrap().refreshes.spent;
    assert_eq!(stored, [Spent { id, from: 0, shows_copy: true }]);
    assert_eq!(decode(&bytes), Some(Record::Session(session)));
}

#[test]
fn any_fields_come_back_whole() {
    let mut rng = Rng::with_seed(10);
    for _ in 0..5_000 {
        let layout = layout(&mut rng);
        assert_eq!(read(&write(&layout)), Some(layout));
    }
}

#[test]
fn each_kind_of_record_comes_back_whole() {
    let mut rng = Rng::with_seed(13);
    let mut counts = [0; 3];
    for _ in 0..5_000 {
        let Some(record) = layout(&mut rng).into_record() else { continue };
        match record {
            Record::Session(_) => counts[0] += 1,
            Record::Marker(_) => counts[1] += 1,
            Record::Receipt(_) => counts[2] += 1,
        }
        assert_eq!(decode(&encode(&record)), Some(record));
    }
    assert!(counts.iter().all(|count| *count > 100), "{counts:?}");
}

#[test]
fn a_session_loses_no_field_of_its_layout() {
    let mut rng = Rng::with_seed(14);
    for _ in 0..5_000 {
        let extra = Extra {
            keys: Some(KeyFields { device: Some(key(&mut rng)), ..keys(&mut rng) }),
            ..extra(&mut rng)
        };
        let numbered =
            Numbered { tags: vec![digest(&mut rng)], receipt: None, ..numbered(&mut rng) };
        let stage = [Stage::Open, Stage::Established][rng.usize(..2)];
        let layout =
            Layout { stage, extra: Some(extra), numbered: Some(numbered), ..layout(&mut rng) };
        assert_eq!(Layout::of(&layout.clone().into_record().unwrap()), layout);
    }
}

#[test]
fn a_record_that_is_cut_short_padded_or_of_another_version_is_refused() {
    let mut rng = Rng::with_seed(11);
    for _ in 0..2_000 {
        let layout = layout(&mut rng);
        let bytes = write(&layout);
        let has_numbered = layout.numbered.is_some();
        // Between two numbered fields, a cut leaves another record.
        let cut = read(&bytes[..rng.usize(..bytes.len())]);
        assert!(cut.is_none_or(|other| has_numbered && other != layout));
        assert_eq!(bytes[0], if has_numbered { 3 } else { 2 });
        assert_eq!(decode(&[&bytes[..], &[0]].concat()), None);
        assert_eq!(decode(&[&[4], &bytes[1..]].concat()), None);
    }
}

#[test]
fn damaged_bytes_are_refused_or_are_exactly_some_other_record() {
    let mut rng = Rng::with_seed(12);
    for _ in 0..10_000 {
        let mut bytes = write(&layout(&mut rng));
        let at = rng.usize(..bytes.len());
        bytes[at] = rng.u8(..);
        assert!(read(&bytes).is_none_or(|other| bytes[0] == 1 || write(&other) == bytes));
    }
}

/// These bytes are what release 0.1.1 writes. They never change.
#[test]
fn the_numbered_fields_of_format_3_keep_their_bytes() {
    let digest = |byte| Digest::from_bytes([byte; 16]);
    let address = IpAddr::from([192, 0, 2, 7]);
    let answer = Answer {
        ids: vec![digest(0x13)],
        sources: vec![Source(2)],
        replaces: vec![digest(0x15)],
        given: 3,
        is_move: true,
        is_given_up: false,
    };
    let numbered = Numbered {
        tags: vec![digest(0x11)],
        networks: vec![Network { address, is_limited: true, since: 1 }],
        moved_to: Some(address),
        refreshes: Refreshes {
            answers: vec![answer],
            spent: vec![Spent { id: digest(0x17), from: 4, shows_copy: true }],
            watched: vec![Dated { digest: digest(0x19), until: 5 }],
        },
        dpop: Some(DpopKey { public: PublicKey::Es256([0x21; 64]), salt: [0x23; 16] }),
        receipt: Some(ReceiptFields {
            sessions: vec![Copied { key: 6, seen: 7 }],
            have_arrived: true,
        }),
        ..Numbered::default()
    };

    let digits: String = include_str!("format_3.hex").split_whitespace().collect();
    let byte = |at| u8::from_str_radix(&digits[at..at + 2], 16).unwrap();
    let kept: Vec<_> = (0..digits.len()).step_by(2).map(byte).collect();
    let mut written = Vec::new();
    format_3::write(&numbered, &mut written);
    assert_eq!(written, kept);
    assert_eq!(format_3::read(&mut &*kept), Some(numbered));
}

/// Fields 7 and 8, spelled out as FORMATS.md describes them. They never change either.
#[test]
fn the_facts_and_the_dpop_host_keep_their_bytes() {
    let plain = |byte, kind| Facts {
        id: Digest::from_bytes([byte; 16]),
        kind,
        issued_to: None,
        family: 0,
        renewed: 0,
    };
    let traded = Facts {
        issued_to: Some(IpAddr::from([192, 0, 2, 7])),
        family: 0x0807_0605_0403_0201,
        renewed: 9,
        ..plain(0x11, Some(Kind::Refresh))
    };
    let numbered = Numbered {
        facts: vec![traded, plain(0x13, Some(Kind::Other)), plain(0x15, None)],
        dpop_host: Some(DpopHost { host: "bank.example".into(), salt: [0x23; 16] }),
        ..Numbered::default()
    };
    let kept: &[&[u8]] = &[
        // The field's number and length, and the count of facts.
        &[7, 0, 110, 0, 0, 0, 3, 0],
        // A refresh token, with its address, its family and when it was renewed.
        &[0x11; 16],
        &[1, 1],
        &[1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0xff, 0xff, 192, 0, 2, 7],
        &[1, 2, 3, 4, 5, 6, 7, 8],
        &[9, 0, 0, 0],
        // A value that is known to be none.
        &[0x13; 16],
        &[1, 2],
        &[0; 13],
        // One without a kind.
        &[0x15; 16],
        &[0; 14],
        // The field's number and length, "present", and the length of the host.
        &[8, 0, 31, 0, 0, 0, 1, 12, 0],
        b"bank.example",
        &[0x23; 16],
    ];

    let kept = kept.concat();
    let mut written = Vec::new();
    format_3::write(&numbered, &mut written);
    assert_eq!(written, kept);
    assert_eq!(format_3::read(&mut &*kept), Some(numbered));
}
