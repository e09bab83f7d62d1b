//! The challenges that a key signs.
//!
//! Anyone can ask for a challenge, so none is stored: a flood of requests could push the owner's out. Instead, each
//! carries its deadline and an HMAC under the key's salt. The HMAC also covers a `context`, such as the client's
//! address, and the challenge is good only in that context.

use crate::base::time::{Now, Seconds};
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use hmac::{Hmac, KeyInit, Mac};
use sha2::Sha256;

const LIFE: Seconds = 2 * 60;

/// How many bytes of a challenge come before its HMAC: 4 for the deadline, and 16 for a nonce.
const SIGNED: usize = 4 + 16;

pub(super) fn issue(salt: &[u8; 16], context: &[u8], nonce: [u8; 16], now: Now) -> String {
    let signed = [&now.plus(LIFE).to_be_bytes()[..], &nonce].concat();
    URL_SAFE_NO_PAD
        .encode([&signed[..], &mac(salt, &[&signed, context]).finalize().into_bytes()].concat())
}

pub(crate) fn is_open(challenge: &str, salt: &[u8; 16], context: &[u8], now: Now) -> bool {
    let bytes = URL_SAFE_NO_PAD.decode(challenge).unwrap_or_default();
    let Some((signed @ [a, b, c, d, ..], tag)) = bytes.split_first_chunk::<SIGNED>() else {
        return false;
    };
    mac(salt, &[signed, context]).verify_slice(tag).is_ok()
        && !now.reached(Seconds::from_be_bytes([*a, *b, *c, *d]))
}

pub(super) fn mac(key: &[u8], parts: &[&[u8]]) -> Hmac<Sha256> {
    let mac = Hmac::new_from_slice(key).expect("HMAC takes a key of any length");
    parts.iter().fold(mac, Mac::chain_update)
}
