//! Where the session cookie lives in a browser. The guard's own cookies are set and expired there.

use crate::base::time::Seconds;
use smallvec::SmallVec;
use std::borrow::Cow;

/// Browsers ignore a cookie attribute, such as `Path`, whose value has more bytes than this.
pub(super) const MAX_ATTRIBUTE: usize = 1024;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum SameSite {
    Strict = 1,
    Lax = 2,
    None = 3,
}

impl SameSite {
    pub(crate) const ALL: [Self; 3] = [Self::Strict, Self::Lax, Self::None];

    pub(super) fn parse(text: &[u8]) -> Option<Self> {
        Self::ALL.into_iter().find(|choice| text.eq_ignore_ascii_case(choice.name().as_bytes()))
    }

    fn name(self) -> &'static str {
        match self {
            Self::Strict => "Strict",
            Self::Lax => "Lax",
            Self::None => "None",
        }
    }
}

#[derive(Clone, Debug)]
#[allow(clippy::struct_excessive_bools, reason = "they are a cookie's attributes")]
pub(crate) struct Scope {
    /// The name of the application's cookie. Empty if the application uses tokens instead.
    pub(crate) cookie: Box<str>,
    /// The cookie's path. Empty for a default path such as `/a;b`, which `Path=` cannot express.
    pub(crate) path: Box<[u8]>,
    /// Whether the cookie was set with `Path`. If not, `path` comes from the request: `/auth` for
    /// `/auth/login`. That differs from the browser's path if a proxy rewrote the URL.
    pub(crate) has_path: bool,
    /// The `Domain` attribute. Empty if there was none, so that the cookie goes to this host only.
    pub(crate) domain: Box<[u8]>,
    pub(crate) secure: bool,
    pub(crate) partitioned: bool,
    pub(crate) same_site: Option<SameSite>,
    /// The cookie has `Max-Age` or `Expires`, so the browser keeps it when it is closed.
    pub(crate) persistent: bool,
}

impl PartialEq for Scope {
    fn eq(&self, other: &Self) -> bool {
        let Self { cookie, path, has_path, domain, secure, partitioned, same_site, persistent } =
            self;
        are_equal(cookie.as_bytes(), other.cookie.as_bytes())
            && are_equal(path, &other.path)
            && are_equal(domain, &other.domain)
            && *has_path == other.has_path
            && *secure == other.secure
            && *partitioned == other.partitioned
            && *same_site == other.same_site
            && *persistent == other.persistent
    }
}

/// `one == other`, but faster for empty slices, such as the usual `domain`. `==` calls `memcmp`
/// even for those, although they point at no memory. With AVX-512, that call takes as long as half
/// of the gate's whole work.
fn are_equal(one: &[u8], other: &[u8]) -> bool {
    one.len() == other.len() && (one.is_empty() || one == other)
}

impl Scope {
    /// The likeliest scope, for a cookie that the guard has never seen issued.
    pub(crate) fn assumed(cookie: &str) -> Self {
        Self {
            cookie: cookie.into(),
            path: Box::new(*b"/"),
            has_path: true,
            domain: Box::default(),
            secure: super::has_prefix(cookie),
            partitioned: false,
            same_site: None,
            persistent: true,
        }
    }

    /// The scope of the guard's own cookies in an application that has only tokens, and so no
    /// session cookie whose attributes could be copied. `guard` is what their names begin with.
    pub(crate) fn of_tokens(guard: &str, is_https: bool) -> Self {
        Self {
            secure: is_https || super::has_prefix(guard),
            same_site: Some(SameSite::Lax),
            ..Self::assumed("")
        }
    }

    pub(crate) fn is_of_tokens(&self) -> bool {
        self.cookie.is_empty()
    }

    /// Loosens `SameSite` and `Secure` until a cookie in this scope is sent whenever one in `other`
    /// is: `Strict` and `Lax` give `Lax`. Both scopes must have the same path and domain.
    pub(super) fn widen_to(&mut self, other: &Self) {
        let reach = |scope: &Self| match scope.same_site {
            Some(SameSite::Strict) => 0,
            Some(SameSite::Lax) => 1,
            // Without the attribute, some browsers assume `Lax` and others `None`.
            None => 2,
            Some(SameSite::None) => 3,
        };
        if reach(other) > reach(self) {
            self.same_site = other.same_site;
        }
        // Browsers reject `SameSite=None`, or a name such as `__Host-id`, without `Secure`.
        let needs_secure = self.same_site == Some(SameSite::None)
            || super::has_prefix(&self.cookie)
            || super::has_prefix(&other.cookie);
        self.secure =
            if needs_secure { self.secure || other.secure } else { self.secure && other.secure };
    }

    /// The scope of the cookie for Device Bound Session Credentials. That protocol needs HTTPS, and
    /// must be told the cookie's exact attributes, so `Secure`, `Path` and `SameSite` are always
    /// written.
    pub(crate) fn for_device(&self) -> Self {
        // If the session cookie has no `SameSite`, some browsers send it with cross-site requests.
        // The device cookie must be sent whenever the session cookie is, so it then gets
        // `SameSite=None`.
        let same_site = self.same_site.or(Some(SameSite::None));
        Self { secure: true, has_path: true, same_site, ..self.clone() }
    }

    /// The same scope with `SameSite=Strict` loosened to `Lax`. It is for a cookie that must also
    /// arrive at the end of a redirect from another site, as after an OAuth login.
    pub(crate) fn at_most_lax(&self) -> Self {
        let same_site = match self.same_site {
            Some(SameSite::Strict) => Some(SameSite::Lax),
            other => other,
        };
        Self { same_site, ..self.clone() }
    }

    /// `Domain` as a browser reads it: `.example.org` gives `example.org`. An address such as
    /// `192.0.2.1` has no subdomains, so it gives nothing, as if there were no `Domain`.
    pub(crate) fn host(&self) -> &[u8] {
        let host = self.domain.strip_prefix(b".").unwrap_or(&self.domain);
        let is_address =
            host.starts_with(b"[") || host.iter().all(|byte| matches!(byte, b'.' | b'0'..=b'9'));
        if is_address { &[] } else { host }
    }

    /// Whether a cookie in `other` would overwrite one of the same name in this scope.
    pub(crate) fn is_same_place(&self, other: &Self) -> bool {
        self.path == other.path
            && self.host().eq_ignore_ascii_case(other.host())
            && self.partitioned == other.partitioned
    }

    /// Whether every request that carries a cookie in `other` carries one in this scope too.
    /// `Path=/shop` covers `Path=/shop/cart`, but not `Path=/shopping`.
    pub(crate) fn covers(&self, other: &Self) -> bool {
        let is_within = other
            .path
            .strip_prefix(&*self.path)
            .is_some_and(|rest| self.path.ends_with(b"/") || matches!(rest, [] | [b'/', ..]));
        is_within
            && !self.path.is_empty()
            && self.host().eq_ignore_ascii_case(other.host())
            && self.secure == other.secure
            && self.same_site == other.same_site
            && self.partitioned == other.partitioned
    }

    pub(crate) fn is_same_cookie(&self, other: &Self) -> bool {
        are_equal(self.cookie.as_bytes(), other.cookie.as_bytes()) && self.is_same_place(other)
    }

    /// A `Set-Cookie` line in this scope. A `life` of 0 deletes the cookie, and `None` keeps it
    /// until the browser closes. `default_path` is the path that this response gives a cookie
    /// without `Path`.
    pub(crate) fn line(
        &self,
        name: &[u8],
        value: &[u8],
        life: Option<Seconds>,
        default_path: &[u8],
    ) -> Vec<u8> {
        let needs_path = self.has_path || *self.path != *default_path;
        let life = match life {
            None => String::new(),
            Some(0) => "; Max-Age=0; Expires=Thu, 01 Jan 1970 00:00:00 GMT".into(),
            Some(seconds) => format!("; Max-Age={seconds}"),
        };
        [name, b"=", value, b"; ", &self.attributes(needs_path), life.as_bytes()].concat()
    }

    pub(crate) fn attributes(&self, with_path: bool) -> Vec<u8> {
        let valued =
            |name: &[u8], value: &[u8]| (!value.is_empty()).then(|| [name, value].concat());
        let attributes = [
            valued(b"Path=", &self.path).filter(|_| with_path),
            valued(b"Domain=", &self.domain),
            self.secure.then(|| b"Secure".to_vec()),
            Some(b"HttpOnly".to_vec()),
            self.same_site.and_then(|choice| valued(b"SameSite=", choice.name().as_bytes())),
            self.partitioned.then(|| b"Partitioned".to_vec()),
        ];
        attributes.into_iter().flatten().collect::<Vec<_>>().join(&b"; "[..])
    }
}

/// The path that a browser gives a cookie without `Path`: `/auth`, if `/auth/login` set it (RFC
/// 6265, section 5.1.4).
#[derive(Clone, Default)]
pub(crate) struct Directory(SmallVec<[u8; 32]>);

impl Directory {
    #[inline]
    pub(crate) fn of(request_path: &str) -> Self {
        let path = request_path.as_bytes();
        let end = path.iter().rposition(|byte| *byte == b'/').filter(|_| path[0] == b'/');
        Self(SmallVec::from_slice(&path[..end.unwrap_or(0)]))
    }

    /// The value for a `Path` attribute, with `base` in front, which is the prefix that a proxy has
    /// stripped. The client chose the path, and `/a;Domain=x` would add an attribute. So the result
    /// is empty for a path that has a `;` or an unprintable byte, or is too long.
    pub(crate) fn to_path(&self, base: &str) -> Cow<'_, [u8]> {
        let is_safe = |byte: &u8| byte.is_ascii_graphic() && *byte != b';';
        let path: Cow<[u8]> = if base.is_empty() {
            (*self.0).into()
        } else {
            [base.as_bytes(), &self.0].concat().into()
        };
        match path.len() {
            0 => b"/".into(),
            1..=MAX_ATTRIBUTE if path.iter().all(is_safe) => path,
            _ => b"".into(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::{SameSite, Scope};

    #[test]
    fn scopes_that_differ_in_any_field_are_not_equal() {
        let usual = || Scope::assumed("id");
        let scopes = [
            usual(),
            Scope { cookie: "ix".into(), ..usual() },
            Scope { cookie: "".into(), ..usual() },
            Scope { path: Box::new(*b"/a"), ..usual() },
            Scope { has_path: false, ..usual() },
            Scope { domain: Box::new(*b"a.test"), ..usual() },
            Scope { secure: true, ..usual() },
            Scope { partitioned: true, ..usual() },
            Scope { same_site: Some(SameSite::Lax), ..usual() },
            Scope { persistent: false, ..usual() },
        ];
        for (position, one) in scopes.iter().enumerate() {
            for (other_position, other) in scopes.iter().enumerate() {
                assert_eq!(one == other, position == other_position, "{one:?} {other:?}");
            }
        }
    }
}
