use super::Dpop;
use crate::settings::Config;
use fastrand::Rng;

// The examples of RFC 9449, in its figures 2 and 13. They have one key, and so one header.
const HEADER: &str = "eyJ0eXAiOiJkcG9wK2p3dCIsImFsZyI6IkVTMjU2IiwiandrIjp7Imt0eSI6IkVDIiwieCI6Imw4dEZyaHgtMzR0VjNoUklDUkRZOXpDa0RscEJoRjQyVVFVZldWQVdCRnMiLCJ5IjoiOVZFNGpmX09rX282NHpiVFRsY3VOSmFqSG10NnY5VERWclUwQ2R2R1JEQSIsImNydiI6IlAtMjU2In19";
const FOR_A_TOKEN: &str = "eyJqdGkiOiItQndDM0VTYzZhY2MybFRjIiwiaHRtIjoiUE9TVCIsImh0dSI6Imh0dHBzOi8vc2VydmVyLmV4YW1wbGUuY29tL3Rva2VuIiwiaWF0IjoxNTYyMjYyNjE2fQ.2-GxA6T8lP4vfrg8v-FdWP0A0zdrj8igiMLvqRMUvwnQg4PtFLbdLXiOSsX0x7NVY-FNyJK70nfbV37xRZT3Lg";
const FOR_A_RESOURCE: &str = "eyJqdGkiOiJlMWozVl9iS2ljOC1MQUVCIiwiaHRtIjoiR0VUIiwiaHR1IjoiaHR0cHM6Ly9yZXNvdXJjZS5leGFtcGxlLm9yZy9wcm90ZWN0ZWRyZXNvdXJjZSIsImlhdCI6MTU2MjI2MjYxOCwiYXRoIjoiZlVIeU8ycjJaM0RaNTNFc05yV0JiMHhXWG9hTnk1OUlpS0NBcWtzbVFFbyJ9.2oW9RP35yRqzhrtNP86L-Ey71EOptxRimPPToA1plemAgR6pxHF8y6-yqyVnmcw6Fy1dqd-jfxSYoMxhAJpLjA";

const TOKEN: &str = "Kz~8mXK1EalYznwH-LC-1fBAo.4Ljp~zsPE_NeO.gxU";

fn is_valid(method: &str, path: &str, lines: &[&str]) -> bool {
    is_valid_beside(TOKEN, method, path, lines)
}

fn is_valid_beside(token: &str, method: &str, path: &str, lines: &[&str]) -> bool {
    let request = http::Request::builder().method(method).uri(path);
    let request = request.header("authorization", format!("DPoP {token}"));
    let request = lines.iter().fold(request, |it, line| it.header("dpop", *line)).body(()).unwrap();
    Dpop::read(&request, &Config::default()).is_some_and(|proof| proof.signer().is_ok())
}

#[test]
fn the_examples_of_the_rfc_hold_for_their_own_requests_only() {
    let [token, resource] = [FOR_A_TOKEN, FOR_A_RESOURCE].map(|rest| format!("{HEADER}.{rest}"));
    assert!(is_valid("POST", "/token", &[&token]));
    assert!(is_valid("GET", "/protectedresource?page=2", &[&resource]));
    assert!(!is_valid("GET", "/token", &[&token]) && !is_valid("POST", "/token/", &[&token]));
    assert!(
        !is_valid("POST", "/token", &[&resource]) && !is_valid("POST", "/token", &[&token, &token])
    );
}

#[test]
fn a_proof_with_the_hash_of_a_token_holds_only_beside_that_token() {
    let [token, resource] = [FOR_A_TOKEN, FOR_A_RESOURCE].map(|rest| format!("{HEADER}.{rest}"));
    assert!(!is_valid_beside("another", "GET", "/protectedresource", &[&resource]));
    assert!(is_valid_beside("another", "POST", "/token", &[&token]));
}

#[test]
fn the_host_of_a_url_is_what_a_client_would_connect_to() {
    for (url, expected) in [
        ("https://Bank.example:8443/a?b#c", Some(("bank.example", "/a"))),
        ("https://bank.example@other.example/a", Some(("other.example", "/a"))),
        ("http://[::1]:3000", Some(("[::1]", "/"))),
        ("/a", None),
        ("bank.example", None),
    ] {
        let found = super::host_and_path(url);
        assert_eq!(found.as_ref().map(|(host, path)| (&**host, &**path)), expected, "{url}");
    }
}

#[test]
fn no_damaged_proof_is_valid() {
    let (mut rng, whole) = (Rng::with_seed(19), format!("{HEADER}.{FOR_A_TOKEN}"));
    for _ in 0..300 {
        let (mut text, at) = (whole.clone(), rng.usize(..whole.len()));
        let other = [String::new(), ".".into(), rng.alphanumeric().to_string()];
        text.replace_range(at..=at, &other[rng.usize(..3)]);
        assert!(text == whole || !is_valid("POST", "/token", &[&text]), "{text}");
    }
}
