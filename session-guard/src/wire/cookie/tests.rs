use super::{Directory, MAX_LIFE, date, ids_in, parse, read, spelling, unwanted, withhold};
use crate::base::secret::{Digest, Hashing, Purpose};
use crate::base::time::Now;
use crate::settings::Settings;
use crate::wire::head::Headers;
use crate::wire::sent::Sent;
use fastrand::Rng;
use http::header::{COOKIE, SET_COOKIE};
use http::{HeaderMap, HeaderValue};

const NOW: Now = Now { passed: 1_800_000_000, stamp: 1_800_000_000 };

fn digest(value: &str) -> Digest {
    Digest::of(Hashing::SipHash, Purpose::Id, value.as_bytes())
}

fn named(cookie: &str) -> Settings {
    Settings { cookie: cookie.into(), ..Settings::default() }
}

fn presented(lines: &[&[u8]]) -> Option<Vec<Digest>> {
    ids_in(lines.iter().copied())
}

fn sent(lines: &[&str]) -> Sent {
    let headers: HeaderMap = lines.iter().map(|line| (SET_COOKIE, line.parse().unwrap())).collect();
    let settings = named("id");
    Sent::read(&headers, &Directory::of("/app/login"), &settings, NOW)
}

fn deletes(lines: &[&str]) -> bool {
    let sent = sent(lines);
    !sent.issues() && sent.deleted.len() == 1
}

fn path_of(line: &str) -> Box<[u8]> {
    sent(&[line]).scopes().next().unwrap().path.clone()
}

fn pick<'a>(rng: &mut Rng, pieces: &[&'a str], most: usize) -> String {
    (0..rng.usize(..=most)).map(|_| -> &'a str { pieces[rng.usize(..pieces.len())] }).collect()
}

fn cookie_line(rng: &mut Rng) -> String {
    let spaces = [" ", "\t", "\u{a0}", "\u{85}", "\u{2003}", "\u{3000}", "\u{1680}", "\u{200b}"];
    let names = [
        "id", "id", "%69d", "i%64", "%69%64", "ID", "id%20", "\"id\"", "x", "", "id.proof",
        "%2569d",
    ];
    let values = [
        "a", "B", "%41", "%2", "%", "%22", "%20", "%C3%A9", "%ff", "\"", "\"", "=", "é", " ",
        "\u{a0}", ",", "id=",
    ];
    let pair = |rng: &mut Rng| {
        let [a, b, c, d] = [(); 4].map(|()| pick(rng, &spaces, 1));
        let equals = if rng.u8(..10) == 0 { "" } else { "=" };
        format!("{a}{}{b}{equals}{c}{}{d}", pick(rng, &names, 1), pick(rng, &values, 4))
    };
    (0..rng.usize(1..5)).map(|_| pair(rng)).collect::<Vec<_>>().join(";")
}

/// Every value that a version of `cookie` reads as `id`, each in the form that it would be sent in.
fn read_by_libraries(line: &str) -> Vec<String> {
    let mut values = Vec::new();
    for pair in line.split(';').flat_map(|pair| [pair, pair.trim()]) {
        let old = [cookie_0_16::Cookie::parse(pair), cookie_0_16::Cookie::parse_encoded(pair)];
        let new = [cookie::Cookie::parse(pair), cookie::Cookie::parse_encoded(pair)];
        let names = old
            .iter()
            .flatten()
            .map(cookie_0_16::Cookie::name)
            .chain(new.iter().flatten().map(cookie::Cookie::name));
        if names.into_iter().any(|name| name == "id") {
            values.push(pair.split_once('=').unwrap().1.to_owned());
        }
    }
    values
}

/// By its name alone: a value that no library can decode is withheld too.
fn is_session_cookie(pair: &str) -> bool {
    pair.split_once('=')
        .is_some_and(|(name, _)| !read_by_libraries(&format!("{name}=v")).is_empty())
}

#[test]
fn whatever_a_library_reads_as_the_session_cookie_has_been_judged() {
    let (mut rng, mut read) = (Rng::with_seed(1), 0);
    for _ in 0..20_000 {
        let line = cookie_line(&mut rng);
        let judged = presented(&[line.as_bytes()]).unwrap();
        for value in read_by_libraries(&line) {
            assert!(judged.contains(&spelling::id(Hashing::SipHash, value.as_bytes())), "{line:?}");
            read += 1;
        }
        for cookie in
            line.split(';').filter_map(|pair| cookie_0_16::Cookie::parse_encoded(pair).ok())
        {
            assert!(cookie.name() != "id" || judged.contains(&digest(cookie.value())), "{line:?}");
        }
    }
    assert!(read > 5_000, "the generator made only {read} session cookies");
}

#[test]
fn no_library_finds_a_withheld_value_and_other_pairs_are_untouched() {
    let mut rng = Rng::with_seed(2);
    for _ in 0..10_000 {
        let lines = [cookie_line(&mut rng), cookie_line(&mut rng)];
        let mut headers = HeaderMap::new();
        for line in &lines {
            headers.append(COOKIE, HeaderValue::from_bytes(line.as_bytes()).unwrap());
        }
        let keep =
            presented(&[lines[0].as_bytes()]).unwrap().first().copied().filter(|_| rng.bool());
        withhold(&mut headers, &named("id"), |id, _| Some(id) == keep);
        let after: Vec<_> =
            headers.lines(&COOKIE).map(|line| String::from_utf8(line.to_vec()).unwrap()).collect();
        for value in after.iter().flat_map(|line| read_by_libraries(line)) {
            assert_eq!(Some(spelling::id(Hashing::SipHash, value.as_bytes())), keep, "{lines:?}");
        }
        let others = |lines: &[String]| -> Vec<String> {
            let pairs = lines.iter().flat_map(|line| line.split(';')).map(str::trim_ascii_start);
            pairs
                .filter(|pair| !pair.is_empty() && !is_session_cookie(pair))
                .map(Into::into)
                .collect()
        };
        assert_eq!(others(&after), others(&lines));
    }
}

#[test]
fn the_spellings_that_clients_send_are_one_value() {
    for line in ["id=a/b=", "id=\"a/b=\"", "id=a%2Fb%3D", "x=\u{e9}; %69d = a%2fb= "] {
        assert_eq!(presented(&[line.as_bytes()]), Some(vec![digest("a/b=")]), "{line}");
    }
    assert_eq!(presented(&[b"x=\xff; id=a"]), Some(vec![digest("a")]));
}

#[test]
fn nine_values_are_too_many_even_across_lines() {
    assert_eq!(presented(&[b"id=a".as_slice(); 8]), Some(vec![digest("a")]));
    assert_eq!(presented(&[b"id=a".as_slice(); 9]), None);
    assert_eq!(presented(&[b"id.proof=a".as_slice(); 9]), None);
}

#[test]
fn no_bytes_cause_a_panic_or_break_out_of_an_attribute() {
    let mut rng = Rng::with_seed(3);
    let pieces = [
        "id=",
        ";",
        "Path=",
        "/",
        "Domain=",
        "Max-Age=",
        "-",
        "99999999999",
        "Expires=",
        "1 Jan 70 ",
        "0:0:0",
        "%",
        "\"",
    ];
    for _ in 0..20_000 {
        let mut line = format!("id={}", pick(&mut rng, &pieces, 10)).into_bytes();
        for _ in 0..rng.usize(..3) {
            line.insert(rng.usize(..=line.len()), rng.u8(..));
        }
        presented(&[&line]);
        let path = Directory::of(&pick(&mut rng, &pieces, 5)).to_path("").into_owned();
        if let Some(set) = parse(&line, "id", &path, Hashing::SipHash, NOW) {
            assert!(!set.scope.path.contains(&b';') && !set.scope.domain.contains(&b';'));
            let expiry = parse(
                &set.scope.line(b"id", b"", Some(0), &path),
                "id",
                &path,
                Hashing::SipHash,
                NOW,
            )
            .unwrap();
            assert!(expiry.id.is_none() && expiry.scope.is_same_cookie(&set.scope));
        }
    }
}

#[test]
fn under_a_prefix_a_library_finds_only_what_the_browser_vouched_for() {
    let mut rng = Rng::with_seed(18);
    let names = ["__Host-id", "%5F_Host-id", "__Host%2Did", "\u{a0}__Host-id", "__Host-id\u{2003}"];
    for _ in 0..2_000 {
        let spellings: Vec<_> = (0..rng.usize(1..9)).map(|_| names[rng.usize(..5)]).collect();
        let line = spellings.iter().map(|name| format!("{name}=v")).collect::<Vec<_>>().join("; ");
        let literal = spellings.iter().filter(|name| **name == names[0]).count();

        let settings = named(names[0]);
        let flood = "; %5F_Host-id=x; %5F_Host-id.proof=x".repeat(9);
        let cookies = read([(line.clone() + &flood).as_bytes()].into_iter(), &settings, drop);
        assert!(cookies.has_misspelled && !cookies.is_over_limit, "{line}");
        assert_eq!((cookies.ids.len(), cookies.own.proofs.len()), (literal.min(1), 0), "{line}");

        let mut headers =
            HeaderMap::from_iter([(COOKIE, HeaderValue::from_bytes(line.as_bytes()).unwrap())]);
        assert_eq!(unwanted(&headers, &settings, |_, _| true).len(), spellings.len() - literal);
        withhold(&mut headers, &named(names[0]), |id, _| id == digest("v"));
        let left = headers.lines(&COOKIE).next().unwrap_or_default();
        assert_eq!(left, vec!["__Host-id=v"; literal].join("; ").as_bytes(), "{line}");
    }
}

#[test]
fn what_the_cookie_crate_writes_is_read_back() {
    let mut rng = Rng::with_seed(4);
    for _ in 0..2_000 {
        let value = format!("v{}", pick(&mut rng, &["a", " ", ";", "%", "\"", "é", "=", "/"], 6));
        let until = NOW.passed + rng.u32(1..2 * MAX_LIFE);
        let expires = cookie::time::OffsetDateTime::from_unix_timestamp(until.into()).unwrap();
        let line = cookie::Cookie::build(("id", &value))
            .path("/p")
            .expires(expires)
            .build()
            .encoded()
            .to_string();
        let sent = sent(&[&line]);
        assert_eq!(
            (sent.issued[0].id, sent.issued[0].until.unwrap().get()),
            (digest(&value), until.min(NOW.passed + MAX_LIFE)),
            "{line}"
        );
        assert_eq!(&*path_of(&line), b"/p");
    }
}

#[test]
fn every_form_of_deletion_is_a_logout() {
    for line in [
        "id=",
        "id=\"\"",
        "id=x; max-age=0",
        "id=x; Max-Age=-1; Expires=Fri, 01 Jan 2100 00:00:00 GMT",
        "id=deleted; expires=Thu, 01-Jan-1970 00:00:01 GMT",
        "id=x; Expires=Sunday, 06-Nov-94 08:49:37 GMT",
        "id=x; Expires=Sun Nov  6 08:49:37 1994",
        "id=x; Expires=Mon, 01 Jan 1900 00:00:00 UTC",
    ] {
        assert!(deletes(&[line]), "{line}");
    }
}

#[test]
fn an_attribute_that_a_browser_ignores_deletes_nothing() {
    for line in [
        "id=x; Max-Age=soon",
        "id=x; Expires=0",
        "id=x; Expires=30 Feb 1999 00:00:00",
        "id=x; Max-Age=60; Expires=1 Jan 1970 00:00:00",
    ] {
        assert!(sent(&[line]).issues(), "{line}");
    }
    assert_eq!(date::parse(b"29 Feb 2024 01:02:03"), Some(1_709_168_523));
}

#[test]
fn the_last_line_for_a_scope_counts() {
    assert!(deletes(&["id=a; Path=/", "id=; Path=/"]));
    assert_eq!(sent(&["id=; Path=/", "id=a; Path=/"]).replaced.len(), 1);
    let moved = sent(&["id=a; Path=/", "id=; Path=/old"]);
    assert!(moved.issues() && moved.deleted.len() == 1 && moved.replaced.is_empty());
}

#[test]
fn a_cookie_without_a_path_lives_in_the_requests_directory() {
    assert_eq!(&*path_of("id=a"), b"/app");
    assert_eq!(&*path_of("id=a; Path=relative"), b"/app");
}
