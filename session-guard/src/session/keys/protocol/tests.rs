use super::challenge;
use super::device;
use super::link::Link;
use crate::base::time::Now;
use crate::session::PublicKey;
use crate::wire::redirect;
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use fastrand::Rng;
use p256::ecdsa::signature::Signer;
use p256::ecdsa::{Signature, SigningKey};
use serde_json::{Value, json};

fn at(second: u32) -> Now {
    Now { passed: second, stamp: second }
}

fn key(seed: u8) -> (SigningKey, [u8; 64]) {
    let key = SigningKey::from_slice(&[seed; 32]).unwrap();
    let point = key.verifying_key().to_sec1_point(false).as_bytes()[1..].try_into().unwrap();
    (key, point)
}

fn header(point: &[u8; 64]) -> Value {
    let [x, y] = [&point[..32], &point[32..]].map(|half| URL_SAFE_NO_PAD.encode(half));
    json!({ "alg": "ES256", "typ": "dbsc+jwt", "jwk": { "kty": "EC", "crv": "P-256", "x": x, "y": y } })
}

fn jwt(key: &SigningKey, header: &Value) -> String {
    let signed = [header, &json!({ "jti": "C1" })]
        .map(|part| URL_SAFE_NO_PAD.encode(part.to_string()))
        .join(".");
    let signature: Signature = key.sign(signed.as_bytes());
    format!("{signed}.{}", URL_SAFE_NO_PAD.encode(signature.to_bytes()))
}

#[test]
fn a_proof_is_read_quoted_or_not_and_holds_only_for_its_key() {
    let ((signer, point), (_, other)) = (key(1), key(2));
    let jwt = jwt(&signer, &header(&point));
    for line in [jwt.clone(), format!("\"{jwt}\""), format!("\"{jwt}\";later=1")] {
        let proof = device::parse(line.as_bytes()).unwrap();
        assert_eq!(
            (proof.challenge.as_str(), proof.key.clone()),
            ("C1", Some(PublicKey::Es256(point)))
        );
        assert!(
            proof.is_signed_by(&PublicKey::Es256(point))
                && !proof.is_signed_by(&PublicKey::Es256(other))
                && !proof.is_signed_by(&PublicKey::Es256([0; 64]))
        );
    }
}

#[test]
fn only_the_offered_algorithm_and_type_are_accepted_within_the_size_limit() {
    let (signer, point) = key(1);
    let padding = "x".repeat(2048);
    for (name, value) in [
        ("alg", "none"),
        ("alg", "PS256"),
        ("alg", "HS256"),
        ("typ", "JWT"),
        ("crit", "b64"),
        ("pad", &padding),
    ] {
        let mut header = header(&point);
        header[name] = value.into();
        assert!(device::parse(jwt(&signer, &header).as_bytes()).is_none(), "{name}");
    }
}

#[test]
fn no_altered_proof_verifies() {
    let ((signer, point), mut rng) = (key(1), Rng::with_seed(15));
    let good = jwt(&signer, &header(&point)).into_bytes();
    for _ in 0..300 {
        let mut bytes = good.clone();
        let position = rng.usize(..bytes.len());
        match rng.u8(..3) {
            0 => bytes.truncate(position),
            1 => bytes[position] ^= 1 << rng.u8(..8),
            _ => bytes.insert(position, rng.alphanumeric() as u8),
        }
        assert!(
            !device::parse(&bytes)
                .is_some_and(|proof| proof.is_signed_by(&PublicKey::Es256(point))),
            "{bytes:?}"
        );
    }
}

#[test]
fn a_challenge_holds_for_two_minutes_under_its_own_salt_and_unaltered() {
    let (issued, mut rng) =
        (challenge::issue(&[1; 16], b"here", [9; 16], at(1000)), Rng::with_seed(16));
    assert!(challenge::is_open(&issued, &[1; 16], b"here", at(1119)));
    assert!(!challenge::is_open(&issued, &[1; 16], b"here", at(1120)));
    assert!(!challenge::is_open(&issued, &[2; 16], b"here", at(1000)));
    assert!(!challenge::is_open(&issued, &[1; 16], b"there", at(1000)));
    for _ in 0..2_000 {
        let (kept, skipped) = (rng.usize(..issued.len()), rng.usize(1..3));
        let altered = format!(
            "{}{}{}",
            &issued[..kept],
            rng.alphanumeric(),
            issued.get(kept + skipped..).unwrap_or("")
        );
        assert_eq!(
            challenge::is_open(&altered, &[1; 16], b"here", at(1000)),
            altered == issued,
            "{altered}"
        );
    }
}

#[test]
fn a_link_opens_only_unaltered_under_its_secret_and_never_leads_off_the_site() {
    let mut rng = Rng::with_seed(19);
    let pieces = [
        "/",
        "/",
        "\\",
        "a",
        ".",
        "?",
        "#",
        ":",
        "@",
        "\t",
        " ",
        "https://",
        "bank.test",
        "evil.test",
    ];
    let mut opened = 0;
    for _ in 0..5_000 {
        let url: String = (0..rng.usize(..6)).map(|_| pieces[rng.usize(..pieces.len())]).collect();
        let link = Link { url, has_body: rng.bool() };
        let sealed = link.seal(b"secret").unwrap();
        let open = |text: &str, secret: &[u8]| Link::open(text, [b"other", secret].into_iter());
        assert_eq!(open(&sealed, b"wrong"), None);
        let mut altered = sealed.clone();
        altered.insert(rng.usize(..sealed.len()), rng.alphanumeric());
        assert_eq!(open(&altered, b"secret"), None);

        let target = redirect::local_target(&link.url, "bank.test", "/app/");
        for url in open(&sealed, b"secret")
            .inspect(|it| assert_eq!(*it, link))
            .map(|it| it.url)
            .iter()
            .chain(&target)
        {
            let page = url::Url::parse("https://bank.test/.session-guard/prove").unwrap();
            assert_eq!(page.join(url).unwrap().origin(), page.origin(), "{url:?}");
            opened += 1;
        }
        if let Some(target) = target {
            let login = url::Url::parse("https://bank.test/app/login").unwrap();
            assert_eq!(login.join(&target).ok(), login.join(&link.url).ok(), "{:?}", link.url);
        }
    }
    assert!(opened > 1_000, "{opened}");
}
