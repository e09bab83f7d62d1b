//! Finds where a function serves its application, and puts the gate there.

use super::{local, with_feature};
use proc_macro2::{Delimiter, Group, Span, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::parse::Parser;
use syn::punctuated::Punctuated;
use syn::{Error, Expr, Result, Token};

/// Works on tokens, so it also reaches calls inside `select!` and other macros.
pub(super) struct Weaver<'a> {
    pub(super) private: &'a TokenStream,
    pub(super) guard: &'a TokenStream,
    /// Whether to take any `serve(listener, app)` or `.serve(app)` for axum's. If it is another,
    /// the result does not compile.
    pub(super) guesses: bool,
    pub(super) woven: bool,
}

impl Weaver<'_> {
    pub(super) fn stream(&mut self, tokens: TokenStream) -> Result<TokenStream> {
        let mut output: Vec<TokenTree> = Vec::new();
        for tree in tokens {
            let TokenTree::Group(group) = tree else {
                output.push(tree);
                continue;
            };
            let inside = self.stream(group.stream())?;
            let callee =
                (group.delimiter() == Delimiter::Parenthesis).then(|| callee(&output)).flatten();
            let woven = self.call(callee.as_deref(), &group, inside)?;
            output.extend(woven);
        }
        Ok(output.into_iter().collect())
    }

    /// What replaces `group`, the arguments of a call to `callee`.
    fn call(
        &mut self,
        callee: Option<&str>,
        group: &Group,
        inside: TokenStream,
    ) -> Result<TokenStream> {
        let (private, guard) = (self.private, self.guard);
        let regrouped = |inside| {
            let mut copy = Group::new(group.delimiter(), inside);
            copy.set_span(group.span());
            copy.into_token_stream()
        };
        let served = |app: &Expr| {
            with_feature(private, "axum", &quote!(#private::axum::Serve::new(#app, #guard)))
        };
        let woven = match callee {
            Some("axum::serve") => {
                let [listener, app] = arguments(inside, group.span())?;
                let gated = served(&app);
                regrouped(quote!(#listener, #gated))
            }
            Some("serve")
                if self.guesses
                    && let Ok([listener, app]) = arguments(inside.clone(), group.span()) =>
            {
                let gated = served(&app);
                regrouped(quote!(#listener, #gated))
            }
            Some(".serve")
                if self.guesses
                    && let Ok([app]) = arguments(inside.clone(), group.span()) =>
            {
                regrouped(served(&app))
            }
            Some("HttpServer::new") => {
                let [factory] = arguments(inside, group.span())?;
                let [app, gate] = ["app", "gate"].map(local);
                let gated = quote!({
                    let (#app, #gate) = (#factory, #guard.middleware());
                    move || #app().wrap(::core::clone::Clone::clone(&#gate))
                });
                regrouped(with_feature(private, "actix-web", &gated))
            }
            Some("rocket::build" | "rocket::custom" | "Rocket::build" | "Rocket::custom") => {
                let (call, fairing) =
                    (regrouped(inside), with_feature(private, "rocket", &quote!(#guard.fairing())));
                quote!(#call.attach(#fairing))
            }
            _ => return Ok(regrouped(inside)),
        };
        self.woven = true;
        Ok(woven)
    }
}

/// The last two segments of the path that `before` ends in, or its one name, after a dot for a method.
fn callee(before: &[TokenTree]) -> Option<String> {
    match before {
        [
            ..,
            TokenTree::Ident(owner),
            TokenTree::Punct(one),
            TokenTree::Punct(two),
            TokenTree::Ident(name),
        ] if one.as_char() == ':' && two.as_char() == ':' => Some(format!("{owner}::{name}")),
        [.., TokenTree::Punct(dot), TokenTree::Ident(name)] if dot.as_char() == '.' => {
            Some(format!(".{name}"))
        }
        [.., TokenTree::Ident(keyword), _] if keyword == "fn" => None,
        [.., TokenTree::Ident(name)] => Some(name.to_string()),
        _ => None,
    }
}

fn arguments<const N: usize>(inside: TokenStream, span: Span) -> Result<[Expr; N]> {
    let found: Vec<Expr> =
        Punctuated::<Expr, Token![,]>::parse_terminated.parse2(inside)?.into_iter().collect();
    found.try_into().map_err(|_| Error::new(span, format!("give this call {N} argument(s)")))
}
