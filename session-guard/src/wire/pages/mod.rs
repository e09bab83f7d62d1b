//! The pages that the guard shows, and the scripts that it serves.

mod labels;
mod reader;
#[cfg(feature = "device")]
pub(crate) mod scripts;
pub(crate) mod sessions;
mod words;

pub use labels::Label;
pub(crate) use reader::Reader;

use super::percent;
use super::refusal::{RefusalHook, own_response};
use crate::base::event::Reference;
use crate::base::reason::Reason;
use http::{Response, StatusCode};
use labels::Labels;
use sessions::Listing;
use std::sync::Arc;

pub(crate) type PageHook = Arc<dyn Fn(&Page) -> String + Send + Sync>;

/// The hooks and settings that shape all of one guard's pages and refusals.
#[derive(Default)]
pub(crate) struct Style {
    pub(crate) on_refusal: Option<RefusalHook>,
    pub(crate) on_page: Option<PageHook>,
    pub(crate) base_path: String,
    pub(crate) login_url: Option<String>,
}

/// Which of the guard's pages a [`Page`] is. The first three come only under `browser_key` or `device`.
///
/// Those two settings need the Cargo feature `device`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum PageKind {
    /// The browser is making its key, or signing with it. The page goes on by itself.
    Waiting,
    /// A form was stopped because the user had changed network. The button goes back to it, for the
    /// user to send again.
    FormNotSent,
    /// A request was refused because the user had changed network, and the next page load will fix
    /// that. The button loads a page.
    Reload,
    /// Any other refusal. The button leads to the login, to the start page, or tries again.
    Refused(Reason),
    /// Under `sessions_page`, the list of a user's sessions. The button leads to the start page.
    /// [`Page::labelled`] translates the list.
    Sessions,
}

/// A page that the guard is about to show, as [`Builder::on_page`](crate::Builder::on_page) gets it.
/// Each has a heading, a message and one button.
///
/// A test makes one with [`PageBuilder`](crate::testing::PageBuilder).
#[derive(Clone, Debug)]
pub struct Page {
    kind: PageKind,
    site: Option<String>,
    languages: Vec<String>,
    is_unsent: bool,
    language: String,
    title: String,
    message: String,
    button: String,
    link: String,
    reference: Option<Reference>,
    listing: Option<Listing>,
    labels: Labels,
}

impl Page {
    /// Which page it is.
    #[must_use]
    pub fn kind(&self) -> PageKind {
        self.kind
    }

    /// The languages that the browser asks for, best first and in lower case, such as `de-ch`.
    #[must_use]
    pub fn languages(&self) -> &[String] {
        &self.languages
    }

    /// The host that the browser asked for. `None` behind a proxy that forwards no public name.
    /// It has only the letters, digits and punctuation of a host, so it needs no escaping.
    #[must_use]
    pub fn site(&self) -> Option<&str> {
        self.site.as_deref()
    }

    /// Whether the user submitted something that the application has surely not acted on.
    #[must_use]
    pub fn is_unsent(&self) -> bool {
        self.is_unsent
    }

    /// For a refusal, the code that its line in the log has too, such as `3fa9c01e`.
    #[must_use]
    pub fn reference(&self) -> Option<Reference> {
        self.reference
    }

    pub(crate) fn referring(self, reference: Option<Reference>) -> Self {
        Self { reference, ..self }
    }

    pub(crate) fn listing(self, listing: Listing) -> Self {
        Self { listing: Some(listing), ..self }
    }

    /// The heading, as plain text.
    #[must_use]
    pub fn title(&self) -> &str {
        &self.title
    }

    /// The message, as plain text. For a refusal by advice, it is that advice's own.
    #[must_use]
    pub fn message(&self) -> &str {
        &self.message
    }

    /// The button's label, as plain text.
    #[must_use]
    pub fn button(&self) -> &str {
        &self.button
    }

    /// The same page in other words, which are plain text. `language` is their tag, such as `de`.
    #[must_use]
    pub fn saying(&self, language: &str, title: &str, message: &str, button: &str) -> Self {
        Self {
            language: language.into(),
            title: title.into(),
            message: message.into(),
            button: button.into(),
            ..self.clone()
        }
    }

    /// The same page with other words in its list of sessions, which are plain text. A label that is
    /// left out stays in English.
    #[must_use]
    pub fn labelled<'a>(&self, labels: impl IntoIterator<Item = (Label, &'a str)>) -> Self {
        let mut page = self.clone();
        page.labels.0.extend(labels.into_iter().map(|(label, text)| (label, text.into())));
        page
    }

    /// The heading, the message and the button as HTML, for a layout of your own. They are an `h1`, a
    /// `p`, and a `p` with an `a` of the class `button`. A refusal's reference follows, in a `small`.
    ///
    /// The sessions page has its list before the button, in a `div` of the class `session-guard-list`. That
    /// brings a `style` for its own layout, and takes your site's font and colours.
    #[must_use]
    pub fn content(&self) -> String {
        let [title, message, button, link] =
            [&self.title, &self.message, &self.button, &self.link].map(|text| escaped(text));
        let label = if self.language == "en" { "Reference: " } else { "#" };
        let reference = match self.reference {
            Some(reference) => format!("\n<p><small>{label}{reference}</small></p>"),
            None => String::new(),
        };
        let listing =
            self.listing.as_ref().map(|listing| listing.html(&self.labels)).unwrap_or_default();
        format!(
            "<h1>{title}</h1>\n<p>{message}</p>\n{listing}\
             <p><a id=\"session-guard-button\" class=\"button\" href=\"{link}\" data-turbo=\"false\">{button}</a></p>{reference}"
        )
    }

    /// The whole document, as the guard would show it.
    #[must_use]
    pub fn html(&self) -> String {
        let title = [Some(&*self.title), self.site()].into_iter().flatten();
        format!(
            include_str!("page.html"),
            language = escaped(&self.language),
            title = escaped(&title.collect::<Vec<_>>().join(" · ")),
            style = include_str!("style.css"),
            more_style = if self.listing.is_some() { include_str!("sessions.css") } else { "" },
            site = self.site().unwrap_or_default(),
            content = self.content(),
        )
    }
}

impl Style {
    /// The page of this `kind`, in English. If the application's advice refused with a text of its
    /// own, such as "Too many tries", that is `own_message` and replaces the guard's message. A login leads back to
    /// `next`, or else to the start page.
    pub(crate) fn page(
        &self,
        kind: PageKind,
        reader: &Reader,
        own_message: Option<&str>,
        next: Option<&str>,
    ) -> Page {
        let (title, message) = words::of(kind);
        let mut message = own_message.unwrap_or(message).to_owned();
        // A refused POST usually never reached its handler, and the page can say so. But `after` advice can refuse,
        // and the store can fail, when the handler has already run. So the pages for those two reasons do not say
        // that nothing was submitted.
        let is_unsent = reader.is_submission
            && !matches!(kind, PageKind::Refused(Reason::Advice | Reason::StoreUnavailable));
        if is_unsent && matches!(kind, PageKind::Reload | PageKind::Refused(_)) {
            message.push_str(" Nothing was submitted.");
        }
        let start = format!("{}/", self.base_path);
        // An empty link loads the address bar's URL again.
        let here = String::new();
        let (button, link) = match (kind, &self.login_url) {
            (PageKind::FormNotSent, _) => ("Back to the form", start),
            (PageKind::Waiting | PageKind::Reload, _) => {
                ("Continue", if reader.is_background { here } else { start })
            }
            (PageKind::Refused(reason), Some(login)) if words::asks_to_sign_in(reason) => (
                if reason == Reason::NotFresh { "Sign in" } else { "Sign in again" },
                login.replace("{next}", &as_parameter(next.unwrap_or(&start))),
            ),
            (PageKind::Refused(Reason::CrossSite), _) if let Some(next) = next => {
                ("Continue", next.into())
            }
            (PageKind::Refused(Reason::StoreUnavailable), _) if !reader.is_submission => {
                ("Try again", here)
            }
            (PageKind::Refused(_) | PageKind::Sessions, _) => ("Go to the start page", start),
        };
        Page {
            kind,
            site: reader.site.as_deref().map(Into::into),
            languages: reader.languages(),
            is_unsent,
            language: "en".into(),
            title: title.into(),
            message,
            button: button.into(),
            link,
            reference: None,
            listing: None,
            labels: Labels::default(),
        }
    }

    pub(crate) fn show(&self, status: StatusCode, page: &Page) -> Response<String> {
        let html = self.on_page.as_ref().map_or_else(|| page.html(), |hook| hook(page));
        own_response(status, "text/html; charset=utf-8", html)
    }
}

/// Encodes `text` as the value of a URL's parameter: `/a?b=1` gives `%2Fa%3Fb%3D1`.
fn as_parameter(text: &str) -> String {
    percent::encoded(text, |byte| byte.is_ascii_alphanumeric() || b"-._~".contains(&byte))
}

/// Escapes `text` for HTML, where it may stand between tags or in an attribute with double quotes.
fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}
