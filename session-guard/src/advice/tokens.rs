//! The tokens in a value of any type. Method resolution tries these traits in order.

use super::Returned;
use std::fmt::Display;

fn text(token: impl Display) -> Vec<u8> {
    token.to_string().into()
}

pub trait TextToken {
    fn tokens(&self) -> Vec<Vec<u8>>;
}

impl<T: Display + ?Sized> TextToken for &&&Returned<'_, T> {
    fn tokens(&self) -> Vec<Vec<u8>> {
        vec![text(self.0)]
    }
}

pub trait ByteToken {
    fn tokens(&self) -> Vec<Vec<u8>>;
}

impl<T: AsRef<[u8]> + ?Sized> ByteToken for &&Returned<'_, T> {
    fn tokens(&self) -> Vec<Vec<u8>> {
        vec![self.0.as_ref().into()]
    }
}

pub trait TupleOfTokens {
    fn tokens(&self) -> Vec<Vec<u8>>;
}

impl<A: Display, B: Display> TupleOfTokens for &Returned<'_, (A, B)> {
    fn tokens(&self) -> Vec<Vec<u8>> {
        vec![text(&self.0.0), text(&self.0.1)]
    }
}

impl<A: Display, B: Display, C: Display> TupleOfTokens for &Returned<'_, (A, B, C)> {
    fn tokens(&self) -> Vec<Vec<u8>> {
        vec![text(&self.0.0), text(&self.0.1), text(&self.0.2)]
    }
}

pub trait ListOfTokens<T: ?Sized> {
    fn list(&self) -> &T;

    fn tokens(&self) -> Vec<Vec<u8>>
    where
        T: List,
    {
        self.list().texts()
    }
}

impl<T: ?Sized> ListOfTokens<T> for Returned<'_, T> {
    fn list(&self) -> &T {
        self.0
    }
}

#[diagnostic::on_unimplemented(
    message = "`{Self}` is no token",
    note = "say where the token is, as in `token = |pair| [&pair.access, &pair.refresh]`",
    note = "a token has `Display` or is bytes. Several go in an array, a `Vec` or a tuple"
)]
pub trait List {
    fn texts(&self) -> Vec<Vec<u8>>;
}

macro_rules! lists {
    ($([$($generic:tt)*] $list:ty),*) => {$(
        #[diagnostic::do_not_recommend]
        impl<T: Display, $($generic)*> List for $list {
            fn texts(&self) -> Vec<Vec<u8>> {
                self.iter().map(text).collect()
            }
        }
    )*};
}

lists!([] [T], [] Vec<T>, [const N: usize] [T; N]);
