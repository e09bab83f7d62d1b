//! A session as the application is shown it.

use crate::base::event::SessionKey;
use crate::base::time::{Now, Seconds};
use crate::session::Session;
use std::net::IpAddr;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

/// One of a user's sessions.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SessionInfo {
    /// What to end it by.
    pub key: SessionKey,
    /// Where it logged in from.
    pub address: Option<IpAddr>,
    /// Where it last moved to, if it has moved since.
    pub moved_to: Option<IpAddr>,
    /// The browser's family, such as `Firefox`, if it is a common one.
    pub browser: Option<&'static str>,
    /// The operating system's family, such as `Android`, if it is a common one.
    pub system: Option<&'static str>,
    /// When it logged in.
    pub created: SystemTime,
    /// When it last made a request. In a shared store or after a crash, this may lag by a minute.
    pub last_seen: SystemTime,
    /// Whether it is the session of the request that asked.
    pub is_current: bool,
}

impl SessionInfo {
    pub(in crate::gate) fn new(session: &Session, current: Option<u64>, now: Now) -> Self {
        // Stored times are rounded up, and must not be shown as being in the future.
        let time =
            |seconds: Seconds| UNIX_EPOCH + Duration::from_secs(seconds.min(now.passed).into());
        let is_current = current == Some(session.key);
        Self {
            key: SessionKey(session.key),
            address: session.networks.home,
            moved_to: session.networks.moved_to(),
            browser: session.agent.browser_name(),
            system: session.agent.system_name(),
            created: time(session.created),
            // The request that asks is stored only with its response.
            last_seen: time(if is_current { now.passed } else { session.seen.get() }),
            is_current,
        }
    }
}
