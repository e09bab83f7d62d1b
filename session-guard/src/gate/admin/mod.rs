//! What an operator can have a guard do. The program `session-guard` does it on a guard of its own, or sends it to
//! a running server's [socket].

#[cfg(unix)]
pub(crate) mod socket;

use super::{Guard, SessionInfo, Stats};
use crate::base::error::StoreError;
use crate::session::Stored;
use std::fmt::Write;
use std::time::SystemTime;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Order {
    List { user: String },
    EndUser { user: String },
    EndTag { tag: String },
    EndEverybody,
    Stats,
}

/// The lines to print, or why the order has failed.
pub(crate) type Outcome = Result<String, String>;

impl Order {
    pub(crate) async fn carry_out(&self, guard: &Guard) -> Outcome {
        let failed = |error: StoreError| error.to_string();
        let may_have_wrong_name =
            *self != Self::Stats && !has_sessions(guard).await.map_err(failed)?;
        // An ending is carried out all the same, since a session that seems to have timed out may still pass on
        // another server.
        let lines = self.lines(guard).await.map_err(failed)?;
        if may_have_wrong_name { Err(no_sessions(guard)) } else { Ok(lines) }
    }

    async fn lines(&self, guard: &Guard) -> Result<String, StoreError> {
        let ended = |count| format!("ended {}\n", counted(count));
        Ok(match self {
            Self::List { user } => list(&guard.sessions_of(user).await?),
            Self::EndUser { user } => ended(guard.end_sessions_of(user).await?),
            Self::EndTag { tag } => ended(guard.end_tagged(tag).await?),
            Self::EndEverybody => {
                guard.end_everybody().await?;
                "ended every session\n".into()
            }
            Self::Stats => stats(guard.stats().await?),
        })
    }
}

/// Whether the store has any live session under the guard's name. With a wrong `SESSION_GUARD_COOKIE` or a
/// mistyped URL it has none, and `end` would report 0 sessions as if all were well.
pub(crate) async fn has_sessions(guard: &Guard) -> Result<bool, StoreError> {
    let gate = &guard.0;
    let mut cursor = Some(Vec::new());
    while let Some(at) = cursor {
        let (found, next) = gate.store.backend().scan(at).await?;
        cursor = next;
        if Stored::sessions(&found).any(|(_, session)| session.is_live(gate.config(), gate.now())) {
            return Ok(true);
        }
    }
    Ok(false)
}

pub(crate) fn no_sessions(guard: &Guard) -> String {
    format!(
        "the store has no session at all under the name `{}`. Unless nobody has one, give SESSION_GUARD_STORE, \
         SESSION_GUARD_COOKIE and SESSION_GUARD_NAMESPACE as the application has them",
        guard.0.config().name_in_store()
    )
}

pub(crate) fn counted(sessions: usize) -> String {
    format!("{sessions} session{}", if sessions == 1 { "" } else { "s" })
}

fn list(sessions: &[SessionInfo]) -> String {
    let ago = |time: SystemTime| match time.elapsed().unwrap_or_default().as_secs() / 60 {
        minutes @ ..120 => format!("{minutes} min ago"),
        minutes @ ..2880 => format!("{} h ago", minutes / 60),
        minutes => format!("{} days ago", minutes / 1440),
    };
    let mut lines = String::from("key\taddress\tmoved to\tbrowser\tsystem\tlogged in\tlast seen\n");
    for session in sessions {
        let [address, moved_to] = [session.address, session.moved_to]
            .map(|address| address.map_or("-".into(), |address| address.to_string()));
        let browser = session.browser.unwrap_or("-");
        let system = session.system.unwrap_or("-");
        // Writing to a string cannot fail.
        let _ = writeln!(
            lines,
            "{}\t{address}\t{moved_to}\t{browser}\t{system}\t{}\t{}",
            session.key,
            ago(session.created),
            ago(session.last_seen)
        );
    }
    lines
}

fn stats(Stats { sessions, visitors, unnamed, named, bytes }: Stats) -> String {
    let bytes = bytes.map_or("-".into(), |bytes| bytes.to_string());
    format!(
        "sessions\t{sessions}\nvisitors\t{visitors}\nunnamed\t{unnamed}\nnamed\t{named}\nbytes\t{bytes}\n"
    )
}
