//! Secrets, and the digests that are kept in their place.

use sha2::{Digest as _, Sha256};
use smallvec::SmallVec;
use std::fmt;
use std::num::NonZeroU64;

/// What a secret is for. The number is hashed in, so that one kind can never be presented as
/// another. That makes it part of the stored formats.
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

/// The first 128 bits of a SHA-256, with one bit set so that `Option<Digest>` is no larger.
///
/// Comparing digests needs no constant time: what it could leak does not help to find a preimage.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Digest(NonZeroU64, u64);

impl Digest {
    #[inline]
    pub(crate) fn of(purpose: Purpose, secret: &[u8]) -> Self {
        let mut hasher = Sha256::new();
        hasher.update([purpose as u8]);
        hasher.update(secret);
        let hash = hasher.finalize_reset();
        Self::from_bytes(std::array::from_fn(|at| hash[at]))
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
}

impl Secret {
    #[inline]
    pub(crate) fn new(purpose: Purpose, text: &[u8]) -> Self {
        Self { digest: Digest::of(purpose, text), text: SmallVec::from_slice(text) }
    }

    #[inline]
    pub(crate) fn digest(&self) -> Digest {
        self.digest
    }

    /// `bits` in hexadecimal.
    pub(crate) fn from_bits(purpose: Purpose, bits: [u8; 16]) -> Self {
        Self::new(purpose, format!("{:032x}", u128::from_be_bytes(bits)).as_bytes())
    }

    /// The proof to replace this one: the login's own and its branch, followed by `bits`.
    pub(crate) fn successor(&self, bits: [u8; 16]) -> Self {
        let end = Self::from_bits(Purpose::Proof, bits);
        Self::new(Purpose::Proof, &[self.stem(), &end.text].concat())
    }

    /// The digest of the login's proof that this one descends from.
    pub(crate) fn origin(&self) -> Digest {
        Digest::of(Purpose::Proof, self.beginning())
    }

    /// The first proof of a new branch, which a signature has earned.
    pub(crate) fn branch_off(&self, branch: [u8; 16], bits: [u8; 16]) -> Self {
        let [branch, end] = [branch, bits].map(|bits| Self::from_bits(Purpose::Proof, bits).text);
        Self::new(Purpose::Proof, &[self.beginning(), &branch, &end].concat())
    }

    /// The digest of what the proofs of one branch have in common.
    pub(crate) fn branch(&self) -> Digest {
        Digest::of(Purpose::Proof, self.stem())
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
    #[cfg(test)]
    if let Some(traced) = crate::base::trace::random() {
        return traced;
    }
    let mut bytes = [0; N];
    // No answer is better than a guessable secret.
    getrandom::fill(&mut bytes).expect("the operating system gave no random bytes");
    bytes
}
