use super::agent::Agent;
use super::forwarding::{self, MAX_HOPS, Syntax};
use crate::base::address::{self, Peer};
use crate::settings::Settings;
use fastrand::Rng;
use std::net::IpAddr;

fn ip(text: &str) -> IpAddr {
    text.parse().unwrap()
}

fn client(syntax: Syntax, lines: &[&[u8]]) -> Option<IpAddr> {
    let mut settings = Settings::default();
    settings.set("trusted_proxies", "10.0.0.0/8, ::ffff:172.16.0.0/108, fd00::/8, unix").unwrap();
    forwarding::client(Peer::from(ip("10.0.0.1")), lines, syntax, &settings.trusted_proxies)
}

#[test]
fn ports_brackets_zones_and_mappings_are_dropped() {
    for (syntax, line, expected) in [
        (Syntax::List, "192.0.2.10, 198.51.100.9", "198.51.100.9"),
        (Syntax::List, "192.0.2.10:51008, 172.16.0.3, unix:", "192.0.2.10"),
        (Syntax::List, "[2001:db8::9]:443", "2001:db8::9"),
        (Syntax::List, "2001:db8::9:9985", "2001:db8::9:9985"),
        (Syntax::List, "[fe80::1%eth0]", "fe80::1"),
        (Syntax::List, "fe80::1%3", "fe80::1"),
        (Syntax::List, "::ffff:192.0.2.1, ::ffff:10.1.1.1", "192.0.2.1"),
        (Syntax::List, "10.0.0.7, 10.0.0.8", "10.0.0.7"),
        (Syntax::List, "198.51.100.9, 192.0.2.1,, 10.0.0.2, ", "192.0.2.1"),
        (Syntax::Forwarded, ", for=192.0.2.1,", "192.0.2.1"),
        (Syntax::CloudFront, "2001:db8::9:9985", "2001:db8::9"),
        (Syntax::CloudFront, "192.0.2.10:46532", "192.0.2.10"),
        (Syntax::Forwarded, "for=\"192.0.2.1:_p\"", "192.0.2.1"),
        (Syntax::Forwarded, "proto=https; For=\"[2001:db8::1]:80\", for=10.0.0.2", "2001:db8::1"),
        (Syntax::Forwarded, r#"for=192.0.2.1;host="a\",for=192.0.2.66;b\\""#, "192.0.2.1"),
    ] {
        assert_eq!(client(syntax, &[line.as_bytes()]), Some(ip(expected)), "{line}");
    }
    assert_eq!(client(Syntax::List, &[]), Some(ip("10.0.0.1")));
}

#[test]
fn an_unreadable_deciding_entry_is_an_unknown_address() {
    for line in [
        "",
        " , ",
        "192.0.2.1, unknown",
        "192.0.2.1, 192.0.2, 10.0.0.2",
        "192.0.2.1:",
        "[::1",
        "192.0.2.1%a",
    ] {
        assert_eq!(client(Syntax::List, &[line.as_bytes()]), None, "{line}");
    }
    for line in [
        "for=_hidden",
        "for=192.0.2.1, proto=http",
        "for=192.0.2.1;for=192.0.2.2",
        "a\";for=192.0.2.1\"",
    ] {
        assert_eq!(client(Syntax::Forwarded, &[line.as_bytes()]), None, "{line}");
    }
}

#[test]
fn past_the_limit_on_hops_the_address_is_unknown() {
    let behind = |hops| {
        client(Syntax::List, &[format!("192.0.2.1{}", ", 10.0.0.2".repeat(hops)).as_bytes()])
    };
    assert_eq!(behind(MAX_HOPS - 1), Some(ip("192.0.2.1")));
    assert_eq!(behind(MAX_HOPS), None);
}

#[test]
fn nothing_left_of_the_deciding_hop_changes_the_address() {
    let mut rng = Rng::with_seed(5);
    let pieces: [&[u8]; 12] = [
        b"\"",
        b"\\",
        b",",
        b";",
        b"for=",
        b"10.0.0.9",
        b"203.0.113.7",
        b"\xff",
        b" ",
        b"[",
        b":80",
        b"unknown",
    ];
    for _ in 0..20_000 {
        let syntax = [Syntax::List, Syntax::Forwarded, Syntax::CloudFront][rng.usize(..3)];
        let entry = |address: IpAddr| match (syntax, address) {
            (Syntax::List, _) => address.to_string(),
            (Syntax::CloudFront, _) => format!("{address}:443"),
            (Syntax::Forwarded, IpAddr::V4(_)) => format!("for={address};proto=https"),
            (Syntax::Forwarded, IpAddr::V6(_)) => format!("host=\"a,b\";for=\"[{address}]\""),
        };
        let address = if rng.bool() {
            IpAddr::from([198, 51, 100, rng.u8(..)])
        } else {
            IpAddr::from([0x2001, 0xdb8, rng.u16(..), 0, 0, 0, 0, rng.u16(..)])
        };
        let mut lines: Vec<Vec<u8>> = vec![
            (0..rng.usize(..80)).flat_map(|_| pieces[rng.usize(..pieces.len())]).copied().collect(),
        ];
        let proxies = rng.u8(..3);
        for hop in
            [address].into_iter().chain((0..proxies).map(|last| IpAddr::from([10, 0, 0, last])))
        {
            if rng.bool() {
                lines.push(entry(hop).into_bytes());
            } else {
                lines
                    .last_mut()
                    .unwrap()
                    .extend(format!(",{}{}", ["", " ", " , "][rng.usize(..3)], entry(hop)).bytes());
            }
        }
        let lines: Vec<&[u8]> = lines.iter().map(Vec::as_slice).collect();
        assert_eq!(client(syntax, &lines), Some(address), "{lines:?}");
        assert_eq!(
            forwarding::client_behind(usize::from(proxies) + 1, &lines, syntax),
            Some(address)
        );
    }
}

#[test]
fn a_prefix_decides_who_is_the_same_client() {
    let same = |one, other, v4, v6| address::share_prefix(ip(one), ip(other), v4, v6);
    assert!(same("2001:db8:1:1::a", "2001:db8:1:1::b", 32, 64));
    assert!(!same("2001:db8:1::1", "2001:db8:2::1", 32, 64));
    assert!(same("192.0.2.1", "192.0.2.200", 24, 64) && !same("192.0.2.1", "192.0.2.200", 25, 64));
    assert!(same("192.0.2.1", "203.0.113.1", 0, 64) && !same("192.0.2.1", "2001:db8::1", 0, 64));
    assert!(same("192.0.2.1", "2001:db8::1", 0, 0));
}

#[test]
fn fewer_entries_than_counted_proxies_name_nobody() {
    let behind =
        |hops, line: &str| forwarding::client_behind(hops, &[line.as_bytes()], Syntax::List);
    assert_eq!(behind(2, "192.0.2.1, unknown"), Some(ip("192.0.2.1")));
    assert_eq!([behind(2, "192.0.2.1"), behind(2, ", 192.0.2.1"), behind(1, "unix:")], [None; 3]);
}

#[test]
fn clients_of_a_translator_or_a_tunnel_are_told_apart() {
    assert_eq!(address::of_client(ip("64:ff9b::192.0.2.10")), Some(ip("192.0.2.10")));
    for start in ["64:ff9b:1::", "2001:0:c000:201::", "::ffff:0:", "::"] {
        let [one, other] = ["c000:20a", "c000:20b"].map(|end| ip(&format!("{start}{end}")));
        assert!(address::share_prefix(one, one, 32, 64), "{start}");
        assert!(!address::share_prefix(one, other, 24, 32), "{start}");
        assert_ne!(address::site(Some(one)), address::site(Some(other)), "{start}");
    }
    assert!(!address::share_prefix(
        ip("2001:db8::5efe:c000:201"),
        ip("2001:db8::5efe:c000:202"),
        32,
        64
    ));
    for nobody in ["0.0.0.0", "::", "::ffff:0.0.0.0", "64:ff9b::"] {
        assert_eq!(address::of_client(ip(nobody)), None, "{nobody}");
    }
}

#[test]
fn the_desktop_site_is_the_same_browser_and_no_other_is() {
    let agent =
        |system, browser| Agent::parse(format!("Mozilla/5.0 ({system}) {browser}/1").as_bytes());
    let android = agent("Linux; Android 10", "Chrome");
    let iphone = agent("iPhone", "Safari");
    assert!(
        android.is_like(agent("X11; Linux", "Chrome"))
            && agent("Macintosh", "Safari").is_like(iphone)
    );
    for other in
        [agent("Windows", "Chrome"), agent("X11; Linux", "Firefox"), agent("Macintosh", "Chrome")]
    {
        assert!(!android.is_like(other) && !iphone.is_like(other), "{other:?}");
    }
}

const AGENTS: [(&str, Option<&str>, Option<&str>); 9] = [
    (
        "Mozilla/5.0 (Windows NT 10.0; Win64; x64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/140.0.0.0 Safari/537.36",
        Some("Chrome"),
        Some("Windows"),
    ),
    (
        "Mozilla/5.0 (Windows NT 10.0; Win64; x64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/140.0.0.0 Safari/537.36 Edg/140.0.0.0",
        Some("Edge"),
        Some("Windows"),
    ),
    (
        "Mozilla/5.0 (Linux; Android 10; K) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/140.0.0.0 Mobile Safari/537.36",
        Some("Chrome"),
        Some("Android"),
    ),
    (
        "Mozilla/5.0 (X11; Linux x86_64; rv:143.0) Gecko/20100101 Firefox/143.0",
        Some("Firefox"),
        Some("Linux"),
    ),
    (
        "Mozilla/5.0 (iPhone; CPU iPhone OS 18_6 like Mac OS X) AppleWebKit/605.1.15 (KHTML, like Gecko) Version/18.6 Mobile/15E148 Safari/604.1",
        Some("Safari"),
        Some("iOS"),
    ),
    (
        "Mozilla/5.0 (Macintosh; Intel Mac OS X 10_15_7) AppleWebKit/605.1.15 (KHTML, like Gecko) Version/18.6 Safari/605.1.15",
        Some("Safari"),
        Some("macOS"),
    ),
    ("curl/8.5.0", None, None),
    ("okhttp/4.12.0", None, None),
    ("", None, None),
];

#[test]
fn each_browser_and_system_is_a_family_of_its_own_whatever_its_version() {
    let mut rng = Rng::with_seed(14);
    for (text, browser, system) in AGENTS {
        let agent = Agent::parse(text.as_bytes());
        assert_eq!((agent.browser_name(), agent.system_name()), (browser, system), "{text}");
        assert_eq!(
            AGENTS.iter().filter(|other| Agent::parse(other.0.as_bytes()) == agent).count(),
            1,
            "{text}"
        );
        for _ in 0..100 {
            let updated: String =
                text.chars().map(|c| if c.is_ascii_digit() { rng.digit(10) } else { c }).collect();
            assert_eq!(Agent::parse(updated.as_bytes()), agent, "{updated}");
        }
    }
}
