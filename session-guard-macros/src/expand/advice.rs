//! The application's `before`, `around` and `after` advice.

use super::body::Body;
use super::local;
use crate::handler::Handler;
use proc_macro2::{Ident, Span, TokenStream};
use quote::{quote, quote_spanned};
use syn::ext::IdentExt;
use syn::spanned::Spanned;
use syn::{ExprPath, Lifetime};

/// A block that runs the advice and the body, and gives a `Result<_, Refusal>`.
///
/// Errors in an advice function's signature point at its name in the attribute.
pub(super) fn advised(handler: &Handler, name: &Ident, body: &Body, check: &Ident) -> TokenStream {
    let (library, private) = (&handler.library, handler.private());
    let [at, result, refusal, outcome, proceed] =
        ["at", "result", "refusal", "outcome", "proceed"].map(local);
    let label = Lifetime::new("'advice", Span::mixed_site());
    let (name, output) = (name.unraw().to_string(), body.output());
    // In two statements, since syn 2, and so `#[instrument]`, cannot parse `break 'label ::path`.
    let refuse = quote!({
        let #outcome = ::core::result::Result::Err(#refusal);
        break #label #outcome;
    });
    // `is_async` says whether the advice must be `async` in an `async` handler, or is `_`.
    let call =
        |advice: &ExprPath, arguments: TokenStream, is_async: TokenStream, finish: TokenStream| {
            let (span, private) = (spot(advice), respanned(&private, advice));
            let (finish, call) = (respanned(&finish, advice), called(advice, &arguments));
            let value = if body.is_async {
                quote_spanned!(span=> #private::Eventually::<_, #is_async>::eventually(#call).await)
            } else {
                call
            };
            quote_spanned!(span=> #private::#finish(#value))
        };
    let before = handler
        .before
        .iter()
        .map(|advice| call(advice, quote!(#at), quote!(_), quote!(Decision::<()>::decision)));
    let after =
        handler.after.iter().rev().map(|advice| {
            call(advice, quote!(#at, &mut #result), quote!(_), quote!(Nothing::nothing))
        });

    let judged = handler.token.as_ref().map(|token| {
        let (found, tokens) =
            (local("tokens"), super::returning::tokens_in(&private, &quote!(&(#token))));
        let judged = body.wait(&private, &quote!(#check.judge(#found)));
        quote! {
            let #found = #tokens;
            if let ::core::result::Result::Err(#refusal) = #judged #refuse
        }
    });
    let enter = super::handler::enter(check, body.is_async);
    let around =
        |advice| call(advice, quote!(#at, #proceed), quote!(true), quote!(Decision::decision));
    let mut arounds = handler.around.iter().rev();
    let mut run = if let Some(inner) = arounds.next() {
        let (suspended, call) = (body.suspended(&private, &enter), around(inner));
        quote!({ let #proceed = #suspended; #call })
    } else {
        let run = body.run(&private, &enter);
        quote!(::core::result::Result::Ok(#run))
    };
    for outer in arounds {
        let suspended =
            if body.is_async { quote!(async move { #run }) } else { quote!(move || #run) };
        let call = around(outer);
        run = quote!({ let #proceed = #suspended; ::core::result::Result::flatten(#call) });
    }

    let after: Vec<TokenStream> = after.collect();
    let after = (!after.is_empty()).then(|| {
        quote! {
            let mut #result = match #outcome {
                ::core::result::Result::Ok(#result) => #result,
                ::core::result::Result::Err(#refusal) => #refuse,
            };
            #(#after;)*
            let #outcome = ::core::result::Result::Ok(#result);
        }
    });
    quote!({
        let (#check, #at) = #check.advise(#name);
        let #at = &*#at;
        #[allow(unused_labels)]
        let #outcome = #label: {
            #judged
            #(if let ::core::result::Result::Err(#refusal) = #before #refuse)*
            let #outcome: ::core::result::Result<#output, #library::Refusal> = #run;
            #after
            #outcome
        };
        #private::conclude(#at, #outcome)
    })
}

/// Advice is an item, so a parameter of the same name must not hide it.
fn called(advice: &ExprPath, arguments: &TokenStream) -> TokenStream {
    let (span, arguments, mut path) = (spot(advice), respanned(arguments, advice), advice.clone());
    if path.path.get_ident().is_some() {
        path.path.segments[0].ident.set_span(Span::mixed_site().located_at(span));
    }
    quote_spanned!(span=> #path(#arguments))
}

/// Generated code, as far as lints go, that errors place at `advice`.
fn spot(advice: &ExprPath) -> Span {
    Span::call_site().located_at(advice.span())
}

fn respanned(path: &TokenStream, advice: &ExprPath) -> TokenStream {
    let moved = path.clone().into_iter().map(|mut tree| {
        tree.set_span(tree.span().located_at(advice.span()));
        tree
    });
    moved.collect()
}
