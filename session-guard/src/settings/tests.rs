use super::Config;
use super::{Place, Settings, environment};
use fastrand::Rng;

fn from_environment(variables: &[(&str, &str)]) -> Result<Settings, String> {
    let mut settings = Settings::default();
    let variables = variables.iter().map(|(name, value)| (name.into(), value.into()));
    environment::apply(&mut settings, variables).map_err(|error| error.to_string())?;
    Ok(settings)
}

#[test]
fn a_value_means_the_same_however_it_is_typed() {
    let mut rng = Rng::with_seed(6);
    for (name, value) in [
        ("TRUSTED_PROXIES", "10.0.0.0/8,fd00::1,unix"),
        ("CLIENT_IP_HEADER", "x-real-ip"),
        ("IPV4_PREFIX", "24"),
        ("PROOF", "false"),
        ("MODE", "report"),
        ("TRUSTED_PROXIES", "private,loopback"),
        ("PROXY_HOPS", "2"),
        ("IDLE_TIMEOUT", "30m"),
        ("MAX_SESSIONS_PER_USER", "3"),
    ] {
        let name = format!("SESSION_GUARD_{name}");
        let clean = from_environment(&[(&name, value)]).unwrap();
        assert!(clean != Settings::default(), "{name}");
        for _ in 0..200 {
            let cased: String = value
                .chars()
                .map(|c| if rng.bool() { c.to_ascii_uppercase() } else { c })
                .collect();
            let listed = cased.replace(',', [",", ", ", " ", " ,\t"][rng.usize(..4)]);
            let quote = ["", "\"", "'"][rng.usize(..3)];
            let typed = format!(
                "{}{quote}{listed}{quote}{}",
                ["", " "][rng.usize(..2)],
                ["", ",", "\r", " ,\r\n"][rng.usize(..4)]
            );
            assert!(from_environment(&[(&name, &typed)]).unwrap() == clean, "{name}={typed:?}");
        }
    }
}

#[test]
fn a_bad_value_or_name_is_an_error_that_names_the_variable() {
    for (name, value, hint) in [
        ("IPV4_PREFIX", "33", "0 to 32"),
        ("IPV6_PREFIX", "", "0 to 128"),
        ("PROOF", "maybe", "true or false"),
        ("COOKIE", "id=abc", "name alone"),
        ("TRUSTED_PROXIES", "10.0.0.0/33", "10.0.0.0/33"),
        ("TRUSTED_PROXIES", "::ffff:10.0.0.0/8", "not an address"),
        ("PROXY_HOPS", "0", "1 to 32"),
        ("BASE_PATH", "shop", "begins with a slash"),
        ("BASE_PATH", "//evil.example", "begins with a slash"),
        ("BASE_PATH", "/a;b", "begins with a slash"),
        ("PORT", "8080", "no such setting"),
        ("SERVICE_PORT", "redis", "no such setting"),
        ("TRUSTED_PROXY", "10.0.0.1", "did you mean `trusted_proxies`"),
    ] {
        let name = format!("SESSION_GUARD_{name}");
        let error = from_environment(&[(&name, value)]).err().unwrap();
        assert!(error.contains(&name) && error.contains(hint), "{error}");
    }
}

#[test]
fn what_kubernetes_injects_for_a_service_is_no_setting() {
    for service in ["SESSION_GUARD", "SESSION_GUARD_REDIS", "SESSION_GUARD_STORE"] {
        for (end, value) in [
            ("SERVICE_HOST", "192.0.2.11"),
            ("SERVICE_PORT", "6379"),
            ("SERVICE_PORT_TCP_REDIS", "6379"),
            ("PORT", "tcp://192.0.2.11:6379"),
            ("PORT_6379_TCP", "tcp://192.0.2.11:6379"),
            ("PORT_53_UDP_PROTO", "udp"),
            ("PORT_6379_TCP_PORT", "6379"),
            ("PORT_6379_SCTP_ADDR", "192.0.2.11"),
        ] {
            let name = format!("{service}_{end}");
            assert!(from_environment(&[(&name, value)]) == Ok(Settings::default()), "{name}");
        }
    }
}

#[test]
fn proxies_are_counted_or_listed_but_not_both() {
    let both = [
        ("SESSION_GUARD_COOKIE", "id"),
        ("SESSION_GUARD_PROXY_HOPS", "1"),
        ("SESSION_GUARD_TRUSTED_PROXIES", "unix"),
    ];
    assert!(Config::new(from_environment(&both[..2]).unwrap()).is_ok());
    let error = Config::new(from_environment(&both).unwrap()).err().unwrap();
    assert!(error.to_string().contains("`proxy_hops`"), "{error}");
}

#[test]
fn any_text_is_either_taken_or_leaves_the_settings_as_they_were() {
    let mut rng = Rng::with_seed(7);
    let pieces = [
        "1",
        "99999999999999999999",
        "/",
        ":",
        ".",
        "é",
        "\"",
        "'",
        " ",
        "m",
        "[",
        "]",
        "::",
        "-",
        ",",
        "\0",
        "file:",
        "redis://",
    ];
    for _ in 0..20_000 {
        let text: String = (0..rng.usize(..6)).map(|_| pieces[rng.usize(..pieces.len())]).collect();
        let mut settings = Settings::default();
        if settings.set(Settings::NAMES[rng.usize(..Settings::NAMES.len())], &text).is_err() {
            assert!(settings == Settings::default(), "{text:?}");
        }
    }
}

#[test]
fn durations_add_up_in_any_unit_and_spacing() {
    let mut rng = Rng::with_seed(13);
    let units = [
        ("s", 1),
        ("Seconds", 1),
        ("m", 60),
        ("MIN", 60),
        ("h", 3_600),
        ("days", 86_400),
        ("w", 604_800),
    ];
    for _ in 0..2_000 {
        let mut text = String::new();
        let mut total = 0;
        for _ in 0..rng.usize(1..4) {
            let number = rng.u32(1..500);
            let (unit, length) = units[rng.usize(..units.len())];
            text += &[
                number.to_string(),
                " ".repeat(rng.usize(..2)),
                unit.into(),
                " ".repeat(rng.usize(..2)),
            ]
            .concat();
            total += number * length;
        }
        let settings = from_environment(&[("SESSION_GUARD_IDLE_TIMEOUT", &text)]).unwrap();
        assert_eq!(settings.idle_timeout, Some(total), "{text:?}");
    }
    for text in ["30", "0s", "500ms", "1.5h", "1,5h", "-1m", "m", "", "9999999w"] {
        assert!(from_environment(&[("SESSION_GUARD_MAX_LIFETIME", text)]).is_err(), "{text:?}");
    }
}

#[test]
fn counts_may_set_thousands_apart() {
    let capacity = |text| {
        from_environment(&[("SESSION_GUARD_CAPACITY", text)]).map(|settings| settings.capacity).ok()
    };
    for text in ["2500000", "2,500,000", "2_500_000", "2 500 000"] {
        assert_eq!(capacity(text), Some(2_500_000), "{text}");
    }
    for text in ["0", "1,5", "1.000", "-1", "off", "1M"] {
        assert_eq!(capacity(text), None, "{text}");
    }
}

#[test]
fn a_store_keeps_the_case_of_its_path_and_no_error_shows_its_password() {
    let store =
        |text| from_environment(&[("SESSION_GUARD_STORE", text)]).map(|settings| settings.store);
    assert!(store("FILE: /Var/A b.db\r") == Ok(Place::File("/Var/A b.db".into())));
    assert!(store("file:///var/a.db") == Ok(Place::File("/var/a.db".into())));
    assert!(store("REDISS://:Pw@Host/1,") == Ok(Place::Redis("rediss://:Pw@Host/1".into())));
    for text in ["redis:/:hunter2@host", "rdis://:hunter2@host", "file:", "memory:hunter2"] {
        assert!(!store(text).err().unwrap().contains("hunter2"), "{text}");
    }
}

fn with(name: &str, text: &str) -> Result<Settings, String> {
    let mut settings = Settings::default();
    settings.set(name, text).map(|()| settings)
}

#[test]
fn differences_name_the_settings_whose_values_differ() {
    let strict = with("same_origin", "on").unwrap();
    let brief = with("idle_timeout", "1m").unwrap();
    assert_eq!(strict.differences(&brief), ["idle_timeout", "same_origin"]);
    assert!(brief.differences(&with("idle_timeout", "60s").unwrap()).is_empty());
}

#[test]
fn an_origin_may_have_a_star_only_as_the_first_label_of_a_domain() {
    for (text, parsed) in [
        ("HTTPS://*.Example.org:443/", "https://*.example.org"),
        ("https://*.eu.example.org:8443", "https://*.eu.example.org:8443"),
        ("http://*.localhost:80", "http://*.localhost"),
        ("http://[::1]:3000", "http://[::1]:3000"),
    ] {
        assert_eq!(with("trusted_origins", text).unwrap().trusted_origins, [parsed]);
    }
    let hosts = "* *. *.org *.org. *..org *.org:8443 *example.org a*.example.org a.*.example.org \
        *.*.example.org *.example.* *.0.2.1 *.[::1] *.example.org: *.example.org:* \
        *.example.org:65536 *.example.org:0443 *.example.org/a";
    let origins = hosts.split(' ').map(|host| format!("https://{host}"));
    for text in origins.chain(["*", "*.example.org", "*://example.org"].map(String::from)) {
        assert!(with("trusted_origins", &text).err().unwrap().contains("not an origin"), "{text}");
    }
}

#[test]
fn a_dpop_host_may_be_typed_as_a_url() {
    for (text, parsed) in [
        ("api.example.org", &["api.example.org"][..]),
        (" API.Example.org:8443 ", &["api.example.org"]),
        ("HTTPS://api.example.org/", &["api.example.org"]),
        (
            "https://api.example.org:443/, files.example.org",
            &["api.example.org", "files.example.org"],
        ),
        ("localhost:3000 my_service", &["localhost", "my_service"]),
        ("192.0.2.7:80,http://[::1]:3000,[FD00::1]", &["192.0.2.7", "[::1]", "[fd00::1]"]),
        ("", &[]),
    ] {
        assert_eq!(with("dpop_hosts", text).unwrap().dpop_hosts, parsed, "{text}");
    }
    let wrong = "* *.example.org example.org/v1 https://example.org/v1 me@example.org example.org: \
        example.org:65536 example.org?a :8443 https:// ::1 [example.org] bücher.example";
    for text in wrong.split(' ') {
        assert!(with("dpop_hosts", text).is_err(), "{text}");
    }
    assert!(with("dpop_hosts", "example.org/v1").err().unwrap().contains("without a path"));
}

#[test]
fn refresh_cookies_are_linked_unless_one_is_the_session_cookie() {
    let variables = [
        ("SESSION_GUARD_COOKIE", "id"),
        ("SESSION_GUARD_LINKED_COOKIES", "remember"),
        ("SESSION_GUARD_REFRESH_COOKIES", "id, refresh.*"),
    ];
    let config = Config::new(from_environment(&variables).unwrap()).unwrap();
    assert_eq!(config.linked_cookies, ["remember", "refresh.*"]);
    let names = ["id", "refresh.0", "remember"];
    assert_eq!(names.map(|name| config.is_refresh_cookie(name)), [true, true, false]);
}

/// One valid value of each kind. A list has `,` or `||` between its items.
fn plain_values(name: &str) -> Vec<&'static str> {
    let values = [
        "id",
        "remember,refresh",
        "key_*,basic",
        "x-real-ip",
        "on",
        "24",
        "30m",
        "report",
        "memory",
        "10.0.0.0/8,::1",
        "/shop",
        "/admin/*||POST /pay",
        "https://app.example.org,https://*.example.org",
        "redis://:secret@localhost:6379/0",
        "postgres://me:secret@localhost/shop",
        "postgres://localhost/shop",
        "file:sessions.db",
    ];
    values.into_iter().filter(|value| with(name, value).is_ok()).collect()
}

fn decorated(rng: &mut Rng, text: &str) -> String {
    const PAIRS: [(&str, &str); 14] = [
        ("'", "'"),
        ("\"", "\""),
        ("''", "''"),
        ("\\\"", "\\\""),
        ("`", "`"),
        ("‘", "’"),
        ("“", "”"),
        ("„", "“"),
        ("«", "»"),
        ("[", "]"),
        ("[ '", "' ]"),
        ("(", ",)"),
        ("{", "}"),
        ("<", ">"),
    ];
    let starts = ["=", "= ", "- ", "# ", "\u{200b}"];
    let ends = [
        ";",
        " ; old",
        " # old",
        " #old",
        "# old",
        "\t// old",
        "// old",
        " /* old */",
        " -- old",
        "\n# ask ops@example.org",
    ];
    let (open, close) = PAIRS[rng.usize(..PAIRS.len())];
    match rng.usize(..6) {
        0 => format!("{open}{text}{close}"),
        1 => format!("{open}{text}"),
        2 => format!("{text}{close}"),
        3 => format!("{}{text}", starts[rng.usize(..starts.len())]),
        4 => format!("{text}{}", ends[rng.usize(..ends.len())]),
        _ => {
            let between = if text.contains("||") { "||" } else { "," };
            format!("{open}{}{close}", text.replace(between, &format!("{close}{between}{open}")))
        }
    }
}

#[test]
fn a_decorated_value_means_what_the_plain_one_does_or_is_an_error() {
    let mut rng = Rng::with_seed(17);
    // `asn_db` takes any path, and a wrong one fails to open.
    for name in Settings::NAMES.iter().filter(|name| **name != "asn_db") {
        let values = plain_values(name);
        assert!(!values.is_empty(), "{name} needs a plain value");
        for value in values {
            let plain = with(name, value).unwrap();
            for _ in 0..500 {
                let typed = (0..rng.usize(1..3))
                    .fold(value.to_owned(), |text, _| decorated(&mut rng, &text));
                match with(name, &typed) {
                    Ok(settings) => assert!(
                        settings == plain || is_left_to_the_store(name, &typed),
                        "{name}={typed:?}"
                    ),
                    Err(error) => assert!(*name != "store" || !error.contains("secret"), "{error}"),
                }
            }
        }
    }
}

/// A slash in a comment makes a folder that does not exist, and a second `@` makes a malformed URL.
fn is_left_to_the_store(name: &str, typed: &str) -> bool {
    name == "store"
        && (typed.contains("file:") && typed.contains('/') || typed.matches('@').count() > 1)
}

#[test]
fn the_error_names_the_stray_character() {
    for (name, text, stray) in [
        ("token_headers", "'authorization','x-token'", "'"),
        ("linked_cookies", "remember# long-lived", "#"),
        ("guard_routes", "/admin/*]", "]"),
        ("other_tokens", "key_* // partners", "//"),
        ("store", "postgres://me:secret@localhost/shop;", ";"),
        ("store", "file:/var/lib/sessions”", "”"),
    ] {
        let error = with(name, text).err().unwrap();
        assert!(error.contains(&format!("remove the stray \"{stray}\"")), "{error}");
    }
    assert!(with("token_headers", "authorization#bearer").is_err());
}

#[test]
fn a_quote_on_a_variables_name_does_not_hide_it() {
    assert_eq!(from_environment(&[("\"SESSION_GUARD_COOKIE\"", "id")]).unwrap().cookie, "id");
    assert!(from_environment(&[("'SESSION_GUARD_PROOF", "on'")]).is_err());
    assert!(from_environment(&[("#SESSION_GUARD_MODE", "off")]) == Ok(Settings::default()));
}

#[test]
fn punctuation_that_belongs_to_a_value_is_kept() {
    for name in
        ["__Host-id", "connect.sid", ".AspNetCore.Session", "a|b", "$id", "a#b", "it's", "-"]
    {
        assert_eq!(with("cookie", name).unwrap().cookie, name);
        assert_eq!(with("linked_cookies", name).unwrap().linked_cookies, [name]);
    }
    for path in ["/o'brien", "/l’été/*", "/Users('*')", "/wiki/A_(b)", "/a[0]", "/a=", "/*/"] {
        assert_eq!(
            with("guard_routes", &format!("GET {path}")).unwrap().guard_routes[0].path,
            path
        );
    }
    for url in ["/#/login", "/app#", "/login?next=", "//example.org/login", "/in;a=1?b[]"] {
        assert_eq!(with("login_url", url).unwrap().login_url.unwrap(), url);
    }
    for path in ["/James' disk #2/sessions", "/a/sessions - Copy (1)"] {
        assert!(with("store", &format!("file:{path}")).unwrap().store == Place::File(path.into()));
        assert_eq!(with("asn_db", path).unwrap().asn_db, Some(path.into()));
    }
    assert!(
        with("trusted_proxies", "[::1], [fd00::]/8") == with("trusted_proxies", "::1 fd00::/8")
    );
}

#[test]
fn a_password_may_hold_any_punctuation() {
    let mut rng = Rng::with_seed(18);
    let pieces = ["'", "\"", "`", "“", "#", ";", "=", "[", ")", " ", "//", "@", ":", ",", "|", "a"];
    for _ in 0..2_000 {
        let password: String = (0..6).map(|_| pieces[rng.usize(..pieces.len())]).collect();
        for url in [
            format!("redis://:{password}@[::1]"),
            format!("postgres://me:{password}@one:1, two:2/shop"),
            format!("redis+sentinel://one:1/main?sentinel_password={password}'"),
        ] {
            let store = with("store", &url).unwrap().store;
            assert!(matches!(store, Place::Redis(kept) | Place::Postgres(kept) if kept == url));
        }
    }
}

#[test]
fn an_error_shows_the_value_at_fault_but_no_secret_in_it() {
    for (name, text, shown) in [
        ("cookie", "my id", "\"my id\""),
        ("cookie", "id=swordfish", "\"id=…\""),
        ("store", "/var/sessions", "\"/var/sessions\""),
        ("store", "mysql://me:swordfish@db", "\"mysql:…\""),
        ("store", "swordfish@db", "\"…@…\""),
        ("store", "host=db password=swordfish", "\"host=…\""),
        ("linked_cookies", "a, 'b'", "\"a, 'b'\""),
        ("other_tokens", "swordfish;", "\";\""),
    ] {
        let error = Settings::default().set(name, text).unwrap_err();
        assert!(error.contains(shown) && !error.contains("swordfish"), "{error}");
    }
}
