//! Finds where a function serves its application, and puts the gate there.

use super::{local, with_feature};
use proc_macro2::{Delimiter, Group, Ident, Span, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::parse::Parser;
use syn::punctuated::Punctuated;
use syn::visit_mut::{self, VisitMut};
use syn::{Error, Expr, Result, Token, parse_quote};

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

/// For actix-web without `HttpServer::new`: ends each chain of methods that begins with `App::new()` by a
/// `wrap` of `gate`, which so comes outermost.
pub(super) struct AppChains<'a> {
    pub(super) gate: &'a Ident,
    pub(super) woven: bool,
    /// The `wrap`s on anything else, which may be such an `App` in a variable.
    pub(super) other_wrap: Option<Span>,
}

impl VisitMut for AppChains<'_> {
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        let (mut first, mut has_routes) = (&*expr, false);
        while let Expr::MethodCall(call) = first {
            has_routes |= ["configure", "default_service", "route", "service"]
                .iter()
                .any(|it| call.method == it);
            first = &call.receiver;
        }
        let is_app = matches!(first, Expr::Call(call) if call.args.is_empty()
            && callee(&Vec::from_iter(call.func.to_token_stream())).as_deref() == Some("App::new"));
        // Many applications have a type of their own with that name.
        if is_app && has_routes {
            let gate = self.gate;
            (*expr, self.woven) =
                (parse_quote!(#expr.wrap(::core::clone::Clone::clone(&#gate))), true);
        } else {
            if let Expr::MethodCall(call) = &*expr
                && (call.method == "wrap" || call.method == "wrap_fn")
            {
                self.other_wrap = Some(call.method.span());
            }
            visit_mut::visit_expr_mut(self, expr);
        }
    }
}
