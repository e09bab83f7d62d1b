//! What every other level uses. It knows nothing of HTTP messages or sessions.

pub(crate) mod address;
pub(crate) mod clock;
pub(crate) mod error;
pub(crate) mod event;
pub(crate) mod log;
pub(crate) mod moves;
pub(crate) mod rare;
pub(crate) mod reason;
pub(crate) mod secret;
pub(crate) mod time;
pub(crate) mod wait;
