//! `#[on_init]`: builds the guard, and weaves the gate in where the application is served.

use super::body::{Body, eventual_output};
use super::builder::{Building, building};
use super::local;
use super::weaver::{AppChains, Weaver};
use crate::function::{Function, is_named, ungrouped};
use crate::options::{Opt, Options};
use crate::settings::Settings;
use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, quote};
use syn::visit_mut::VisitMut;
use syn::{Attribute, Error, GenericArgument, PathArguments, Result, Type};

const NOTHING_TO_WEAVE: &str = "`#[on_init]` found nowhere to put the gate. Move it to the function that calls \
    `serve(..)`, `HttpServer::new(..)`, `App::new()`, `rocket::build()` or `rocket::custom(..)`, or to one that returns \
    the finished `axum::Router`. Only plain `http` handlers with `request = ..` work with `gate = false`";

const NO_AXUM: &str = "`#[on_init]` can put the gate only around an `axum::Router` here. If that is what this \
    returns, enable session-guard's `axum` feature in Cargo.toml. Otherwise move it to the function that calls \
    `HttpServer::new(..)`, `App::new()`, `rocket::build()` or `rocket::custom(..)`. For another framework, such as poem, \
    use `Guard::layer` as docs/recipes.md shows";

const WRAPPED_LATER: &str = "this middleware may come outside the gate, and would then see every cookie. Add it in the \
    chain that begins with `App::new()`. Or write `gate = false`, and end with `.wrap(Guard::global().unwrap().middleware())`";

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
    let is_woven = weaver.woven || (!is_router && weave_apps(&mut function, &private, &guard)?);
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

/// `false` if the function builds no actix-web `App`.
fn weave_apps(function: &mut Function, private: &TokenStream, guard: &TokenStream) -> Result<bool> {
    let (gate, body) = (local("gate"), &function.body);
    if super::mentions(body.clone(), &quote::format_ident!("Router")) {
        return Ok(false);
    }
    let Ok(mut block) = syn::parse2::<syn::Block>(quote!({ #body })) else { return Ok(false) };
    let mut chains = AppChains { gate: &gate, woven: false, other_wrap: None };
    // The gate is made just before the first statement that needs it, and outside any worker's closure.
    let mut first = None;
    for (at, statement) in block.stmts.iter_mut().enumerate() {
        chains.visit_stmt_mut(statement);
        first = first.or(chains.woven.then_some(at));
    }
    let Some(first) = first else { return Ok(false) };
    if let Some(span) = chains.other_wrap {
        return Err(Error::new(span, WRAPPED_LATER));
    }
    let made = super::with_feature(private, "actix-web", &quote!(#guard.middleware()));
    let (before, rest) = block.stmts.split_at(first);
    function.body = quote!(#(#before)* let #gate = #made; #(#rest)*);
    Ok(true)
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
