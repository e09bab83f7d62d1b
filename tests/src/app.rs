//! The scripted application. It knows no framework.
//!
//! Every route does the same thing: it reports the `Cookie` lines it was given, and answers with
//! the status and headers that the request dictates. A test can so play any session library,
//! careful or careless. Routes differ only in their attribute:
//!
//! | Route, for any method | Attribute |
//! |---|---|
//! | `/open` | none |
//! | `/public` | `guard_get(public)` |
//! | `/account` | `guard_get` |
//! | `/callback` | `guard_get(login)` |
//! | `/contact` | `guard_post(public)` |
//! | `/transfer` | `guard_post` |
//! | `/webhook` | `guard_post(allow_cross_site)` |
//! | `/password` | `guard_post(fresh = "5m")` |
//! | `/payee` | `guard_post(strict)` |
//! | `/login` | `guard_post(login)` |
//! | `/logout` | `on_invalidate` |

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use session_guard::{SessionInfo, Sessions, StoreError, on_issue, on_login};

use crate::barrier;

/// Every route is served under each of these, for the tests of cookie paths.
pub const MOUNTS: [&str; 3] = ["", "/shop", "/shop/aisle"];

/// Request header: the status to answer with.
pub(crate) const STATUS: &str = "x-status";
/// Request header prefix: `x-answer-NAME` is sent back as `NAME`.
pub(crate) const ANSWER: &str = "x-answer-";
/// Response header: present when a handler's body made the response.
pub(crate) const RAN: &str = "x-ran";
/// Response header: one per `Cookie` line, in brackets so that its outer spaces survive.
pub(crate) const SAW: &str = "x-saw";

/// Response header: one per `Authorization` line.
pub const SAW_TOKEN: &str = "x-saw-token";

/// Request header: a call on [`Sessions`], as in [`call`]. Response header: its results, a line each.
pub(crate) const SESSIONS: &str = "x-sessions";

/// Request header: a call that is made after any barrier.
pub(crate) const LATE: &str = "x-sessions-late";

/// Header lines with lower-case names.
pub type Headers = Vec<(String, Vec<u8>)>;

#[derive(Clone, Default)]
pub struct App {
    runs: Arc<AtomicUsize>,
    sessions: Option<Sessions>,
}

impl App {
    /// How often a handler's body has run.
    pub fn runs(&self) -> usize {
        self.runs.load(Ordering::SeqCst)
    }

    /// A copy for one request, with its extractor. There is none where the gate is missing.
    pub(crate) fn with(&self, sessions: Option<Sessions>) -> Self {
        Self { sessions, ..self.clone() }
    }

    /// The body of every handler.
    pub async fn answer(&self, mut request: Headers) -> (u16, Headers) {
        request.sort_by_key(|(name, _)| name == LATE);
        self.runs.fetch_add(1, Ordering::SeqCst);
        let mut status = 200;
        let mut headers = vec![(RAN.to_owned(), b"yes".to_vec())];
        for (name, value) in request {
            match name.as_str() {
                "cookie" => headers.push((SAW.into(), [b"[", &*value, b"]"].concat())),
                STATUS => status = str::from_utf8(&value).unwrap().parse().unwrap(),
                SESSIONS | LATE => {
                    let sessions = self.sessions.as_ref().expect("the `Sessions` extractor");
                    let Ok(results) = call(sessions, str::from_utf8(&value).unwrap()).await else {
                        return (503, headers);
                    };
                    headers.extend(results.into_iter().map(|line| (SESSIONS.into(), line.into())));
                }
                "authorization" => headers.push((SAW_TOKEN.into(), value)),
                barrier::HEADER => barrier::wait(&value).await,
                other => headers.extend(other.strip_prefix(ANSWER).map(|n| (n.into(), value))),
            }
        }
        (status, headers)
    }
}

/// `order` is the name of a method of [`Sessions`] or of its guard, then the arguments.
async fn call(sessions: &Sessions, order: &str) -> Result<Vec<String>, StoreError> {
    let guard = sessions.guard();
    let rows = |list: Vec<SessionInfo>| list.iter().map(row).collect();
    Ok(match order.split(' ').collect::<Vec<_>>()[..] {
        ["set_user", user] => {
            sessions.set_user(user);
            Vec::new()
        }
        ["authenticate", user, password] => vec![authenticate(user, password).await.to_string()],
        ["issue", token] => {
            sessions.issue(token);
            Vec::new()
        }
        ["issue_for", token, seconds] => {
            sessions.issue_for(token, Duration::from_secs(seconds.parse().unwrap()));
            Vec::new()
        }
        ["issue_refresh", token, seconds] => {
            sessions.issue_refresh(token, Duration::from_secs(seconds.parse().unwrap()));
            Vec::new()
        }
        ["pair", access, refresh] => vec![pair(access, refresh).0],
        ["declared_pair", access, refresh] => vec![declared_pair(access, refresh).0],
        ["refresh_token", token] => vec![refresh_token(token)],
        ["renamed_refresh_token", token] => vec![renamed_refresh_token(token)],
        ["tag", text] => {
            sessions.tag(text);
            Vec::new()
        }
        ["end_tagged", text] => vec![guard.end_tagged(text).await?.to_string()],
        ["ended"] => {
            sessions.ended().await;
            vec!["ended".into()]
        }
        ["list"] => rows(sessions.list().await?),
        ["end", key] => vec![sessions.end(key.parse().unwrap()).await?.to_string()],
        ["end_others"] => vec![sessions.end_others().await?.to_string()],
        ["end_all"] => vec![sessions.end_all().await?.to_string()],
        ["sessions_of", user] => rows(guard.sessions_of(user).await?),
        ["end_session_of", user, key] => {
            vec![guard.end_session_of(user, key.parse().unwrap()).await?.to_string()]
        }
        ["end_sessions_of", user] => vec![guard.end_sessions_of(user).await?.to_string()],
        ["end_everybody"] => guard.end_everybody().await.map(|()| Vec::new())?,
        _ => panic!("no such call: {order}"),
    })
}

#[on_login(user = user)]
async fn authenticate(user: &str, password: &str) -> bool {
    std::future::ready(()).await;
    password == "secret"
}

#[on_issue]
fn pair(access: &str, refresh: &str) -> (String, String) {
    (access.into(), refresh.into())
}

#[on_issue(token = |pair| &pair.0, lasts = "1h")]
#[on_issue(refresh, token = |pair| &pair.1, lasts = "30d")]
fn declared_pair(access: &str, refresh: &str) -> (String, String) {
    (access.into(), refresh.into())
}

#[on_issue(refresh)]
fn refresh_token(token: &str) -> String {
    token.into()
}

/// [`refresh_token`], as a later version of the application calls it.
#[on_issue(refresh)]
fn renamed_refresh_token(token: &str) -> String {
    token.into()
}

fn row(session: &SessionInfo) -> String {
    let seconds = |time: SystemTime| time.duration_since(UNIX_EPOCH).unwrap().as_secs();
    let row = serde_json::json!({
        "key": session.key.to_string(),
        "address": session.address,
        "moved_to": session.moved_to,
        "browser": session.browser,
        "system": session.system,
        "created": seconds(session.created),
        "last_seen": seconds(session.last_seen),
        "is_current": session.is_current,
    });
    row.to_string()
}
