//! `#[guard_get]`, `#[guard_post]` and `#[on_invalidate]`.

use super::body::Body;
use super::{advice, local, rustdoc};
use crate::function::{Function, is_named};
use crate::handler::{Handler, Kind, hand_over};
use crate::route;
use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, quote};
use syn::{Attribute, Expr, FnArg, PatType, Result, parse_quote};

/// axum and actix-web take no handler with more parameters than this.
const MOST_EXTRACTORS: usize = 16;

const NO_FRAMEWORK: &str = "on axum, actix-web or Rocket, enable session-guard's feature of that name in Cargo.toml. \
    For a plain `http` handler, name its request: `request = req`. Other frameworks, such as poem, have no feature: \
    guard their routes by pattern with `Guard::layer`, as docs/recipes.md shows";

pub(crate) fn expand(kind: Kind, options: TokenStream, item: TokenStream) -> Result<TokenStream> {
    let mut function = Function::parse(item, kind.name())?;
    if let Some(next) = function.attrs.iter().position(|attr| Kind::of(attr).is_some()) {
        let mut next = function.attrs.remove(next);
        hand_over(&mut next, kind, &options)?;
        function.attrs.insert(0, next);
        return Ok(function.into_token_stream());
    }
    let handler = Handler::parse(kind, options, &function)?;
    let private = handler.private();
    function.attrs.push(rustdoc::paragraph(&handler));
    match (&handler.id, &handler.request) {
        (Some(id), _) => ending(&mut function, &private, id),
        (None, Some(request)) => plain(&mut function, &private, &handler, request)?,
        (None, None) => extracted(&mut function, &private, &handler)?,
    }
    Ok(function.into_token_stream())
}

/// The type that carries the handler's policy, and proves that its check passed.
fn checked(private: &TokenStream, handler: &Handler) -> TokenStream {
    let Handler { public, login, logout, same_site, strict, enters, .. } = handler;
    let has_token = handler.token.is_some();
    let (fresh, advised) = (handler.fresh.unwrap_or(0), handler.is_advised());
    quote!(#private::PutTheGuardAttributeFirst<#private::With<#public, #login, #logout, #same_site, #strict, #fresh, #enters, #advised, #has_token>>)
}

/// A framework's handler gains a first extractor, whose rejection is the refusal.
fn extracted(function: &mut Function, private: &TokenStream, handler: &Handler) -> Result<()> {
    let check = unused_name(function);
    if handler.is_advised() {
        let (body, library) = (Body::take(function, &handler.token), &handler.library);
        body.require_no_prelude()?;
        body.make_fallible(function, &quote!(#library::Refusal));
        // The `Err` is the guard's, and the paragraph that it adds says when.
        function
            .attrs
            .push(parse_quote!(#[allow(clippy::double_must_use, clippy::missing_errors_doc)]));
        let advised = advice::advised(handler, &function.sig.ident, &body, &check);
        body.put_back(function, advised);
    } else if handler.enters {
        let (enter, block) = (enter(&check, function.sig.asyncness.is_some()), function.block());
        function.body = quote!(#enter #block);
    } else if let Some(broken) = &function.broken {
        function.body = broken.to_token_stream();
    }
    let body = &function.body;
    function.body = quote!(#private::with_framework!(#NO_FRAMEWORK,); #body);
    let checked = route::as_seen_by(&function.attrs, checked(private, handler));
    add_parameter(function, &check, &checked);
    Ok(())
}

/// Tells the guard that the body begins.
pub(super) fn enter(check: &Ident, is_async: bool) -> TokenStream {
    if is_async { quote!(#check.enter().await;) } else { quote!(#check.enter_now();) }
}

/// Route attributes tell parameters apart by spelling, so hygiene alone is not enough.
fn unused_name(function: &Function) -> Ident {
    let taken = function.sig.inputs.to_token_stream().to_string();
    let mut name = String::from("__session_guard");
    while taken.contains(&name) {
        name.push('x');
    }
    Ident::new(&name, Span::mixed_site())
}

fn add_parameter(function: &mut Function, name: &Ident, ty: &TokenStream) {
    // The parameter that would trip the lint is not the user's.
    if function.sig.inputs.len() == 7 {
        function.attrs.push(parse_quote!(#[allow(clippy::too_many_arguments)]));
    }
    if let Some(shared) = parameter_to_share(function) {
        let (their_pat, their_ty) = (&shared.pat, &shared.ty);
        (shared.pat, shared.ty) =
            (parse_quote!((#name, #their_pat)), parse_quote!((#ty, #their_ty)));
    } else {
        let position = usize::from(function.sig.receiver().is_some());
        function.sig.inputs.insert(position, parse_quote!(#name: #ty));
    }
}

/// Where there may be no room for another extractor, the check pairs up with one that is sure to
/// be compiled. Rocket has no limit, and takes no pairs.
fn parameter_to_share(function: &mut Function) -> Option<&mut PatType> {
    if function.sig.inputs.len() < MOST_EXTRACTORS
        || function.sig.receiver().is_some()
        || route::is_rockets(&function.attrs)
    {
        return None;
    }
    let is_conditional = |attr: &Attribute| is_named(attr, "cfg") || is_named(attr, "cfg_attr");
    let mut certain = function.sig.inputs.iter_mut().filter_map(|input| match input {
        FnArg::Typed(typed) if !typed.attrs.iter().any(is_conditional) => Some(typed),
        _ => None,
    });
    let first = certain.next()?;
    (certain.count() < MOST_EXTRACTORS).then_some(first)
}

/// A plain `http` handler gets the gate's work as well as the advice.
fn plain(
    function: &mut Function,
    private: &TokenStream,
    handler: &Handler,
    request: &Ident,
) -> Result<()> {
    let token = &handler.token;
    let body = Body::take(function, &quote!(#request #token));
    body.require_no_prelude()?;
    let [gate, check, reply, make_body] = ["gate", "check", "reply", "make_body"].map(local);
    let (checked, output) = (checked(private, handler), body.output());
    let arrive = body.wait(private, &quote!(#private::Plain::arrive(#request)));
    let scoped = |run: TokenStream| {
        if body.is_async {
            quote!(#gate.scope().run(async { #run }).await)
        } else {
            quote!(#gate.scope().call(|| #run))
        }
    };
    let run = if handler.is_advised() {
        let (outcome, advised) = (
            local("outcome"),
            scoped(advice::advised(handler, &function.sig.ident, &body, &check)),
        );
        quote!({ let #outcome = #advised; #gate.advised(#outcome) })
    } else {
        let run = scoped(body.run(private, &enter(&check, body.is_async)));
        quote!(::core::option::Option::Some(#run))
    };
    let leave = body.wait(private, &quote!(#gate.leave(#reply, #make_body)));
    body.put_back(
        function,
        quote! {
            #[allow(unused_mut, clippy::used_underscore_binding)]
            let (mut #gate, #check, #request): (_, ::core::option::Option<#checked>, _) = #arrive;
            let #reply: ::core::option::Option<#output> = match #check {
                ::core::option::Option::Some(#check) => #run,
                ::core::option::Option::None => ::core::option::Option::None,
            };
            let #make_body = {
                #[allow(unused_imports)]
                use #private::{BoxedBody as _, EmptyBody as _, TextBody as _};
                (&&&#private::BodyOf::new(&#reply)).maker()
            };
            #leave
        },
    );
    Ok(())
}

/// `#[on_invalidate(id = ..)]`, on any function.
fn ending(function: &mut Function, private: &TokenStream, id: &Expr) {
    let body = Body::take(function, id);
    let [ending, result, succeeded] = ["ending", "result", "succeeded"].map(local);
    let run = body.run(private, &TokenStream::new());
    let end = body.wait(private, &quote!(#ending.end()));
    let finish = if body.never_returns() { quote!(match #result {}) } else { quote!(#result) };
    body.put_back(
        function,
        quote! {
            let #ending = #private::Ending::new(&(#id));
            #[allow(clippy::let_unit_value)]
            let #result = #run;
            #[allow(unreachable_code)]
            {
                let #succeeded = {
                    #[allow(unused_imports)]
                    use #private::{AnyValue as _, AnyResult as _};
                    (&&#private::Returned(&#result)).succeeded()
                };
                if #succeeded {
                    #end;
                }
                #finish
            }
        },
    );
}
