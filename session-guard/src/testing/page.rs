use crate::base::event::Reference;
use crate::wire::pages::sessions::{Listing, PATH, Row};
use crate::wire::pages::{Page, PageKind, Reader, Style};
use http::header::{ACCEPT, ACCEPT_LANGUAGE, HOST};
use http::{Method, Request};
use std::fmt::Display;
use std::time::Duration;

/// Makes a [`Page`], to test a hook for [`Builder::on_page`](crate::Builder::on_page) without a request.
///
/// The page has the words that the guard gives it where no `login_url` is set. For others, such as
/// an advice's own message, call [`Page::saying`] on it. The sessions page lists two sessions.
///
/// ```
/// use session_guard::{Page, PageKind, testing::PageBuilder};
///
/// fn framed(page: &Page) -> String {
///     format!("<header>{}</header>{}", page.site().unwrap_or("Bank"), page.content())
/// }
///
/// let page = PageBuilder::new(PageKind::Waiting).site("bank.example").build();
/// assert!(framed(&page).starts_with("<header>bank.example</header><h1>"));
/// ```
#[derive(Debug)]
#[must_use]
pub struct PageBuilder {
    kind: PageKind,
    site: Option<String>,
    languages: Vec<String>,
    is_unsent: bool,
    reference: Option<Reference>,
}

impl PageBuilder {
    /// A page of this kind, with no site, language or reference, for a user who submitted nothing.
    pub fn new(kind: PageKind) -> Self {
        Self { kind, site: None, languages: Vec::new(), is_unsent: false, reference: None }
    }

    /// Sets [`Page::site`]. As in a request, a port is dropped, and text that is no host gives `None`.
    pub fn site(mut self, host: &str) -> Self {
        self.site = Some(host.into());
        self
    }

    /// Sets [`Page::languages`], best first. As in a request, `de-CH` becomes `de-ch`, and text that is
    /// no language tag is dropped.
    pub fn languages(mut self, tags: impl IntoIterator<Item = impl Display>) -> Self {
        self.languages = tags.into_iter().map(|tag| tag.to_string()).collect();
        self
    }

    /// Sets [`Page::is_unsent`]. It stays `false` for [`Advice`](crate::Reason::Advice) and
    /// [`StoreUnavailable`](crate::Reason::StoreUnavailable), which can come after the handler has run.
    pub fn unsent(mut self, is_unsent: bool) -> Self {
        self.is_unsent = is_unsent;
        self
    }

    /// Sets [`Page::reference`]. The number `0x3fa9_c01e` displays as `3fa9c01e`.
    pub fn reference(mut self, number: u32) -> Self {
        self.reference = Some(Reference(number));
        self
    }

    /// The page.
    ///
    /// # Panics
    ///
    /// If the site or a language has a character that no header can hold, such as a line break.
    #[must_use]
    pub fn build(self) -> Page {
        // The page is made from a request, so that a hook gets only what the guard could give it.
        let mut request = Request::builder()
            .method(if self.is_unsent { Method::POST } else { Method::GET })
            .header(ACCEPT, "text/html")
            .header(ACCEPT_LANGUAGE, self.languages.join(","));
        if let Some(site) = self.site {
            request = request.header(HOST, site);
        }
        let request = request.body(()).expect("the site and the languages must fit in a header");
        let reader = Reader::of(&request).expect("the request accepts HTML");
        let page = Style::default().page(self.kind, &reader, None, None).referring(self.reference);
        if self.kind == PageKind::Sessions { page.listing(two_sessions()) } else { page }
    }
}

fn two_sessions() -> Listing {
    let current = Row {
        key: 2,
        is_current: true,
        browser: Some("Firefox"),
        system: Some("Linux"),
        address: Some([192, 0, 2, 1].into()),
        moved_to: None,
        age: Duration::from_hours(3),
        idle: Duration::ZERO,
    };
    let other = Row {
        key: 4,
        is_current: false,
        browser: None,
        system: None,
        moved_to: Some([198, 51, 100, 7].into()),
        age: Duration::from_hours(5 * 24),
        idle: Duration::from_mins(20),
        ..current
    };
    Listing { url: PATH.into(), rows: vec![current, other], can_end: true, remark: None }
}
