//! The IDs that a request shows, in whichever carrier.

use super::sent::Source;
use crate::base::secret::Digest;
use crate::settings::Settings;
use smallvec::SmallVec;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Carrier {
    /// The one that the `cookie` setting names.
    Cookie,
    /// One of `linked_cookies`, by a hash of its name.
    Linked(u32),
    /// One of `token_headers`.
    Header,
    /// An item of a list in such a header, or a named parameter there.
    Part,
    /// Any other word of such a header, on a route where an unknown header reaches the application whole.
    Word,
    /// One of `token_params`.
    Url,
    /// Any of those three, with a value that `other_tokens` exempts unless it is a live ID.
    OtherToken,
    /// What a handler's `token` option gives.
    Field,
}

impl Carrier {
    pub(crate) fn of_cookie(name: &[u8], settings: &Settings) -> Self {
        if name == settings.cookie.as_bytes() {
            Self::Cookie
        } else {
            Self::Linked(Source::hash(&[name]))
        }
    }

    #[inline]
    pub(crate) fn is_cookie(self) -> bool {
        matches!(self, Self::Cookie | Self::Linked(_))
    }

    pub(crate) fn is_header(self) -> bool {
        matches!(self, Self::Header | Self::Part | Self::Word)
    }
}

/// What has become of one ID.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Standing {
    Unknown,
    Foreign,
    /// For the session with this key. The application gets it only if it is then `Allowed`.
    Passes(u64),
    Allowed,
    /// It passes, but the application is given another: the first value of the same cookie, say.
    Spare,
    /// It is no ID after all, and the application gets it.
    Exempt,
    /// An unknown part of a header's line. It is withheld, and otherwise counts for nothing.
    Word,
}

impl Standing {
    /// Whether the application may see it.
    #[inline]
    pub(crate) fn arrives(self) -> bool {
        matches!(self, Self::Allowed | Self::Exempt)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Shown {
    pub(crate) id: Digest,
    pub(crate) carrier: Carrier,
    pub(crate) standing: Standing,
}

impl Shown {
    pub(crate) fn fails(&self) -> bool {
        matches!(self.standing, Standing::Unknown | Standing::Foreign)
    }
}

/// Without repeats in one carrier.
#[derive(Clone, Default)]
pub(crate) struct Ids(SmallVec<[Shown; 1]>);

impl Ids {
    #[inline]
    pub(crate) fn add(&mut self, id: Digest, carrier: Carrier) {
        if self.standing(id, carrier).is_none() {
            self.0.push(Shown { id, carrier, standing: Standing::Unknown });
        }
    }

    pub(crate) fn join(&mut self, others: &Self) {
        self.0.extend(others.iter().copied());
    }

    #[inline]
    pub(super) fn standing(&self, id: Digest, carrier: Carrier) -> Option<Standing> {
        Some(self.iter().find(|it| it.id == id && it.carrier == carrier)?.standing)
    }

    /// Whether the application may see it.
    pub(crate) fn allow(&self, id: Digest, carrier: Carrier) -> bool {
        self.standing(id, carrier).is_some_and(Standing::arrives)
    }

    #[inline]
    pub(crate) fn withhold_any(&self, of: impl Fn(Carrier) -> bool) -> bool {
        self.iter().any(|it| !it.standing.arrives() && of(it.carrier))
    }

    /// All but the [words](Standing::Word).
    #[inline]
    pub(crate) fn counting(&self) -> impl Iterator<Item = &Shown> {
        self.iter().filter(|it| it.standing != Standing::Word)
    }

    pub(crate) fn digests(&self) -> Vec<Digest> {
        self.iter().map(|it| it.id).collect()
    }

    pub(crate) fn allowed(&self) -> impl Iterator<Item = &Shown> {
        self.iter().filter(|it| it.standing == Standing::Allowed)
    }

    /// Whether there is one, and all came in headers.
    pub(crate) fn are_headers(&self) -> bool {
        !self.is_empty() && self.counting().all(|it| it.carrier.is_header())
    }

    #[inline]
    pub(crate) fn has_foreign(&self) -> bool {
        self.iter().any(|it| it.standing == Standing::Foreign)
    }

    pub(crate) fn has_foreign_token(&self) -> bool {
        self.iter().any(|it| it.standing == Standing::Foreign && !it.carrier.is_cookie())
    }

    pub(crate) fn has_sound(&self) -> bool {
        self.iter().any(|it| self.is_sound(it.carrier))
    }

    /// Whether every value in `carrier` passes, and there is one.
    pub(crate) fn is_sound(&self, carrier: Carrier) -> bool {
        let mut own = self.counting().filter(|it| it.carrier == carrier).peekable();
        own.peek().is_some() && own.all(|it| !it.fails() && it.standing != Standing::Exempt)
    }
}

impl std::ops::Deref for Ids {
    type Target = [Shown];

    #[inline]
    fn deref(&self) -> &[Shown] {
        &self.0
    }
}

impl std::ops::DerefMut for Ids {
    #[inline]
    fn deref_mut(&mut self) -> &mut [Shown] {
        &mut self.0
    }
}
