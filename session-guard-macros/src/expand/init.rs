//! `#[on_init]`: builds the guard, and weaves the gate in where the application is served.

use super::body::{Body, eventual_output};
use super::builder::{Building, building};
use super::local;
use super::weaver::Weaver;
use crate::function::{Function, is_named, ungrouped};
use crate::options::{Opt, Options};
use crate::settings::Settings;
use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, quote};
use syn::{Attribute, Error, GenericArgument, PathArguments, Result, Type};

const NOTHING_TO_WEAVE: &str = "`#[on_init]` found nowhere to put the gate. Move it to the function that calls \
    `serve(..)`, `HttpServer::new(..)`, `rocket::build()` or `rocket::custom(..)`, or to one that returns \
    the finished `axum::Router`. Only plain `http` handlers with `request = ..` work with `gate = false`";

const NO_AXUM: &str = "`#[on_init]` can put the gate only around an `axum::Router` here. If that is what this \
    returns, enable session-guard's `axum` feature in Cargo.toml. Otherwise move it to the function that calls \
    `HttpServer::new(..)`, `rocket::build()` or `rocket::custom(..)`";

const BELOW_LAUNCH: &str = "put `#[on_init]` above `#[launch]`, which has already copied this \
    function's body into `main` without the gate";

pub(crate) fn expand(options: TokenStream, item: TokenStream) -> Result<TokenStream> {
    let mut function = Function::parse(item, "on_init")?;
    if is_below_launch(&function) {
        return Err(Error::new(Span::call_site(), BELOW_LAUNCH));
    }
    let known = [Settings::NAMES, &["on_move", "config", "gate", "crate"]].concat();
    let options = Options::parse(options, "on_init", &known)?;
    let library = options.library()?;
    let private = quote!(#library::__private);
    let build = |function: &Function, is_served_inside| {
        building(&options, &library, function, is_served_inside)
    };
    if !options.get("gate").map_or(Ok(true), Opt::flag)? {
        let (Building { early, guard }, block) = (build(&function, true)?, function.block());
        function.body = quote!(#early #guard; #block);
        return Ok(function.into_token_stream());
    }

    let output = eventual_output(&mut function);
    let is_router = matches!(success_of(&output), Type::Path(it) if it.path.segments.last().is_some_and(|last| last.ident == "Router"));
    let Building { mut early, mut guard } = build(&function, true)?;
    let mut weaver = Weaver { private: &private, guard: &guard, guesses: false, woven: false };
    function.body = weaver.stream(function.body.clone())?;
    if !weaver.woven && !is_router {
        weaver.guesses = true;
        function.body = weaver.stream(function.body.clone())?;
    }
    let is_woven = weaver.woven;
    if !is_woven {
        if matches!(success_of(&output), Type::Never(_))
            || matches!(success_of(&output), Type::Tuple(it) if it.elems.is_empty())
        {
            return Err(Error::new(function.sig.ident.span(), NOTHING_TO_WEAVE));
        }
        Building { early, guard } = build(&function, false)?;
    }
    if is_router || !is_woven {
        // Only the compiler knows what an alias stands for.
        let body = Body::take(&mut function, &guard);
        let (router, run) = (local("router"), body.run(&private, &TokenStream::new()));
        let gated =
            quote!(#private::with_axum!(#NO_AXUM, #private::axum::Gated::gated(#router, #guard)));
        body.put_back(&mut function, quote!(let #router = #run; #gated));
    }
    if !early.is_empty() {
        let body = &function.body;
        function.body = quote!(#early #body);
    }
    Ok(function.into_token_stream())
}

/// `#[launch]` leaves the original behind under an `#[allow(dead_code)]` that is not in the source.
fn is_below_launch(function: &Function) -> bool {
    let allows_dead_code = |attr: &Attribute| {
        is_named(attr, "allow")
            && attr.parse_args::<syn::Ident>().is_ok_and(|lint| lint == "dead_code")
    };
    // Another macro's span may cover its whole invocation. Rocket's covers the function's block.
    let is_at_block = |attr: &Attribute| {
        attr.pound_token.span.source_text().is_some_and(|text| text.starts_with(['{', '$']))
    };
    function.attrs.iter().any(|attr| allows_dead_code(attr) && is_at_block(attr))
}

/// `ty`, without any `Result` around it.
fn success_of(ty: &Type) -> &Type {
    let ty = ungrouped(ty);
    if let Type::Path(path) = ty
        && let Some(last) =
            path.path.segments.last().filter(|last| last.ident.to_string().ends_with("Result"))
        && let PathArguments::AngleBracketed(generics) = &last.arguments
        && let Some(GenericArgument::Type(ok)) = generics.args.first()
    {
        return success_of(ok);
    }
    ty
}
