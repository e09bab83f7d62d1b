#![no_main]

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use session_guard::fuzzing::dpop;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    dpop(input);
    // A fuzzer cannot steer JSON through base64, so each line of the input is also one part of a JWT.
    let parts: Vec<String> =
        input.splitn(3, |byte| *byte == b'\n').map(|part| URL_SAFE_NO_PAD.encode(part)).collect();
    dpop(format!("/token\n{}", parts.join(".")).as_bytes());
});
