//! The IDs that a request presents, before and after they are judged.

use super::sent::Source;
use crate::base::secret::Digest;
use crate::settings::Settings;
use crate::wire::cookie::Scope;
use smallvec::SmallVec;
use std::ops::Deref;

/// Where in a request an ID travels.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Carrier {
    /// The session cookie, which the setting `cookie` names.
    Cookie,
    /// One of `linked_cookies`, by a hash of its name.
    Linked(u32),
    /// The whole value of one of `token_headers`: `abc` in `Authorization: Bearer abc`.
    Header,
    /// An item of a list in such a header, or a named parameter: `abc` in `Authorization: Token key=abc`.
    Part,
    /// Any other word of such a header. Words are read only on `other_token_routes`, where a header that the
    /// guard does not know reaches the application whole, and could hide a stolen token.
    Word,
    /// One of `token_params`.
    Url,
    /// A header, a part or a parameter whose value matches `other_tokens`, as an API key does.
    OtherToken,
    /// What a handler's `token` option gives, such as a field of a form.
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

    /// The carrier of the cookie that lives in `scope`.
    pub(crate) fn of_scope(scope: &Scope, settings: &Settings) -> Self {
        Self::of_cookie(scope.cookie.as_bytes(), settings)
    }

    #[inline]
    pub(crate) fn is_cookie(self) -> bool {
        matches!(self, Self::Cookie | Self::Linked(_))
    }

    pub(crate) fn is_header(self) -> bool {
        matches!(self, Self::Header | Self::Part | Self::Word)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct PresentedId {
    pub(crate) id: Digest,
    pub(crate) carrier: Carrier,
}

/// In the order of the request. One ID may be here for two carriers, but only once for each.
#[derive(Clone, Debug, Default)]
pub(crate) struct PresentedIds(SmallVec<[PresentedId; 1]>);

impl PresentedIds {
    #[inline]
    pub(crate) fn add(&mut self, id: Digest, carrier: Carrier) {
        let presented = PresentedId { id, carrier };
        if !self.0.contains(&presented) {
            self.0.push(presented);
        }
    }

    #[cfg(any(test, fuzzing))]
    pub(crate) fn digests(&self) -> Vec<Digest> {
        self.iter().map(|presented| presented.id).collect()
    }

    /// The same IDs, each with this `standing`.
    pub(crate) fn all_with(&self, standing: Standing) -> JudgedIds {
        self.iter().map(|presented| presented.with(standing)).collect()
    }
}

impl PresentedId {
    #[inline]
    pub(crate) fn with(self, standing: Standing) -> JudgedId {
        JudgedId { id: self.id, carrier: self.carrier, standing }
    }
}

impl Deref for PresentedIds {
    type Target = [PresentedId];

    #[inline]
    fn deref(&self) -> &[PresentedId] {
        &self.0
    }
}

/// What has become of one of a request's IDs.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Standing {
    /// It passes, and the application gets it.
    Allowed,
    /// It passes for the session with this key, but is withheld: the request is foreign for another ID, or
    /// passes for another session.
    Passes(u64),
    /// It passes, but is withheld because the application gets another in its place. In `id=a; id=b`, where
    /// both are values of one session, this is `b`.
    Spare,
    /// It is live, but belongs to another client.
    Foreign,
    /// It was never issued, or has expired or ended.
    Unknown,
    /// It is no ID but a credential of another kind, such as an API key, and the application gets it.
    Exempt,
    /// It is a piece of a header that turned out to be no ID, such as `chat` in `chat, abc`. It is withheld,
    /// and has no say in the verdict.
    Ignored,
}

impl Standing {
    #[inline]
    pub(crate) fn reaches_application(self) -> bool {
        matches!(self, Self::Allowed | Self::Exempt)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct JudgedId {
    pub(crate) id: Digest,
    pub(crate) carrier: Carrier,
    pub(crate) standing: Standing,
}

impl JudgedId {
    pub(crate) fn fails(&self) -> bool {
        matches!(self.standing, Standing::Unknown | Standing::Foreign)
    }
}

/// All the IDs of a request, each with its standing.
#[derive(Clone, Debug, Default)]
pub(crate) struct JudgedIds(SmallVec<[JudgedId; 1]>);

impl JudgedIds {
    /// `None` if the request does not have `id` in that carrier.
    pub(crate) fn standing(&self, id: Digest, carrier: Carrier) -> Option<Standing> {
        let judged = self.iter().find(|judged| judged.id == id && judged.carrier == carrier)?;
        Some(judged.standing)
    }

    /// Whether the application may see `id` in that carrier.
    pub(crate) fn allow(&self, id: Digest, carrier: Carrier) -> bool {
        self.standing(id, carrier).is_some_and(Standing::reaches_application)
    }

    /// Those that the application must not see.
    #[inline]
    pub(crate) fn withheld(&self) -> impl Iterator<Item = &JudgedId> {
        self.iter().filter(|judged| !judged.standing.reaches_application())
    }

    /// Those that pass and that the application gets. They all belong to one session.
    pub(crate) fn allowed(&self) -> impl Iterator<Item = &JudgedId> {
        self.iter().filter(|judged| judged.standing == Standing::Allowed)
    }

    /// Those that belong to another client.
    #[inline]
    pub(crate) fn foreign(&self) -> impl Iterator<Item = &JudgedId> {
        self.iter().filter(|judged| judged.standing == Standing::Foreign)
    }

    /// All but those that are [ignored](Standing::Ignored).
    #[inline]
    pub(crate) fn counting(&self) -> impl Iterator<Item = &JudgedId> {
        self.iter().filter(|judged| judged.standing != Standing::Ignored)
    }

    #[inline]
    pub(crate) fn are_all_allowed(&self) -> bool {
        self.counting().all(|judged| judged.standing == Standing::Allowed)
    }

    /// Whether there is an ID, and all came in headers.
    pub(crate) fn are_headers(&self) -> bool {
        !self.is_empty() && self.counting().all(|judged| judged.carrier.is_header())
    }

    #[inline]
    pub(crate) fn has_foreign(&self) -> bool {
        self.foreign().next().is_some()
    }

    /// Whether `carrier` has a value, and each of its values passes.
    pub(crate) fn all_pass_in(&self, carrier: Carrier) -> bool {
        let mut own = self.counting().filter(|judged| judged.carrier == carrier).peekable();
        own.peek().is_some()
            && own.all(|judged| !judged.fails() && judged.standing != Standing::Exempt)
    }

    /// Whether some carrier has only values that pass.
    pub(crate) fn has_passing_carrier(&self) -> bool {
        self.iter().any(|judged| self.all_pass_in(judged.carrier))
    }

    pub(crate) fn digests(&self) -> Vec<Digest> {
        self.iter().map(|judged| judged.id).collect()
    }
}

impl From<SmallVec<[JudgedId; 1]>> for JudgedIds {
    #[inline]
    fn from(ids: SmallVec<[JudgedId; 1]>) -> Self {
        Self(ids)
    }
}

impl FromIterator<JudgedId> for JudgedIds {
    #[inline]
    fn from_iter<I: IntoIterator<Item = JudgedId>>(ids: I) -> Self {
        Self(ids.into_iter().collect())
    }
}

impl Deref for JudgedIds {
    type Target = [JudgedId];

    #[inline]
    fn deref(&self) -> &[JudgedId] {
        &self.0
    }
}
