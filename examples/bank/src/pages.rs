//! The bank's HTML. Every text that comes from outside is escaped here.

mod sessions;

use std::fmt::{self, Display, Write};

pub use sessions::{SessionRow, sessions};

/// Where a failed login is sent, so that [`login`] says so.
pub const LOGIN_FAILED: &str = "/?failed";

/// The login form, for a request with this query string.
#[must_use]
pub fn login(query: Option<&str>) -> String {
    let alert =
        if query == Some("failed") { r#"<p role="alert">Wrong user or password.</p>"# } else { "" };
    page(
        "Log in",
        &format!(
            r#"{alert}
<form method="post" action="/login">
<label>User <input name="user" autocomplete="username" autocapitalize="none" required autofocus></label>
<label>Password <input name="password" type="password" autocomplete="current-password" required></label>
<button>Log in</button>
</form>
<p class="quiet">Try <code>demo</code> or <code>other</code>, with the password <code>secret</code>.</p>"#
        ),
    )
}

/// A customer's balance, with the forms to transfer and to log out.
#[must_use]
pub fn account(user: &str, balance: u64) -> String {
    account_above(user, balance, "")
}

/// [`account`], for a bank that also serves [`sessions()`].
#[must_use]
pub fn account_with_sessions(user: &str, balance: u64) -> String {
    account_above(user, balance, r#"<p><a href="/sessions">Your sessions</a></p>"#)
}

fn account_above(user: &str, balance: u64, links: &str) -> String {
    let user = Escaped(user);
    page(
        "Your account",
        &format!(
            r#"<p class="quiet fact">user: {user}</p>
<p class="balance fact">balance: {balance}</p>
<form method="post" action="/transfer">
<label>Amount <input name="amount" type="number" min="1" required></label>
<button>Transfer</button>
</form>
<form method="post" action="/logout"><button class="plain">Log out</button></form>{links}"#
        ),
    )
}

/// Says why a request could not be carried out.
#[must_use]
pub fn problem(message: &str) -> String {
    let message = Escaped(message);
    page(
        "That did not work",
        &format!(
            r#"<p role="alert">{message}</p>
<p><a href="/account">Back to your account</a></p>"#
        ),
    )
}

/// Who is logged in. This one is plain text, not HTML.
#[must_use]
pub fn whoami(user: Option<&str>) -> String {
    user.map_or_else(|| "anonymous\n".to_owned(), |user| format!("user: {user}\n"))
}

/// Gives the guard's own pages the bank's look.
pub fn with_its_look(guard: session_guard::Builder) -> session_guard::Builder {
    guard.on_page(|page| frame(&Escaped(page.title()).to_string(), &page.content()))
}

fn page(title: &str, content: &str) -> String {
    frame(title, &format!("<h1>{title}</h1>\n{content}"))
}

fn frame(title: &str, content: &str) -> String {
    let style = include_str!("style.css");
    // The empty icon stops browsers from asking for /favicon.ico.
    format!(
        r#"<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>{title} · Example Bank</title>
<style>{style}</style>
<main>
<header>Example Bank</header>
{content}
</main>
</html>
"#
    )
}

struct Escaped<'a>(&'a str);

impl Display for Escaped<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.chars().try_for_each(|c| match c {
            '&' | '<' | '>' | '"' | '\'' => write!(f, "&#{};", u32::from(c)),
            _ => f.write_char(c),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn typed_text_cannot_become_markup() {
        let typed = r#"<b a="'">&é"#;
        for html in [account(typed, 1), problem(typed)] {
            assert!(html.contains("&#60;b a=&#34;&#39;&#34;&#62;&#38;é"), "{html}");
        }
    }

    #[test]
    fn the_form_mentions_a_failure_only_after_one() {
        let (_, query) = LOGIN_FAILED.split_once('?').unwrap();
        assert!(login(Some(query)).contains("Wrong user or password"));
        assert!(!login(None).contains("Wrong user or password"));
    }
}
