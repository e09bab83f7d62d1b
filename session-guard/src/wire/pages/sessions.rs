//! The page of a user's sessions: what its request asks for, and its list as HTML. It has no script. Each button
//! posts an empty form to a URL such as `sessions?end=17`, so the gate never has to read a body.

use super::labels::{Label, Labels};
use super::{Reader, escaped};
use crate::wire::head::RequestHead;
use crate::wire::isolation::Isolation;
use std::fmt::Write;
use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

pub(crate) const PATH: &str = "/.session-guard/sessions";

/// The query of the page after a session has been ended.
pub(crate) const AFTER_ENDING: &str = "ended";

/// A request for the page.
#[derive(Clone)]
pub(crate) struct Call {
    pub(crate) order: Order,
    pub(crate) reader: Arc<Reader>,
    pub(crate) isolation: Isolation,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Order {
    Show {
        is_after_ending: bool,
    },
    /// End the session that has this key.
    End(u64),
    EndOthers,
    /// A POST that no button sends.
    Unreadable,
    WrongMethod,
}

impl Order {
    pub(crate) fn of(head: &impl RequestHead) -> Self {
        let query = head.query().unwrap_or_default();
        match (head.method(), query.strip_prefix("end=")) {
            ("GET" | "HEAD", _) => Self::Show { is_after_ending: query == AFTER_ENDING },
            ("POST", Some("others")) => Self::EndOthers,
            ("POST", key) => {
                key.and_then(|key| key.parse().ok()).map_or(Self::Unreadable, Self::End)
            }
            _ => Self::WrongMethod,
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Listing {
    /// The page's own URL, with `base_path`.
    pub(crate) url: String,
    pub(crate) rows: Vec<Row>,
    /// `false` in report mode, where a session that has ended goes on working.
    pub(crate) can_end: bool,
    /// A sentence above the list.
    pub(crate) remark: Option<Label>,
}

/// One session.
#[derive(Clone, Debug)]
pub(crate) struct Row {
    pub(crate) key: u64,
    pub(crate) is_current: bool,
    pub(crate) browser: Option<&'static str>,
    pub(crate) system: Option<&'static str>,
    pub(crate) address: Option<IpAddr>,
    pub(crate) moved_to: Option<IpAddr>,
    /// How long ago it logged in.
    pub(crate) age: Duration,
    pub(crate) idle: Duration,
}

impl Listing {
    pub(super) fn html(&self, labels: &Labels) -> String {
        // The list brings its own layout, since `on_page` may put it into a site that knows nothing of it.
        let mut html = format!(
            "<div class=\"session-guard-list\">\n<style>{}</style>\n",
            include_str!("list.css")
        );
        if let Some(remark) = self.remark {
            let _ = writeln!(html, r#"<p role="status">{}</p>"#, labels.html(remark));
        }
        html.push_str("<ul>\n");
        for row in &self.rows {
            let _ = writeln!(html, "<li>{}</li>", self.item(row, labels));
        }
        html.push_str("</ul>\n");
        if self.can_end && self.rows.len() > 1 {
            let button =
                format!(r#"<button class="button">{}</button>"#, labels.html(Label::SignOutOthers));
            let _ = writeln!(html, "{}", self.form("others", &button));
        }
        html + "</div>\n"
    }

    fn item(&self, row: &Row, labels: &Labels) -> String {
        let Row { key, .. } = row;
        let browser = row.browser.map_or_else(|| labels.html(Label::UnknownBrowser), escaped);
        let system = row.system.map(|system| format!(" · {}", escaped(system))).unwrap_or_default();
        let action = if row.is_current {
            format!("<strong>{}</strong>", labels.html(Label::ThisSession))
        } else if self.can_end {
            // A screen reader says which session a button is for.
            let label = labels.html(Label::SignOut);
            self.form(
                &key.to_string(),
                &format!(r#"<button aria-describedby="session-{key}">{label}</button>"#),
            )
        } else {
            String::new()
        };
        let facts = [
            (Label::LastActive, Some(labels.ago(row.idle))),
            (Label::SignedIn, Some(labels.ago(row.age))),
            (Label::Address, row.address.map(|address| address.to_string())),
            (Label::MovedTo, row.moved_to.map(|address| address.to_string())),
        ];
        let mut list = String::new();
        for (label, fact) in facts {
            if let Some(fact) = fact {
                let _ = write!(list, "<dt>{}</dt><dd>{fact}</dd>", labels.html(label));
            }
        }
        format!(r#"<h2 id="session-{key}">{browser}{system}</h2>{action}<dl>{list}</dl>"#)
    }

    /// Turbo and htmx must leave the form alone, since they cannot go through the page that signs after a move.
    fn form(&self, which: &str, button: &str) -> String {
        let url = escaped(&self.url);
        format!(
            r#"<form method="post" action="{url}?end={which}" data-turbo="false" hx-boost="false">{button}</form>"#
        )
    }
}

#[cfg(test)]
mod tests {
    use super::{Order, PATH};

    #[test]
    fn only_a_post_with_exactly_a_buttons_query_ends_anything() {
        let pieces = ["end=", "others", "7", "&", "-", "ended", "99999999999999999999"];
        let mut rng = fastrand::Rng::with_seed(27);
        let mut endings = 0;
        for _ in 0..5000 {
            let query: String =
                (0..rng.usize(..4)).map(|_| pieces[rng.usize(..pieces.len())]).collect();
            let method = ["GET", "POST", "PUT"][rng.usize(..3)];
            let request = http::Request::builder().method(method).uri(format!("{PATH}?{query}"));
            let which = match Order::of(&request.body(()).unwrap()) {
                Order::End(key) => key.to_string(),
                Order::EndOthers => "others".into(),
                _ => continue,
            };
            assert_eq!((method, query), ("POST", format!("end={which}")));
            endings += 1;
        }
        assert!(endings > 10, "{endings}");
    }
}
