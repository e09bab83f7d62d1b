//! `#[on_invalidate(id = ..)]`.

use crate::gate::{Guard, users};
use crate::store::SessionMap;
use crate::wire::cookie::spelling;
use std::fmt::Display;

/// The ID, taken before the function can move or change it.
pub struct Ending(String);

impl Ending {
    pub fn new(id: &(impl Display + ?Sized)) -> Self {
        Self(id.to_string())
    }

    /// The function has no request to say whose ID it is, so it ends under every guard.
    pub async fn end(self) {
        for guard in Guard::all() {
            let id = spelling::id(guard.0.config().hashing(), self.0.as_bytes());
            // The function has returned, so only the event can tell of a fault.
            let _ = users::end_by_id(&guard.0, id).await;
        }
        // The application may use the global map with no guard on it.
        SessionMap::global().remove_from_memory(&self.0).await;
    }
}

/// Tells a `Result` from any other value, by which `succeeded` method resolution finds first.
/// That works through type aliases, which a macro cannot see.
pub struct Returned<'a, T: ?Sized>(pub &'a T);

pub trait AnyResult {
    fn succeeded(&self) -> bool;
}

impl<T, E> AnyResult for &Returned<'_, Result<T, E>> {
    fn succeeded(&self) -> bool {
        self.0.is_ok()
    }
}

pub trait AnyValue {
    fn succeeded(&self) -> bool {
        true
    }
}

impl<T> AnyValue for Returned<'_, T> {}
