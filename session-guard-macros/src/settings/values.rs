//! How values are written.

use std::net::IpAddr;
use std::path::PathBuf;

#[derive(Clone, Default, PartialEq)]
pub(crate) struct Proxies {
    /// Each is an address and the number of its bits that count.
    pub(crate) ranges: Vec<(IpAddr, u8)>,
    pub(crate) unix: bool,
}

/// What the guard does with its verdicts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Mode {
    /// Withhold and refuse.
    Enforce,
    /// Withhold and refuse nothing, adopt unknown IDs, and emit the same events. It protects nobody:
    /// it is for bringing the guard into a live site.
    Report,
    /// Do nothing, and need no gate, peer or store. It is for an application's existing tests, and
    /// an operator's last resort.
    Off,
}

impl std::fmt::Display for Mode {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            Self::Enforce => "enforce",
            Self::Report => "report",
            Self::Off => "off",
        })
    }
}

/// It has no `Debug`, since a URL may hold a password.
#[derive(Clone, PartialEq)]
pub(crate) enum Place {
    Memory,
    File(PathBuf),
    Redis(String),
    Postgres(String),
}

/// Suggests the name that `typed` resembles, or else lists them all.
pub(crate) fn choices(typed: &str, names: &[&str]) -> String {
    let typed = typed.to_ascii_lowercase();
    let nearest = names.iter().map(|name| (distance(&typed, name), name)).min();
    match nearest {
        Some((edits, name)) if edits * 3 <= name.len() => format!("did you mean `{name}`?"),
        _ => format!("use one of `{}`", names.join("`, `")),
    }
}

fn distance(from: &str, to: &str) -> usize {
    let mut row: Vec<usize> = (0..=to.len()).collect();
    for left in from.bytes() {
        let mut diagonal = row[0];
        row[0] += 1;
        for (at, right) in to.bytes().enumerate() {
            let best = (diagonal + usize::from(left != right)).min(row[at].min(row[at + 1]) + 1);
            diagonal = std::mem::replace(&mut row[at + 1], best);
        }
    }
    row[to.len()]
}

pub(super) fn is_one_of(text: &str, words: &[&str]) -> bool {
    words.iter().any(|word| text.eq_ignore_ascii_case(word))
}

pub(super) fn is_token(text: &str) -> bool {
    // `%` is a token character too, but libraries disagree on whether it starts an escape.
    let allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"!#$&'*+-.^_`|~".contains(&byte);
    (1..=128).contains(&text.len()) && text.bytes().all(allowed)
}

pub(super) fn cookie_name(text: &str) -> Result<String, String> {
    if is_token(text) {
        return Ok(text.into());
    }
    Err(format!(
        "expected the cookie's name alone, such as \"id\", not {:?}",
        without_secrets(text)
    ))
}

/// As much of `text` as an error may show. It may be a cookie with its value, or a URL with its password.
pub(super) fn without_secrets(text: &str) -> String {
    match text.find([':', '=', '@']) {
        Some(at) if text[at..].starts_with('@') => "…@…".into(),
        Some(at) => format!("{}…", &text[..=at]),
        None => text.into(),
    }
}

pub(super) fn header_name(text: &str) -> Result<String, String> {
    // HTTP allows these, but in a header's name they are only ever a comment or a quote.
    if is_token(text) && !text.contains(['#', '\'', '`']) {
        return Ok(text.to_ascii_lowercase());
    }
    Err(format!("{text:?} is not a header name, such as \"x-real-ip\""))
}

pub(super) fn switch(text: &str) -> Result<bool, String> {
    if is_one_of(text, &["true", "on", "yes", "1"]) {
        Ok(true)
    } else if is_one_of(text, &["false", "off", "no", "0"]) {
        Ok(false)
    } else {
        Err(format!("expected true or false, not {text:?}"))
    }
}

pub(super) fn prefix<const BITS: u8>(text: &str) -> Result<u8, String> {
    let bits = text.strip_prefix('/').unwrap_or(text).parse().ok();
    bits.filter(|bits| *bits <= BITS)
        .ok_or_else(|| format!("expected a prefix length from 0 to {BITS}, not {text:?}"))
}

pub(super) fn hops(text: &str) -> Result<usize, String> {
    let hops = text.parse().ok().filter(|hops| (1..=32).contains(hops));
    hops.ok_or_else(|| format!("expected a number of proxies from 1 to 32, or off, not {text:?}"))
}

/// Without a slash at the end. It goes into headers and pages as it is.
pub(super) fn base_path(text: &str) -> Result<String, String> {
    let path = if is_one_of(text, &["off", "none"]) { "" } else { text.trim_end_matches('/') };
    let is_segment = |segment: &str| {
        !["", ".", ".."].contains(&segment)
            && segment
                .bytes()
                .all(|byte| byte.is_ascii_alphanumeric() || b"-._~%@:+=".contains(&byte))
    };
    if path.is_empty() || path.strip_prefix('/').is_some_and(|rest| rest.split('/').all(is_segment))
    {
        return Ok(path.into());
    }
    Err(format!("expected a path that begins with a slash, such as \"/shop\", not {text:?}"))
}

pub(super) fn link(text: &str) -> Result<String, String> {
    let is_link = ["/", "https://", "http://"].iter().any(|start| text.starts_with(start));
    if is_link && !text.contains(|c: char| c.is_whitespace() || c.is_control()) {
        return Ok(with_plain_placeholder(text));
    }
    Err(format!("expected a path such as \"/login\", or an https:// URL, not {text:?}"))
}

/// People write `{next}` as their shell or their template language would, or copy it from an address bar.
fn with_plain_placeholder(link: &str) -> String {
    let mut link = link.to_owned();
    for spelling in ["%7bnext%7d", "{{next}}", "${next}", "{next}"] {
        let lower = link.to_ascii_lowercase();
        for (start, _) in lower.rmatch_indices(spelling) {
            link.replace_range(start..start + spelling.len(), "{next}");
        }
    }
    link
}

pub(super) fn mode(text: &str) -> Result<Mode, String> {
    let found = [Mode::Enforce, Mode::Report, Mode::Off]
        .into_iter()
        .find(|mode| text.eq_ignore_ascii_case(&mode.to_string()));
    found.ok_or_else(|| format!("expected enforce, report or off, not {text:?}"))
}

pub(super) fn place(text: &str) -> Result<Place, String> {
    const FORM: &str = "expected memory, file:PATH, or a URL that begins with postgres://, redis://, redis+cluster:// or redis+sentinel://";
    let (scheme, rest) = text.split_once(':').unwrap_or((text, ""));
    let (scheme, rest) = (scheme.trim().to_ascii_lowercase(), rest.trim());
    let is_url = rest.len() > 2 && rest.starts_with("//");
    let (engine, kind) = scheme.split_once('+').unwrap_or((&scheme, ""));
    let is_of_redis = scheme == "unix"
        || (["redis", "rediss", "valkey", "valkeys"].contains(&engine)
            && ["", "cluster", "sentinel", "unix"].contains(&kind)
            && !scheme.ends_with('+'));
    match scheme.as_str() {
        "memory" if rest.is_empty() => Ok(Place::Memory),
        "file" if !rest.trim_matches('/').is_empty() => {
            Ok(Place::File(rest.strip_prefix("//").unwrap_or(rest).into()))
        }
        "postgres" | "postgresql" if is_url => Ok(Place::Postgres(format!("{scheme}:{rest}"))),
        _ if is_url && is_of_redis => Ok(Place::Redis(format!("{scheme}:{rest}"))),
        _ => Err(format!(
            "{FORM}, not {:?}. Redis over TLS has rediss in place of redis",
            without_secrets(text)
        )),
    }
}

pub(super) fn path(text: &str) -> Result<PathBuf, String> {
    if text.is_empty() { Err("expected a file's path, or none".into()) } else { Ok(text.into()) }
}

/// The guard makes this file, so a comment or a bracket in its name would not fail as it does for a file that is read.
pub(super) fn socket_path(text: &str) -> Result<PathBuf, String> {
    let is_plain = |c: char| c.is_alphanumeric() || "/._-+@".contains(c);
    if !text.is_empty() && text.chars().all(is_plain) {
        return Ok(text.into());
    }
    Err(format!(
        "expected a path such as \"/run/shop/guard.sock\", with no spaces or punctuation, or off, not {:?}",
        without_secrets(text)
    ))
}

pub(super) fn optional<T>(
    parse: fn(&str) -> Result<T, String>,
) -> impl Fn(&str) -> Result<Option<T>, String> {
    move |text| if is_one_of(text, &["off", "none"]) { Ok(None) } else { parse(text).map(Some) }
}

pub(super) fn count(text: &str) -> Result<usize, String> {
    // Thousands may be set apart, but `1,5` is no count.
    let mut groups = text.split([',', '_', ' ']);
    let is_grouped = groups.next().is_some() && groups.all(|group| group.len() == 3);
    let number = text.replace([',', '_', ' '], "").parse().ok();
    number
        .filter(|number| is_grouped && (1..=1_000_000_000).contains(number))
        .ok_or_else(|| format!("expected a whole number from 1 to 1,000,000,000, not {text:?}"))
}

/// A duration such as `90s`, `1h 30m` or `2 days`.
pub(crate) fn seconds(text: &str) -> Result<u32, String> {
    const UNITS: [(u32, &[&str]); 5] = [
        (1, &["s", "sec", "secs", "second", "seconds"]),
        (60, &["m", "min", "mins", "minute", "minutes"]),
        (3_600, &["h", "hr", "hrs", "hour", "hours"]),
        (86_400, &["d", "day", "days"]),
        (604_800, &["w", "week", "weeks"]),
    ];
    let sum = || {
        let (mut rest, mut total) = (text, 0_u32);
        while !rest.is_empty() {
            let (number, tail) = rest.split_at(rest.find(|c: char| !c.is_ascii_digit())?);
            let (unit, tail) =
                tail.split_at(tail.find(|c: char| c.is_ascii_digit()).unwrap_or(tail.len()));
            let (length, _) =
                UNITS.iter().find(|(_, names)| is_one_of(unit.trim_matches([' ', ',']), names))?;
            total = total.checked_add(number.parse::<u32>().ok()?.checked_mul(*length)?)?;
            rest = tail;
        }
        (total > 0).then_some(total)
    };
    sum().ok_or_else(|| format!("expected whole seconds or more, with a unit, such as \"30s\", \"15m\", \"12h\" or \"7d\", not {text:?}"))
}

pub(super) fn proxies(text: &str) -> Result<Proxies, String> {
    const LOOPBACK: [&str; 2] = ["127.0.0.0/8", "::1"];
    const PRIVATE: [&str; 6] = [
        "10.0.0.0/8",
        "172.16.0.0/12",
        "192.168.0.0/16",
        "169.254.0.0/16",
        "fc00::/7",
        "fe80::/10",
    ];
    let mut proxies = Proxies::default();
    if is_one_of(text, &["none", "off"]) {
        return Ok(proxies);
    }
    let items = text.split(|c: char| c == ',' || c.is_whitespace());
    for item in items.filter(|item| !item.is_empty()) {
        if is_one_of(item, &["unix", "unix:"]) {
            proxies.unix = true;
        } else if is_one_of(item, &["loopback"]) {
            proxies.ranges.extend(LOOPBACK.into_iter().filter_map(range));
        } else if is_one_of(item, &["private"]) {
            proxies.ranges.extend(LOOPBACK.into_iter().chain(PRIVATE).filter_map(range));
        } else {
            proxies.ranges.push(range(item).ok_or_else(|| {
                format!("{item:?} is not an address, a range such as \"10.0.0.0/8\", or one of \"loopback\", \"private\" and \"unix\"")
            })?);
        }
    }
    Ok(proxies)
}

fn range(text: &str) -> Option<(IpAddr, u8)> {
    let (address, bits) = text.split_at(text.find('/').unwrap_or(text.len()));
    let bare = address.strip_prefix('[').and_then(|rest| rest.strip_suffix(']'));
    let address: IpAddr = bare.unwrap_or(address).parse().ok()?;
    let bits = match (address, bits) {
        (IpAddr::V4(_), "") => 32,
        (IpAddr::V6(_), "") => 128,
        (IpAddr::V4(_), _) => prefix::<32>(bits).ok()?,
        (IpAddr::V6(_), _) => prefix::<128>(bits).ok()?,
    };
    if address == address.to_canonical() {
        Some((address, bits))
    } else {
        Some((address.to_canonical(), bits.checked_sub(96)?))
    }
}
