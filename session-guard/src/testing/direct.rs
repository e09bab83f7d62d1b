use crate::advice::{FromExchange, Options, PutTheGuardAttributeFirst, Sessions};
use crate::gate::{Exchange, Guard, Hooks};
use crate::settings::Config;
use crate::store::{Opened, SessionMap};

/// The argument that a guard attribute puts first in a handler, for calling it directly.
/// It also makes a [`Sessions`].
///
/// It stands for an anonymous `GET /`, under a guard that nothing else uses.
///
/// ```
/// # #[cfg(feature = "axum")] {
/// #[session_guard::guard_get]
/// fn greet(name: &str) -> String {
///     format!("hello, {name}")
/// }
///
/// assert_eq!(greet(session_guard::testing::checked(), "demo"), "hello, demo");
/// # }
/// ```
#[must_use]
pub fn checked<T: Argument>() -> T {
    T::anonymous()
}

pub trait Argument {
    fn anonymous() -> Self;
}

impl<P: Options> Argument for PutTheGuardAttributeFirst<P> {
    fn anonymous() -> Self {
        anonymous()
    }
}

impl Argument for Sessions {
    fn anonymous() -> Self {
        anonymous()
    }
}

fn anonymous<T: FromExchange>() -> T {
    let guard = Guard::new(Config::default(), Opened::Memory(SessionMap::new()), Hooks::default());
    let guard = guard.expect("the default settings are valid");
    let request = http::Request::new(());
    T::from_exchange(&Exchange::anonymous(&guard, &request), &request)
        .expect("no check refuses a visitor")
}
