//! A response that the gate sends in place of the application's.

use super::cookie::Directory;
use super::edits::Edits;
use super::origin;
use super::pages::Style;
#[cfg(feature = "device")]
use super::pages::{Reader, scripts};
use super::refusal::Refusal;
use crate::base::event::Reference;
use crate::settings::Config;
use http::Response;
use std::sync::Arc;

/// The description of a response, which [`render`](Self::render) turns into a real one. Rendering may run the
/// application's `on_refusal` or `on_page`. A rule must not call the application, so it leaves that to the gate.
pub(crate) struct OwnResponse {
    pub(crate) content: Content,
    pub(crate) edits: Edits,
    /// A script of this origin may read it.
    pub(crate) allowed_origin: Option<Box<[u8]>>,
}

pub(crate) enum Content {
    /// A redirect, a script or a short text, which no hook changes.
    Plain(Response<String>),
    Refusal(Refusal),
    /// A refusal for htmx or Turbo, which tells them to load `url` again as a whole page.
    #[cfg(feature = "device")]
    RefusalLeadingTo {
        refusal: Refusal,
        url: String,
        is_html: bool,
    },
    /// A page whose script does `step` with the browser key and goes on to `next`, or to `skip` if it cannot.
    #[cfg(feature = "device")]
    Page {
        step: scripts::Step,
        next: String,
        skip: String,
        reader: Option<Arc<Reader>>,
    },
}

impl OwnResponse {
    pub(crate) fn new(content: Content, edits: Edits) -> Self {
        Self { content, edits, allowed_origin: None }
    }

    /// Makes the response to a request for `path`. A refusal in it shows `reference`.
    pub(crate) fn render(
        self,
        style: &Arc<Style>,
        reference: Option<Reference>,
        path: &str,
        config: &Config,
    ) -> Response<String> {
        let complete = |refusal: Refusal| refusal.in_style(style).referring(reference);
        let mut response = match self.content {
            Content::Plain(response) => response,
            Content::Refusal(refusal) => complete(refusal).render(),
            #[cfg(feature = "device")]
            Content::RefusalLeadingTo { refusal, url, is_html } => {
                let mut response = complete(refusal).response();
                scripts::lead_to(&url, &mut response, is_html);
                response
            }
            #[cfg(feature = "device")]
            Content::Page { step, next, skip, reader } => {
                scripts::page(step, [&next, &skip], &reader.unwrap_or_default(), style)
            }
        };
        self.edits.apply(response.headers_mut(), &Directory::of(path), config);
        if let Some(allowed) = &self.allowed_origin {
            origin::allow(response.headers_mut(), allowed);
        }
        response
    }
}

impl From<Response<String>> for OwnResponse {
    fn from(response: Response<String>) -> Self {
        Self::new(Content::Plain(response), Edits::default())
    }
}

impl From<Refusal> for OwnResponse {
    fn from(refusal: Refusal) -> Self {
        Self::new(Content::Refusal(refusal), Edits::default())
    }
}
