use super::parts::words;
use super::{MAX_SIZE, MAX_TOKENS, read, read_words, spelling, withhold};
use crate::base::secret::Hashing;
use crate::settings::{Config, Settings};
use crate::wire::ids::{Carrier, JudgedIds, PresentedId, PresentedIds, Standing};
use fastrand::Rng;
use http::Request;

fn config() -> Config {
    let mut settings = Settings::default();
    for (name, value) in [
        ("token_headers", "Authorization"),
        ("token_params", "token"),
        ("other_tokens", "key_*, basic"),
    ] {
        settings.set(name, value).unwrap();
    }
    Config::new(settings).unwrap()
}

fn request(query: &str, lines: &[&str]) -> Request<()> {
    lines
        .iter()
        .fold(Request::get(format!("/a?{query}")), |it, line| it.header("authorization", *line))
        .body(())
        .unwrap()
}

fn ids(request: &Request<()>) -> Option<PresentedIds> {
    let mut ids = PresentedIds::default();
    read(request, &config(), Hashing::SipHash, &mut ids).then_some(ids)
}

#[test]
fn a_value_is_the_same_id_however_it_travels() {
    let spelled = request(
        "x=1&token=a%2Bb&%74oken[]=Bearer+a%2bb",
        &["a+b", "bEARER \t a+b", "Token \"a%2Bb\"", ""],
    );
    assert_eq!(
        ids(&spelled).unwrap().digests(),
        [spelling::id(Hashing::SipHash, b"a+b"); 2],
        "once in a header, once in the URL"
    );
}

#[test]
fn only_one_word_or_well_formed_credentials_are_exempt() {
    let is_exempt = |line| ids(&request("", &[line])).unwrap()[0].carrier == Carrier::OtherToken;
    assert!(["key_1", "Bearer key_1", "basic YTpi"].into_iter().all(is_exempt));
    for line in [
        "key_1 stolen",
        "Bearer key_1,stolen",
        "key_1 x stolen",
        "Basic YWI=",
        "Bearer YTpi",
        "Basic YTpi stolen",
        "basic",
    ] {
        assert!(!is_exempt(line), "{line}");
    }
}

#[test]
fn the_limits_hold_a_large_token() {
    let fits = |query: &str, line: &str| ids(&request(query, &[line])).is_some();
    assert!(fits(&"token=a&".repeat(MAX_TOKENS - 1), &"a".repeat(MAX_SIZE)));
    assert!(!fits(&"token=a&".repeat(MAX_TOKENS), "a") && !fits("", &"a".repeat(MAX_SIZE + 1)));
}

#[test]
fn withholding_removes_every_token_and_keeps_the_other_parameters() {
    let (mut rng, config) = (Rng::with_seed(12), config());
    let pieces =
        ["token", "token", "%74oken", "=", "=", "&", "&", ";", "a", "%41", "%", "+", "[]", "."];
    for _ in 0..20_000 {
        let query: String =
            (0..rng.usize(..10)).map(|_| pieces[rng.usize(..pieces.len())]).collect();
        let mut request = request(&format!("x=%41&{query}&y"), &["Bearer a"]);
        withhold(&mut request, &config, Hashing::SipHash, &JudgedIds::default());
        let left = request.uri().query().unwrap();
        assert!(
            ids(&request).unwrap().is_empty() && left.starts_with("x=%41&") && left.ends_with("&y"),
            "{query}"
        );
    }
}

/// What arrives of `line`, if only the token `g00d.1` passes and every other is unknown.
fn arriving(line: &str) -> String {
    let (mut request, good) = (request("", &[line]), spelling::id(Hashing::SipHash, b"g00d.1"));
    let ids = ids(&request).unwrap();
    let standing = |presented: &PresentedId| match presented.carrier {
        _ if presented.id == good => Standing::Allowed,
        Carrier::OtherToken => Standing::Exempt,
        _ => Standing::Ignored,
    };
    let ids = ids.iter().map(|presented| presented.with(standing(presented))).collect();
    withhold(&mut request, &config(), Hashing::SipHash, &ids);
    request.headers().get("authorization").map_or("", |it| it.to_str().unwrap()).into()
}

#[test]
fn of_a_list_only_the_scheme_and_the_passing_values_arrive() {
    for (line, expected) in [
        ("bearer, g00d.1", "bearer, g00d.1"),
        ("OAuth2 g00d.1", "OAuth2 g00d.1"),
        ("Player Device=\"a, b\", Token=\"g00d.1\",v=2", "Player Token=\"g00d.1\""),
        ("3nd3d.1, g00d.1, key_1", "g00d.1, key_1"),
        ("Token 3nd3d.1=g00d.1", ""),
        ("bearer, 3nd3d.1", ""),
    ] {
        assert_eq!(arriving(line), expected);
    }
}

#[test]
fn no_line_carries_an_ended_token_past_a_passing_one() {
    let mut rng = Rng::with_seed(13);
    let pieces =
        ["g00d.1", "g00d.1", "3nd3d.1", ",", ", ", " ", "\t", "=", "\"", "token", "Bearer "];
    for _ in 0..20_000 {
        let line: String = (0..rng.usize(..8)).map(|_| pieces[rng.usize(..pieces.len())]).collect();
        let left = arriving(&line);
        assert!(!left.contains("3nd3d"), "{line}: {left}");
    }
}

#[test]
fn a_word_is_whatever_an_application_might_split_off() {
    for (text, expected) in [
        ("Token a=1;token='abc'", &["Token", "a=1", "1", "token=", "abc"][..]),
        ("a,\tb \"c\"", &["a", "b", "c"]),
        ("key=YQ== YQ==", &["key=YQ==", "YQ==", "YQ=="]),
        (" ,; ", &[]),
    ] {
        let found: Vec<_> = words(text.as_bytes()).map(|it| str::from_utf8(it).unwrap()).collect();
        assert_eq!(found, expected);
    }
}

/// What arrives of `lines` on one of `other_token_routes`, if `st0len.1` is foreign and all else unknown.
fn arriving_at_a_webhook(lines: &[&str]) -> Vec<String> {
    let (mut request, stolen) = (request("", lines), spelling::id(Hashing::SipHash, b"st0len.1"));
    let mut ids = ids(&request).unwrap();
    read_words(&request, &config(), Hashing::SipHash, &mut ids);
    let standing = |presented: &PresentedId| match presented.carrier {
        _ if presented.id == stolen => Standing::Foreign,
        Carrier::Word => Standing::Ignored,
        _ => Standing::Exempt,
    };
    let ids = ids.iter().map(|presented| presented.with(standing(presented))).collect();
    withhold(&mut request, &config(), Hashing::SipHash, &ids);
    let left = request.headers().get_all("authorization");
    left.iter().map(|line| line.to_str().unwrap().into()).collect()
}

/// Up to `most` items, set apart and quoted in every way, and `token` among them if there is one.
fn list(rng: &mut Rng, most: usize, token: Option<&str>) -> String {
    let mut values: Vec<_> = (0..rng.usize(1..=most)).map(|it| format!("v{it}.0")).collect();
    if let Some(token) = token {
        values.insert(rng.usize(..=values.len()), token.into());
    }
    let mut line = String::from(["", "Hook "][rng.usize(..2)]);
    for (at, value) in values.iter().enumerate() {
        let between = if at == 0 { "" } else { [",", ", ", ", ", ";", " ", "\t"][rng.usize(..6)] };
        let (name, quote) = (["", "key="][rng.usize(..2)], ["", "", "\"", "'"][rng.usize(..4)]);
        line.extend([between, name, quote, value, quote]);
    }
    line
}

#[test]
fn no_list_carries_a_foreign_token_to_a_webhook() {
    let mut rng = Rng::with_seed(24);
    for _ in 0..2_000 {
        let most = [3, 20, 100][rng.usize(..3)];
        let mut lines = [list(&mut rng, most, None), list(&mut rng, most, Some("st0len.1"))];
        rng.shuffle(&mut lines);
        let left = arriving_at_a_webhook(&[&lines[0], &lines[1]]);
        assert!(!left.concat().contains("st0len"), "{lines:?}: {left:?}");
    }
}

#[test]
fn a_webhooks_own_list_arrives_whole() {
    let mut rng = Rng::with_seed(25);
    for _ in 0..2_000 {
        let line = list(&mut rng, 30, None);
        assert_eq!(arriving_at_a_webhook(&[&line]), [&*line]);
    }
}
