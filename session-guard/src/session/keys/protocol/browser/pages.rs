//! The pages through which a navigation enrols a browser key or signs with it. None of them changes a session:
//! their script calls the endpoints that do.

#[cfg(test)]
mod tests;

use super::{NEXT, Query, name_in};
use crate::base::reason::Reason;
use crate::base::secret::Digest;
use crate::base::time::{IN_FLIGHT, Seconds};
use crate::session::inbound::TaskContext;
use crate::session::keys::protocol::link::Link;
use crate::session::keys::protocol::text;
use crate::wire::cookie::{self, FOLDER, UNSIGNED, VIA};
use crate::wire::edits::Edits;
use crate::wire::head::RequestHead;
use crate::wire::own::{Content, OwnResponse};
use crate::wire::pages::Reader;
use crate::wire::pages::scripts::Step;
use crate::wire::redirect;
use crate::wire::refusal::Refusal;
use http::StatusCode;
use std::sync::Arc;

/// How long a browser remembers that it cannot sign for its session.
const UNSIGNED_LIFE: Seconds = 24 * 60 * 60;

#[derive(Clone)]
pub(crate) struct PageCall {
    page: Page,
    link: Option<Link>,
    reader: Option<Arc<Reader>>,
    /// The request that was sent on this detour came from another site.
    is_cross_site: bool,
}

#[derive(Clone)]
enum Page {
    Enrol,
    /// It passes its `query` on to `skip`.
    Prove {
        query: String,
    },
    /// The browser says that it cannot sign with the key that has this name.
    Skip {
        key: Option<Digest>,
        is_navigation: bool,
    },
}

impl PageCall {
    pub(super) fn enrol(head: &impl RequestHead, query: Query) -> Self {
        Self::new(Page::Enrol, head, query)
    }

    pub(super) fn prove(head: &impl RequestHead, query: Query) -> Self {
        Self::new(Page::Prove { query: query.text.into() }, head, query)
    }

    pub(super) fn skip(head: &impl RequestHead, query: Query) -> Self {
        // Another site must not be able to switch a browser's key off, by sending the browser here.
        let is_genuine = query.link.is_some() || head.fetch_site() == Some(b"same-origin");
        let key = if is_genuine { query.get("challenge").and_then(name_in) } else { None };
        Self::new(Page::Skip { key, is_navigation: head.may_be_navigation() }, head, query)
    }

    fn new(page: Page, head: &impl RequestHead, query: Query) -> Self {
        let is_cross_site = head.is_cross_site() || query.get("cross-site").is_some();
        Self { page, link: query.link, reader: Reader::of(head), is_cross_site }
    }

    pub(super) fn serve(&self, context: &TaskContext) -> OwnResponse {
        let base_path = &context.config.base_path;
        let start = format!("{base_path}/");
        let next = self.link.as_ref().map_or(&start, |link| &link.url);
        let was_form = self.link.as_ref().is_some_and(|link| link.has_body);
        let page = |step, next_url: &str, skip_url: &str| Content::Page {
            step,
            next: next_url.into(),
            skip: skip_url.into(),
            reader: self.reader.clone(),
        };
        let mut edits = self.cookies(context);
        let shown = match &self.page {
            Page::Enrol => {
                edits.add_header(NEXT, next.clone());
                page(Step::Enrol, next, next)
            }
            Page::Prove { .. } if self.link.is_none() => {
                Content::Plain(redirect::see_other(&start))
            }
            Page::Prove { query } => {
                let skip = format!("{base_path}{FOLDER}skip?{query}");
                // A page cannot send a form again, so it takes the user back to it.
                if was_form {
                    page(Step::ProveAndGoBack, &start, &skip)
                } else {
                    page(Step::Prove, next, &skip)
                }
            }
            Page::Skip { is_navigation: false, .. } => {
                Content::Plain(text(StatusCode::NO_CONTENT, ""))
            }
            Page::Skip { .. } if was_form => {
                let reader = self.reader.as_deref().map(Reader::after_submission);
                Content::Refusal(Refusal::new(Reason::OtherNetwork, reader))
            }
            Page::Skip { .. } => Content::Plain(redirect::see_other(next)),
        };
        OwnResponse::new(shown, edits)
    }

    fn cookies(&self, context: &TaskContext) -> Edits {
        let config = context.config;
        let mut edits = Edits::default();
        let (suffix, value, life) = match self.page {
            Page::Skip { key: Some(key), .. } => (UNSIGNED, format!("{key:?}"), UNSIGNED_LIFE),
            // The page goes on by itself, which would make another site's request look like this site's own.
            Page::Enrol | Page::Prove { .. } if self.is_cross_site && self.link.is_some() => {
                (VIA, "cross-site".into(), IN_FLIGHT)
            }
            _ => return edits,
        };
        for scope in cookie::own_scopes(context.inputs.usual_scopes.iter(), config) {
            let name = cookie::own(config, suffix);
            edits.set_cookie(&scope.at_most_lax(), name, value.as_bytes(), Some(life));
        }
        edits
    }
}
