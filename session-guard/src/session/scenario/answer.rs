//! The second column of a table: what the application does. An empty one is a plain 200.
//!
//! | Word | Meaning |
//! |---|---|
//! | `401` | The status |
//! | `id=b`, `id=b;Path=/shop;Max-Age=60`, `id=` | It sets or deletes a cookie, by default with `Path=/` |
//! | `token:t`, `token:t/900` | It issues a token, for that many seconds. `pass:` is the same from another function |
//! | `refresh:r1` | It issues a declared refresh token |
//! | `user:ann`, `tag:x` | It names the user, or tags the session |
//! | `checked` | An `#[on_login]` function has returned |
//! | `sessions`, `end_others` | It takes `Sessions`, or calls that method |
//! | `late` | The body of its login handler began after another login |
//! | `name:value` | Any other header |

use super::digest;
use crate::base::secret::Purpose;
use crate::session::{Note, Notes};
use crate::wire::sent::Token;
use http::header::SET_COOKIE;
use http::{HeaderName, Response};

/// Returns the response, and adds to `notes` what the handler has done.
pub(super) fn parse(text: &str, notes: &mut Notes) -> Response<String> {
    let mut response = Response::new(String::new());
    for word in text.split_whitespace() {
        match (word, word.split_once(':')) {
            ("checked", _) => notes.add(Note::PasswordChecked),
            ("sessions", _) => notes.add(Note::TookSessions),
            ("end_others", _) => notes.add(Note::EndedOthers),
            ("late", _) => notes.add(Note::LoginBeganLate),
            (_, Some(("user", name))) => notes.add(Note::NamedUser(digest(Purpose::User, name))),
            (_, Some(("tag", text))) => notes.add(Note::Tagged(digest(Purpose::Tag, text))),
            (_, Some((maker @ ("token" | "pass" | "refresh"), text))) => {
                notes.add(Note::IssuedToken(token(maker, text)));
            }
            (_, Some((name, value))) => {
                let name: HeaderName = name.parse().unwrap();
                response.headers_mut().append(name, value.parse().unwrap());
            }
            _ if word.contains('=') => {
                let path = if word.contains("Path=") { "" } else { ";Path=/" };
                response.headers_mut().append(SET_COOKIE, format!("{word}{path}").parse().unwrap());
            }
            _ => *response.status_mut() = word.parse().unwrap(),
        }
    }
    response
}

fn token(maker: &str, text: &str) -> Token {
    let (text, lasts) = text.split_once('/').unwrap_or((text, ""));
    Token {
        id: digest(Purpose::Id, text),
        lasts: lasts.parse().ok(),
        maker: maker.to_owned().into(),
        is_refresh: maker == "refresh",
    }
}
