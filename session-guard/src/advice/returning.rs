//! `#[on_login]` and `#[on_issue]`, and telling success from failure in what a function returns.

use super::Returned;
use crate::base::log::Notice;
use crate::gate::{Exchange, Guard, current, users};
use crate::session::Note;
use crate::wire::sent::Token;
use crate::wire::token;
use std::fmt::Display;
use std::sync::Arc;

/// One layer of a returned value. Method resolution tries this before [`Infallible`].
pub trait Fallible<'a> {
    type Inside: ?Sized;

    /// `None` for a failure.
    fn inside(&self) -> Option<&'a Self::Inside>;
}

macro_rules! fallible {
    ($([$($generic:tt)*] $ty:ty => $inside:ty, $open:expr;)*) => {$(
        impl<'a, $($generic)*> Fallible<'a> for &Returned<'a, $ty> {
            type Inside = $inside;

            fn inside(&self) -> Option<&'a $inside> {
                let open: fn(&'a $ty) -> Option<&'a $inside> = $open;
                open(self.0)
            }
        }
    )*};
}

fallible! {
    [T, E] Result<T, E> => T, |result| result.as_ref().ok();
    [T] Option<T> => T, Option::as_ref;
    [] bool => bool, |flag| flag.then_some(flag);
    [T: ?Sized] &T => T, |reference| Some(*reference);
}

pub trait Infallible<'a, T: ?Sized> {
    fn inside(&self) -> Option<&'a T>;
}

impl<'a, T: ?Sized> Infallible<'a, T> for Returned<'a, T> {
    fn inside(&self) -> Option<&'a T> {
        Some(self.0)
    }
}

/// Gives the application's closure the type of its parameter.
pub fn apply<'a, T: ?Sized, R>(value: &'a T, closure: impl FnOnce(&'a T) -> R) -> R {
    closure(value)
}

#[diagnostic::on_unimplemented(
    message = "a success of type `{Self}` may still mean a wrong password",
    label = "this would name the user whatever the value is",
    note = "give a closure that reads it, and return `None` for a failure: `user = |outcome| outcome.user_id()`",
    note = "if every success does mean a right password, say so with a closure that ignores it: `user = |_| form.name`"
)]
pub trait SaysNothing {}

impl SaysNothing for () {}
impl SaysNothing for bool {}

pub fn says_nothing<T: SaysNothing + ?Sized>(_: &T) {}

pub struct User(String);

impl User {
    pub fn named(name: &(impl Display + ?Sized)) -> Option<Self> {
        Some(Self(name.to_string()))
    }
}

/// `None` if the function failed.
#[allow(clippy::needless_pass_by_value)]
pub fn login_returned(user: Option<User>) {
    static SAID: Notice = Notice::new();
    let Some(exchange) = in_request(&SAID, "on_login", "set_user") else { return };
    exchange.notes.add(Note::PasswordChecked);
    if let Some(User(name)) = user {
        exchange.notes.add(Note::NamedUser(users::digest(exchange.gate(), name)));
    }
}

/// The function or method that makes tokens, and what the application declares of them.
#[derive(Clone, Copy)]
pub struct Maker {
    pub name: &'static str,
    pub lasts: Option<u32>,
    pub is_refresh: bool,
}

/// `tokens` is `None` if the function failed.
pub fn issue_returned(tokens: Option<Vec<Vec<u8>>>, maker: Maker) {
    static SAID: Notice = Notice::new();
    let by_hand = if maker.is_refresh { "issue_refresh" } else { "issue" };
    let Some(exchange) = in_request(&SAID, "on_issue", by_hand) else { return };
    for token in tokens.into_iter().flatten() {
        issue(&exchange, &token, maker);
    }
}

pub(super) fn issue(exchange: &Exchange, text: &[u8], maker: Maker) {
    let Maker { name, lasts, is_refresh } = maker;
    if let Some(id) = token::id(exchange.gate().config().hashing(), text) {
        exchange.notes.add(Note::IssuedToken(Token { id, lasts, maker: name.into(), is_refresh }));
    }
}

fn in_request(said: &Notice, attribute: &str, by_hand: &str) -> Option<Arc<Exchange>> {
    let exchange = current::get();
    if exchange.is_none() && said.is_pending() && Guard::switched_off().is_none() {
        said.warn(format_args!(
            "an `#[{attribute}]` function ran outside a request's own task, so it did nothing. On another thread or task, call `Sessions::{by_hand}`"
        ));
    }
    exchange
}
