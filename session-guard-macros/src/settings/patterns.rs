//! Settings that are patterns, and how a pattern matches.

use super::values::{header_name, is_one_of, is_token};

const METHODS: [&str; 16] = [
    "GET",
    "HEAD",
    "POST",
    "PUT",
    "PATCH",
    "DELETE",
    "OPTIONS",
    "CONNECT",
    "TRACE",
    "QUERY",
    "PROPFIND",
    "PROPPATCH",
    "MKCOL",
    "COPY",
    "MOVE",
    "REPORT",
];

#[derive(Clone, PartialEq)]
pub(crate) struct Route {
    /// `None` is any.
    pub(crate) method: Option<&'static str>,
    pub(crate) path: String,
}

/// Matches `text` against `glob`, in which `*` is any run of bytes. Returns what is left of `glob`
/// at the end of `text`, if they agree that far.
#[inline]
pub(crate) fn rest_of_glob<'a>(
    mut glob: &'a [u8],
    mut text: &[u8],
    is_same: impl Fn(u8, u8) -> bool,
) -> Option<&'a [u8]> {
    let mut after_star = None;
    loop {
        match (glob, text) {
            ([b'*'], _) => return Some(&[]),
            ([b'*', rest @ ..], _) => (glob, after_star) = (rest, Some((rest, text))),
            (_, []) => return Some(glob),
            ([wanted, rest @ ..], [byte, tail @ ..]) if is_same(*wanted, *byte) => {
                (glob, text) = (rest, tail);
            }
            _ => {
                let (rest, skipped) = after_star?;
                (glob, text) = (rest, &skipped[1..]);
                after_star = Some((glob, text));
            }
        }
    }
}

#[inline]
pub(crate) fn glob_matches(glob: &str, text: &[u8]) -> bool {
    rest_of_glob(glob.as_bytes(), text, |one, other| one == other).is_some_and(<[u8]>::is_empty)
}

/// The items of a list, set apart by commas or spaces.
pub(super) fn list(
    text: &str,
    item: fn(&str) -> Result<String, String>,
) -> Result<Vec<String>, String> {
    if is_one_of(text, &["off", "none"]) {
        return Ok(Vec::new());
    }
    text.split(|c: char| c == ',' || c.is_whitespace())
        .filter(|word| !word.is_empty())
        .map(item)
        .collect()
}

pub(super) fn cookie_patterns(text: &str) -> Result<Vec<String>, String> {
    list(text, |name| {
        checked(name, is_token(name), "a cookie's name, in which `*` is any characters")
    })
}

pub(super) fn token_headers(text: &str) -> Result<Vec<String>, String> {
    list(text, |name| {
        let name = header_name(name)?;
        checked(
            &name,
            !["cookie", "set-cookie", "host"].contains(&&*name) && !name.contains('*'),
            "a header that can carry a token",
        )
    })
}

pub(super) fn parameters(text: &str) -> Result<Vec<String>, String> {
    list(text, |name| {
        checked(name, is_made_of(name, b"-._~"), "a parameter's name alone, such as \"token\"")
    })
}

pub(super) fn key_patterns(text: &str) -> Result<Vec<String>, String> {
    list(text, |pattern| {
        let is_narrow =
            pattern.bytes().any(|byte| byte != b'*') && is_made_of(pattern, b"*-._~+/=:");
        checked(
            pattern,
            is_narrow,
            "`basic`, or a pattern that only API keys match, such as \"key_*\"",
        )
    })
}

fn checked(text: &str, is_good: bool, expected: &str) -> Result<String, String> {
    if is_good { Ok(text.into()) } else { Err(format!("{text:?} is not {expected}")) }
}

/// Letters, digits and `extra`, and not empty.
fn is_made_of(text: &str, extra: &[u8]) -> bool {
    !text.is_empty()
        && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || extra.contains(&byte))
}

pub(super) fn routes(text: &str) -> Result<Vec<Route>, String> {
    if is_one_of(text, &["off", "none"]) {
        return Ok(Vec::new());
    }
    let explained = |text: &str| {
        route(text).map_err(|fix| format!("{:?} is not a route pattern: {fix}", text.trim()))
    };
    text.split("||").map(explained).collect()
}

fn route(text: &str) -> Result<Route, &'static str> {
    const FORM: &str = "write an optional method and a path, with `||` between patterns, as in \"GET /login || /assets/*\"";
    let (method, path) = match text.split_whitespace().collect::<Vec<_>>()[..] {
        [path] => (None, path),
        [method, path] => (
            Some(METHODS.into_iter().find(|it| it.eq_ignore_ascii_case(method)).ok_or(FORM)?),
            path,
        ),
        _ => return Err(FORM),
    };
    if !(path == "*" || path.starts_with('/')) || path.contains(['|', ',', '"']) {
        Err(FORM)
    } else if path.contains(['{', '}', '<', '>']) || path.contains("/:") {
        Err("write `*` in place of a parameter")
    } else if path.contains(['?', '#']) {
        Err("the query is not matched, so leave it out")
    } else if path.contains(['%', '\\', ';'])
        || path.contains("//")
        || path.split('/').any(|it| it == "." || it == "..")
    {
        Err("write the path plainly, without escapes, empty segments or dots")
    } else {
        // Other routers write `**` for what `*` means here.
        let mut path: Vec<char> = path.chars().collect();
        path.dedup_by(|one, other| [*one, *other] == ['*'; 2]);
        Ok(Route { method, path: path.into_iter().collect() })
    }
}

/// As a browser writes it in `Origin`, except that the host's first label may be `*`.
pub(super) fn origins(text: &str) -> Result<Vec<String>, String> {
    list(text, |text| {
        let origin = text.trim_end_matches('/').to_ascii_lowercase();
        let (scheme, host) = origin.split_once("://").unwrap_or_default();
        let is_host = host.strip_prefix("*.").map_or(is_made_of(host, b"-._:[]"), is_domain);
        if is_made_of(scheme, b"+-.") && is_host {
            return Ok(format!("{scheme}://{}", without_default_port(scheme, host)));
        }
        Err(format!(
            "{text:?} is not an origin: write a scheme and a host without a path, such as \"https://app.example.org\", or \"https://*.example.org\" for the subdomains of one domain"
        ))
    })
}

/// In lower case. A scheme, a port and a slash at the end are dropped, since none of them counts.
pub(super) fn hosts(text: &str) -> Result<Vec<String>, String> {
    list(text, |text| {
        let typed = text.trim_end_matches('/').to_ascii_lowercase();
        let authority = typed.split_once("://").map_or(&*typed, |(_, rest)| rest);
        let host = match authority.rsplit_once(':') {
            Some((host, port)) if port.parse::<u16>().is_ok() => host,
            _ => authority,
        };
        let address = host.strip_prefix('[').and_then(|rest| rest.strip_suffix(']'));
        if address.map_or(is_made_of(host, b"-._"), |address| {
            address.parse::<std::net::Ipv6Addr>().is_ok()
        }) {
            return Ok(host.into());
        }
        Err(format!(
            "{text:?} is not a host: write a whole name without a path, such as \"api.example.org\""
        ))
    })
}

/// With an optional port. Strangers share a top-level domain or the end of an IP address, so
/// neither counts.
fn is_domain(host: &str) -> bool {
    let (name, port) = host.split_once(':').unwrap_or((host, "0"));
    let ends_in_word = |(_, last): (_, &str)| last.starts_with(char::is_alphabetic);
    (name == "localhost" || name.rsplit_once('.').is_some_and(ends_in_word))
        && name.split('.').all(|label| is_made_of(label, b"-_"))
        && port.parse::<u16>().is_ok_and(|number| number.to_string() == port)
}

pub(crate) fn without_default_port<'a>(scheme: &str, host: &'a str) -> &'a str {
    let port = match scheme {
        "https" => ":443",
        "http" => ":80",
        _ => return host,
    };
    host.strip_suffix(port).unwrap_or(host)
}
