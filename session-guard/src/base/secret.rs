//! Secrets, and the digests that are kept in their place.

use once_cell::sync::Lazy;
use sha2::{Digest as _, Sha256};
use siphasher::sip128::SipHasher13;
use smallvec::SmallVec;
use std::fmt;
use std::num::NonZeroU64;

/// What a secret is for. Its number goes into the digest, so that one kind can never be presented
/// as another. That makes it part of the stored formats.
#[derive(Clone, Copy)]
pub(crate) enum Purpose {
    Id = 1,
    Proof = 2,
    User = 3,
    Product = 4,
    DeviceCookie = 5,
    Registration = 6,
    #[cfg(feature = "device")]
    DeviceSession = 7,
    Source = 8,
    Enrolment = 9,
    Tag = 10,
    #[cfg(feature = "cli")]
    Copy = 11,
}

/// How a secret becomes a [`Digest`]. A guard's store decides, by where it keeps the digests.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Hashing {
    /// The first 128 bits of a SHA-256. Every process gets the same digest, so it can be stored.
    Sha256,
    /// SipHash-1-3 of 128 bits, under a random key that never leaves this process. It is several times
    /// as fast on a processor without SHA instructions, but its digests mean nothing to another process.
    SipHash,
}

/// One for each [`Purpose`], by its number, and each with a key of its own.
static SIP_HASHERS: Lazy<[SipHasher13; 12]> =
    Lazy::new(|| std::array::from_fn(|_| SipHasher13::new_with_key(&random())));

/// A hash of 128 bits that is kept in place of a secret. One bit is always set, so that
/// `Option<Digest>` is no larger.
///
/// Comparing digests needs no constant time: what it could leak does not help to find a preimage.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Digest(NonZeroU64, u64);

impl Digest {
    #[inline]
    pub(crate) fn of(hashing: Hashing, purpose: Purpose, secret: &[u8]) -> Self {
        match hashing {
            Hashing::Sha256 => {
                let mut hasher = Sha256::new();
                hasher.update([purpose as u8]);
                hasher.update(secret);
                let hash = hasher.finalize_reset();
                Self::from_bytes(std::array::from_fn(|at| hash[at]))
            }
            Hashing::SipHash => {
                let hash = SIP_HASHERS[purpose as usize].hash(secret);
                Self(NonZeroU64::MIN | hash.h1, hash.h2)
            }
        }
    }

    #[inline]
    pub(crate) fn from_bytes(bytes: [u8; 16]) -> Self {
        let [first, second] = [0, 1].map(|half| u64::from_le_bytes(bytes.as_chunks().0[half]));
        Self(NonZeroU64::MIN | first, second)
    }

    #[inline]
    pub(crate) fn to_bytes(self) -> [u8; 16] {
        (u128::from(self.1) << 64 | u128::from(self.0.get())).to_le_bytes()
    }
}

impl fmt::Debug for Digest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:032x}", u128::from_be_bytes(self.to_bytes()))
    }
}

/// A proof that rotates is longer, and goes to the heap.
type Text = SmallVec<[u8; 32]>;

/// A secret that the guard itself issues. It lives only as long as one request, and has no `Debug`.
#[derive(Clone)]
pub(crate) struct Secret {
    pub(crate) text: Text,
    digest: Digest,
    hashing: Hashing,
}

impl Secret {
    #[inline]
    pub(crate) fn new(hashing: Hashing, purpose: Purpose, text: &[u8]) -> Self {
        Self {
            digest: Digest::of(hashing, purpose, text),
            text: SmallVec::from_slice(text),
            hashing,
        }
    }

    #[inline]
    pub(crate) fn digest(&self) -> Digest {
        self.digest
    }

    /// `bits` in hexadecimal.
    pub(crate) fn from_bits(hashing: Hashing, purpose: Purpose, bits: [u8; 16]) -> Self {
        Self::new(hashing, purpose, format!("{:032x}", u128::from_be_bytes(bits)).as_bytes())
    }

    /// The proof to replace this one: the login's own and its branch, followed by `bits`.
    pub(crate) fn successor(&self, bits: [u8; 16]) -> Self {
        let end = Self::from_bits(self.hashing, Purpose::Proof, bits);
        Self::new(self.hashing, Purpose::Proof, &[self.stem(), &end.text].concat())
    }

    /// The digest of the login's proof that this one descends from.
    pub(crate) fn origin(&self) -> Digest {
        Digest::of(self.hashing, Purpose::Proof, self.beginning())
    }

    /// The first proof of a new branch, which a signature has earned.
    pub(crate) fn branch_off(&self, branch: [u8; 16], bits: [u8; 16]) -> Self {
        let [branch, end] =
            [branch, bits].map(|bits| Self::from_bits(self.hashing, Purpose::Proof, bits).text);
        Self::new(self.hashing, Purpose::Proof, &[self.beginning(), &branch, &end].concat())
    }

    /// The digest of what the proofs of one branch have in common.
    pub(crate) fn branch(&self) -> Digest {
        Digest::of(self.hashing, Purpose::Proof, self.stem())
    }

    fn stem(&self) -> &[u8] {
        if self.text.len() == 96 { &self.text[..64] } else { self.beginning() }
    }

    pub(crate) fn beginning(&self) -> &[u8] {
        &self.text[..self.text.len().min(32)]
    }

    /// For a secret that the guard has just made.
    pub(crate) fn as_str(&self) -> &str {
        std::str::from_utf8(&self.text).unwrap_or_default()
    }
}

pub(crate) fn random<const N: usize>() -> [u8; N] {
    let mut bytes = [0; N];
    // No answer is better than a guessable secret.
    getrandom::fill(&mut bytes).expect("the operating system gave no random bytes");
    bytes
}

#[cfg(test)]
mod tests {
    use super::{Digest, Hashing, Purpose};

    /// `printf '\1abc' | sha256sum` gives these digits, but for the bit that is always set.
    #[test]
    fn a_digest_that_is_stored_is_the_same_in_every_process() {
        let digest = Digest::of(Hashing::Sha256, Purpose::Id, b"abc");
        assert_eq!(format!("{digest:?}"), "1f18834c426d00e57788444cb3ccd62c");
    }

    #[test]
    fn a_digest_depends_on_the_hashing_the_purpose_and_the_secret() {
        let mut digests = std::collections::BTreeSet::new();
        for hashing in [Hashing::Sha256, Hashing::SipHash] {
            for purpose in [Purpose::Id, Purpose::Proof, Purpose::Tag] {
                for secret in [b"abc", b"abd", b"abc"] {
                    digests.insert(Digest::of(hashing, purpose, secret));
                }
            }
        }
        assert_eq!(digests.len(), 12);
    }
}
