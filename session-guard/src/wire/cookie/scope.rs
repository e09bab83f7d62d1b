//! Where the session cookie lives in a browser. The guard's own cookies are set and expired there.

use crate::base::time::Seconds;
use smallvec::SmallVec;
use std::borrow::Cow;

/// Browsers ignore a longer attribute value.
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
    /// The name of the application's cookie. Empty where it has tokens instead.
    pub(crate) cookie: Box<str>,
    /// Empty if no attribute can spell it.
    pub(crate) path: Box<[u8]>,
    /// If not, `path` is the default as the gate works it out, which a proxy may falsify.
    pub(crate) has_path: bool,
    /// Empty for a cookie of this host only.
    pub(crate) domain: Box<[u8]>,
    pub(crate) secure: bool,
    pub(crate) partitioned: bool,
    pub(crate) same_site: Option<SameSite>,
    /// The session cookie outlives the browser's run.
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

/// `==` calls `memcmp` even for empty boxes, which point at no memory. With AVX-512, that takes as long
/// as half of the gate's whole work.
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

    /// Where the guard's cookies go beside tokens, if there is no cookie to copy.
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

    /// Makes a cookie in this scope go wherever one in `other`, in the same place, does.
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

    /// The device cookie's scope. The protocol needs HTTPS, and attributes that it can repeat exactly.
    pub(crate) fn for_device(&self) -> Self {
        // Browsers differ on when they send a cookie without `SameSite`. This one must go whenever that does.
        let same_site = self.same_site.or(Some(SameSite::None));
        Self { secure: true, has_path: true, same_site, ..self.clone() }
    }

    /// For a cookie that must also arrive at the end of a redirect from another site.
    pub(crate) fn at_most_lax(&self) -> Self {
        let same_site = match self.same_site {
            Some(SameSite::Strict) => Some(SameSite::Lax),
            other => other,
        };
        Self { same_site, ..self.clone() }
    }

    /// `Domain`, without the leading dot that browsers ignore. An address is as good as none.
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

    /// Whether every request that gets a cookie in `other` gets one in this scope too.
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

    /// A `Set-Cookie` line, for a response in which a cookie without `Path` gets `default_path`.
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

/// The path that a browser gives a cookie without `Path` (RFC 6265, section 5.1.4).
#[derive(Clone, Default)]
pub(crate) struct Directory(SmallVec<[u8; 64]>);

impl Directory {
    #[inline]
    pub(crate) fn of(request_path: &str) -> Self {
        let path = request_path.as_bytes();
        let end = path.iter().rposition(|byte| *byte == b'/').filter(|_| path[0] == b'/');
        Self(SmallVec::from_slice(&path[..end.unwrap_or(0)]))
    }

    /// Empty if no attribute can spell it. The client chose it, so a `;` must not get through.
    /// `base` is the prefix that a proxy has stripped.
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
