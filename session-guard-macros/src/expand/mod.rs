//! Code generation.

mod advice;
mod body;
mod builder;
mod handler;
mod init;
mod pointcut;
mod returning;
mod rustdoc;
mod weaver;

pub(crate) use handler::expand as handler;
pub(crate) use init::expand as init;
pub(crate) use pointcut::expand as pointcut;

pub(crate) use returning::{on_issue, on_login};

use proc_macro2::{Ident, Span, TokenStream, TokenTree};
use quote::quote;

/// A local that the user's code can neither see nor shadow.
///
/// Hygiene does not cover items: `let check` would be a pattern for the unit struct that actix-web
/// makes of a handler named `check`. Hence the prefix.
fn local(name: &str) -> Ident {
    Ident::new(&format!("__session_guard_{name}"), Span::mixed_site())
}

/// `code`, or one error that names the Cargo feature which it needs.
fn with_feature(private: &TokenStream, feature: &str, code: &TokenStream) -> TokenStream {
    let check = quote::format_ident!("with_{}", feature.replace('-', "_"));
    let message = format!("enable session-guard's `{feature}` feature in Cargo.toml");
    quote!(#private::#check!(#message, #code))
}

fn mentions(tokens: TokenStream, name: &Ident) -> bool {
    tokens.into_iter().any(|tree| match tree {
        TokenTree::Ident(ident) => ident == *name,
        TokenTree::Group(group) => mentions(group.stream(), name),
        _ => false,
    })
}
