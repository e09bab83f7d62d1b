//! Who the client is: the peer, or whoever a trusted proxy names.

use session_guard_tests::Verdict::{Anonymous, Foreign, Passes};
use session_guard_tests::{AWAY, Browser, FAR, HOME, PROXY, Site, Target, suite};

const XFF: &str = "x-forwarded-for";

fn behind_proxies(target: Target, header: &str) -> Site {
    Site::with(target, |guard| {
        guard.trusted_proxies(["127.0.0.9", "10.0.0.0/8", "fd00::/8"]).client_ip_header(header)
    })
}

/// Sends a header that the `\n` in `lines` splits into several lines.
fn forwarded(browser: &Browser, header: &str, lines: &str) -> Browser {
    browser.at(PROXY).sending(header, &lines.split('\n').collect::<Vec<_>>())
}

#[track_caller]
fn assert_clients(site: &Site, header: &str, owner: &str, same: &[&str], others: &[&str]) {
    let owner = forwarded(&site.browser(PROXY), header, owner).logged_in("a");
    assert_eq!(owner.verdict(), Passes);
    for (cases, verdict) in [(same, Passes), (others, Foreign)] {
        for lines in cases {
            assert_eq!(forwarded(&owner, header, lines).verdict(), verdict, "{lines:?}");
        }
    }
}

suite!(
    fn no_header_is_believed_by_default(target: Target) {
        let site = Site::new(target);
        let owner = site.browser(HOME).logged_in("a");
        for (header, home, away) in [
            (XFF, "127.0.0.1", "127.0.0.2"),
            ("x-real-ip", "127.0.0.1", "127.0.0.2"),
            ("forwarded", "for=127.0.0.1", "for=127.0.0.2"),
        ] {
            assert_eq!(owner.at(AWAY).sending(header, &[home]).verdict(), Foreign);
            assert_eq!(owner.sending(header, &[away]).verdict(), Passes);
        }
    }

    fn an_untrusted_peer_cannot_name_the_client(target: Target) {
        let site = behind_proxies(target, XFF);
        let owner = forwarded(&site.browser(PROXY), XFF, "192.0.2.10").logged_in("a");
        assert_eq!(owner.at(AWAY).verdict(), Foreign);
    }

    fn a_trusted_peer_without_the_configured_header_is_the_client(target: Target) {
        let site = behind_proxies(target, "x-real-ip");
        let owner = forwarded(&site.browser(PROXY), XFF, "192.0.2.10").logged_in("a");
        assert_eq!(forwarded(&owner, "x-real-ip", "127.0.0.9").verdict(), Passes);
        assert_eq!(forwarded(&owner, XFF, "198.51.100.9").verdict(), Passes);
        assert_eq!(forwarded(&owner, "x-real-ip", "192.0.2.10").verdict(), Foreign);
    }

    fn x_forwarded_for_is_read_from_the_right(target: Target) {
        let same = [
            "198.51.100.9, 192.0.2.10",
            "198.51.100.9\n192.0.2.10",
            "192.0.2.10,10.0.0.1 ,\t127.0.0.9",
            "198.51.100.9, 192.0.2.10\n10.0.0.1\n[fd00::1]:443",
        ];
        let others = [
            "192.0.2.11",
            "192.0.2.10, 198.51.100.9",
            "192.0.2.10\n198.51.100.9",
            "192.0.2.10, 198.51.100.9, 10.0.0.1",
            "192.0.2.10, unknown",
            "192.0.2.10, 192.0.2.10x, 10.0.0.1",
        ];
        assert_clients(&behind_proxies(target, XFF), XFF, "192.0.2.10", &same, &others);
    }

    fn nothing_left_of_the_deciding_entry_matters(target: Target) {
        let many = "198.51.100.9, ".repeat(200);
        let junk: [&[u8]; 6] = [b"\xff\xfe", b"\"", b"for=\"\\", b"[::", b",,,", many.as_bytes()];
        for (header, owners, thiefs) in [
            (XFF, "192.0.2.10", "198.51.100.9"),
            ("forwarded", "for=192.0.2.10", "for=\"198.51.100.9\""),
        ] {
            let site = behind_proxies(target, header);
            let owner = forwarded(&site.browser(PROXY), header, owners).logged_in("a");
            for junk in junk {
                for (entry, verdict) in [(owners, Passes), (thiefs, Foreign)] {
                    let left = [owners.as_bytes(), b", ", junk].concat();
                    let line = [&left[..], b", ", entry.as_bytes()].concat();
                    let shown = line.escape_ascii();
                    // Rocket drops a line that is not UTF-8, which leaves the proxy as the client.
                    let is_dropped = site.server.is_rocket && str::from_utf8(junk).is_err();
                    let joined = if is_dropped { Foreign } else { verdict };
                    assert_eq!(owner.sending(header, &[&line]).verdict(), joined, "{shown}");
                    let lines = [&left, entry.as_bytes()];
                    assert_eq!(owner.sending(header, &lines).verdict(), verdict, "{shown}");
                }
            }
        }
    }

    fn ports_and_ipv4_mapping_are_dropped(target: Target) {
        let same = [
            "192.0.2.10",
            "192.0.2.10:51009",
            "::ffff:192.0.2.10",
            "[::ffff:c000:20a]:443",
            "192.0.2.10, ::ffff:10.0.0.1",
        ];
        let others = ["::ffff:192.0.2.11", "::192.0.2.10"];
        assert_clients(&behind_proxies(target, XFF), XFF, "192.0.2.10:51008", &same, &others);
    }

    fn an_ipv4_mapped_range_trusts_ipv4_peers(target: Target) {
        let site = Site::with(target, |guard| guard.trusted_proxies(["::ffff:127.0.0.8/126"]));
        assert_clients(&site, XFF, "192.0.2.10", &[], &["192.0.2.11"]);
        assert_eq!(
            site.browser(AWAY).sending(XFF, &["192.0.2.10"]).issued("b").at(PROXY).verdict(),
            site.visitors_verdict()
        );
    }

    fn an_ipv6_client_is_its_64_whatever_the_brackets_and_zones(target: Target) {
        let same = [
            "2001:db8:1:1::b",
            "2001:DB8:1:1:ffff:ffff:ffff:ffff",
            "[2001:db8:1:1::a]",
            "[2001:db8:1:1::a]:443",
            "2001:db8:1:1::a%eth0",
            "[2001:db8:1:1::a%25eth0]:443",
        ];
        let others = ["2001:db8:1:0::a", "2001:db8:2:1::a", "192.0.2.10"];
        assert_clients(&behind_proxies(target, XFF), XFF, "2001:db8:1:1::a", &same, &others);
    }

    fn an_unreadable_address_matches_nothing_not_even_itself(target: Target) {
        let site = behind_proxies(target, XFF);
        let proxy = site.browser(PROXY).issued("the-proxys");
        for unreadable in ["unknown", "_hidden", "192.0.2", "192.0.2.256", "[2001:db8::1"] {
            assert_eq!(
                forwarded(&proxy, XFF, unreadable).verdict(),
                site.visitors_verdict(),
                "{unreadable}"
            );
            let nobody = forwarded(&site.browser(PROXY), XFF, unreadable).issued("a").with_id("a");
            assert_ne!(nobody.verdict(), Passes, "{unreadable}");
            assert_ne!(site.browser(PROXY).with_id("a").verdict(), Passes);
        }
    }

    fn the_client_is_unknown_past_32_hops(target: Target) {
        let chain = |proxies| format!("192.0.2.10{}", ", 10.0.0.1".repeat(proxies));
        assert_clients(
            &behind_proxies(target, XFF),
            XFF,
            "192.0.2.10",
            &[&chain(31)],
            &[&chain(33)],
        );
    }

    fn forwarded_names_the_client(target: Target) {
        let same = [
            "for=\"192.0.2.1:_p\"",
            "proto=https;For=\"192.0.2.1:80\";by=10.0.0.1",
            "for=198.51.100.9, for=192.0.2.1\nfor=\"[fd00::1]:443\"",
            "for=192.0.2.1;host=\"a,for=198.51.100.9\"",
        ];
        let others = [
            "for=192.0.2.1, for=198.51.100.9",
            "for=192.0.2.1, for=unknown",
            "for=192.0.2.1, proto=https",
            "by=192.0.2.1;for=198.51.100.9",
            "for=198.51.100.9;host=\"a,for=192.0.2.1\"",
            "host=\"a;for=192.0.2.1;\";for=198.51.100.9",
        ];
        assert_clients(
            &behind_proxies(target, "Forwarded"),
            "forwarded",
            "for=192.0.2.1",
            &same,
            &others,
        );
    }

    fn cloudfront_viewer_address_always_ends_in_a_port(target: Target) {
        let header = "CloudFront-Viewer-Address";
        let site = Site::with(target, |guard| {
            guard.trusted_proxies(["127.0.0.9"]).client_ip_header(header).ipv6_prefix(128)
        });
        assert_clients(
            &site,
            header,
            "2001:db8::9:9985",
            &["2001:db8::9:51008", "[2001:db8::9]:1"],
            &["2001:db8::8:9985"],
        );
        assert_clients(&site, header, "192.0.2.10:1", &["192.0.2.10:2"], &["192.0.2.11:1"]);
    }

    fn a_single_address_header_names_the_client(target: Target) {
        for header in ["X-Real-IP", "cf-connecting-ip"] {
            let same = ["198.51.100.9\n192.0.2.10"];
            let others = ["198.51.100.9", "192.0.2.10\n198.51.100.9"];
            assert_clients(&behind_proxies(target, header), header, "192.0.2.10", &same, &others);
        }
    }

    fn the_prefixes_say_how_much_of_the_address_must_match(target: Target) {
        let site = Site::with(target, |guard| {
            guard.trusted_proxies(["127.0.0.9"]).ipv4_prefix(24).ipv6_prefix(47)
        });
        let owner = site.browser(HOME).logged_in("b");
        assert_eq!(owner.at(AWAY).verdict(), Passes);
        assert_eq!(owner.at(FAR).verdict(), Foreign);
        owner.copy().post("/logout").send();
        assert_eq!(owner.at(AWAY).verdict(), Anonymous);
        assert_clients(
            &site,
            XFF,
            "2001:db8:2::1",
            &["2001:db8:3::1"],
            &["2001:db8:4::1", "2001:db8:1::1"],
        );
    }
);
