//! The attribute macros of `session-guard`, which re-exports and documents them.
//!
//! Each attribute is a pipeline: parse the function, parse the options, validate, expand.
//! The expansion only emits calls into `session_guard::__private`.

mod expand;
mod function;
mod handler;
mod manual;
mod options;
mod pattern;
mod route;
// The library reads the parsed values. Here the grammar only checks literals.
#[allow(dead_code)]
mod settings;

use handler::Kind;
use proc_macro::TokenStream;

#[proc_macro_attribute]
pub fn on_init(options: TokenStream, item: TokenStream) -> TokenStream {
    weave(item, |item| expand::init(options.into(), item))
}

#[proc_macro_attribute]
pub fn guard_get(options: TokenStream, item: TokenStream) -> TokenStream {
    weave(item, |item| expand::handler(Kind::Get, options.into(), item))
}

#[proc_macro_attribute]
pub fn guard_post(options: TokenStream, item: TokenStream) -> TokenStream {
    weave(item, |item| expand::handler(Kind::Post, options.into(), item))
}

#[proc_macro_attribute]
pub fn on_invalidate(options: TokenStream, item: TokenStream) -> TokenStream {
    weave(item, |item| expand::handler(Kind::Invalidate, options.into(), item))
}

#[proc_macro_attribute]
pub fn on_login(options: TokenStream, item: TokenStream) -> TokenStream {
    weave(item, |item| expand::on_login(options.into(), item))
}

#[proc_macro_attribute]
pub fn on_issue(options: TokenStream, item: TokenStream) -> TokenStream {
    weave(item, |item| expand::on_issue(options.into(), item))
}

#[proc_macro_attribute]
pub fn pointcut(options: TokenStream, item: TokenStream) -> TokenStream {
    weave(item, |item| expand::pointcut(options.into(), item))
}

/// Expands to the settings grammar, so that both crates compile one definition of it.
#[doc(hidden)]
#[proc_macro]
pub fn __settings_grammar(_: TokenStream) -> TokenStream {
    settings::SOURCE.parse().unwrap_or_else(|error| unreachable!("this crate compiled it: {error}"))
}

/// Expands to one module for each page of the manual. Only rustdoc's build of the library calls it.
#[doc(hidden)]
#[proc_macro]
pub fn __manual_pages(_: TokenStream) -> TokenStream {
    let library = std::env::var_os("CARGO_MANIFEST_DIR").unwrap_or_default();
    let folder = std::path::Path::new(&library).join("../docs");
    // `cargo vendor` copies the crate without `docs/`. The rest of its documentation must still build.
    manual::modules(&folder).unwrap_or_default().into()
}

/// After an error the item is still emitted, so one mistake gives one message.
fn weave(
    item: TokenStream,
    expand: impl FnOnce(proc_macro2::TokenStream) -> syn::Result<proc_macro2::TokenStream>,
) -> TokenStream {
    match expand(item.clone().into()) {
        Ok(woven) => woven.into(),
        Err(error) => [error.into_compile_error().into(), item].into_iter().collect(),
    }
}
