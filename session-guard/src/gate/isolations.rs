//! Which [`Isolation`] each of the application's pages has, as far as this server has seen. The guard's own redirects
//! and pages copy that. Sending a policy always would break the applications that have none.
//!
//! Only a browser with a key goes on after a move, so nothing is kept unless `browser_key` or `device` is on.

use crate::settings::Settings;
use crate::wire::head::{Headers, RequestHead};
use crate::wire::isolation::Isolation;
use http::Uri;
use http::header::{CONTENT_TYPE, REFERER};
use parking_lot::Mutex;
use std::hash::{BuildHasher, RandomState};
use std::sync::atomic::{AtomicU16, Ordering::Relaxed};

const PAGES: usize = 4096;

/// The hash of a page's path.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct PageKey(u32);

/// One page, and its policies.
type Entry = Mutex<Option<(PageKey, Isolation)>>;

pub(super) struct Isolations {
    /// A page takes the place of an earlier one whose hash leads to the same entry.
    pages: Box<[Entry]>,
    /// One bit for each kind of isolation that any page has had, by its number.
    kinds: AtomicU16,
    hasher: RandomState,
}

impl Isolations {
    pub(super) fn new(settings: &Settings) -> Option<Box<Self>> {
        (settings.browser_key || settings.device).then(|| {
            let pages = (0..PAGES).map(|_| Entry::default()).collect();
            Box::new(Self { pages, kinds: 0.into(), hasher: RandomState::new() })
        })
    }

    /// `None` if the request is for no page.
    #[inline(never)]
    pub(super) fn key_of(&self, head: &impl RequestHead) -> Option<PageKey> {
        head.wants_html().then(|| self.key(head.path()))
    }

    #[inline(never)]
    pub(super) fn learn(&self, page: PageKey, status: u16, headers: &impl Headers) {
        let is_html =
            |line: &[u8]| line.starts_with(b"text/html") || line.starts_with(b"application/xhtml");
        if status == 200 && headers.lines(&CONTENT_TYPE).any(is_html) {
            let isolation = Isolation::of(headers);
            *self.entry(page).lock() = Some((page, isolation));
            self.kinds.fetch_or(1 << isolation.number(), Relaxed);
        }
    }

    /// A link gets that of the page which it asks for, so that a popup fares as it would without the guard. A form gets
    /// that of the page which it is on, since its user may have to go back there. If the one is not known, the other
    /// will do, or else the one that all pages have had.
    pub(super) fn for_request(&self, head: &impl RequestHead, base_path: &str) -> Isolation {
        let Some(target) = self.key_of(head) else { return Isolation::default() };
        let of_referrer = || {
            let url = Uri::try_from(head.lines(&REFERER).next()?).ok()?;
            let is_own = head.fetch_site() == Some(b"same-origin");
            self.known(self.key(url.path().strip_prefix(base_path).filter(|_| is_own)?))
        };
        let of_all = || {
            let kinds = self.kinds.load(Relaxed);
            Isolation::from_number(kinds.trailing_zeros() as usize)
                .filter(|_| kinds.is_power_of_two())
        };
        let known = if head.is_safe() {
            self.known(target).or_else(of_referrer)
        } else {
            of_referrer().or_else(|| self.known(target))
        };
        known.or_else(of_all).unwrap_or_default()
    }

    fn known(&self, page: PageKey) -> Option<Isolation> {
        let (key, isolation) = (*self.entry(page).lock())?;
        (key == page).then_some(isolation)
    }

    fn key(&self, path: &str) -> PageKey {
        let [a, b, c, d, ..] = self.hasher.hash_one(path).to_le_bytes();
        PageKey(u32::from_le_bytes([a, b, c, d]))
    }

    fn entry(&self, page: PageKey) -> &Entry {
        &self.pages[page.0 as usize % PAGES]
    }
}
