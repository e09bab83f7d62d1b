//! From the options of `#[on_init]` to the code that builds the guard.

use super::{local, mentions};
use crate::function::Function;
use crate::options::{Options, ungrouped};
use crate::settings::Settings;
use proc_macro2::{Ident, Span, TokenStream, TokenTree};
use quote::{ToTokens, quote, quote_spanned};
use syn::visit_mut::{self, VisitMut};
use syn::{Expr, FnArg, Lit, PatIdent, Result, Type};

pub(super) struct Building {
    /// A statement for the start of the function, with the settings that borrow what the body may move.
    pub(super) early: TokenStream,
    /// An expression that builds the guard. It stands where the gate does, so it sees the
    /// environment and the logger that the function has set up by then.
    pub(super) guard: TokenStream,
}

/// `is_served_inside` if the gate goes within the body, whose variables a setting may then use.
pub(super) fn building(
    options: &Options,
    library: &TokenStream,
    function: &Function,
    is_served_inside: bool,
) -> Result<Building> {
    let (base, mut borrowing) = (local("builder"), TokenStream::new());
    let mut builder = quote!(#base);
    for option in &options.0 {
        let (method, name) = (&option.name, option.name.to_string());
        if !Settings::NAMES.contains(&name.as_str()) {
            continue;
        }
        let separator = if name.ends_with("_routes") { "||" } else { "," };
        if let Some(text) =
            option.value.as_ref().map_or(Some("true".into()), |value| text(value, separator))
        {
            if option.value.is_none() && !is_switch(&name) {
                return Err(option.error(format!("give `{name}` a value: `{name} = ..`")));
            }
            let checked = Settings::default().set(&name, &text);
            checked.map_err(|problem| option.error(format!("`{name}`: {problem}")))?;
            builder = quote!(#library::__private::set(#builder, #name, #text));
            continue;
        }
        let value = option.value.to_token_stream();
        if borrows_parameter(&value, function, is_served_inside) {
            borrowing.extend(quote!(.#method(#value)));
        } else {
            builder = quote!(#builder.#method(#value));
        }
    }
    if let Some(decide) = options.path("on_move", "decide")? {
        builder = quote!(#builder.on_move(#decide));
    }
    if let Some(config) = options.path("config", "configure")? {
        let span = syn::spanned::Spanned::span(&config);
        let config = quote_spanned!(span=> #config as fn(#library::Builder) -> #library::Builder);
        builder = quote!(#library::__private::configured(#builder, #config));
    }
    let new = quote!(#library::Guard::builder());
    let (early, start) = if borrowing.is_empty() {
        (borrowing, new)
    } else {
        (quote!(let #base = #new #borrowing;), quote!(::core::clone::Clone::clone(&#base)))
    };
    Ok(Building {
        early,
        guard: quote!(#library::__private::init({ let #base = #start; #builder })),
    })
}

/// Whether `value` must be worked out before the body can move a parameter, and means the same then.
fn borrows_parameter(value: &TokenStream, function: &Function, is_served_inside: bool) -> bool {
    struct Owned(Vec<PatIdent>);
    impl VisitMut for Owned {
        fn visit_pat_ident_mut(&mut self, pat: &mut PatIdent) {
            self.0.push(pat.clone());
            visit_mut::visit_pat_ident_mut(self, pat);
        }
    }
    let mut owned = Owned(Vec::new());
    for input in &function.sig.inputs {
        if let FnArg::Typed(typed) = input
            && !matches!(*typed.ty, Type::Reference(_))
        {
            owned.visit_pat_mut(&mut typed.pat.clone());
        }
    }
    let uses = |name: &Ident| mentions(value.clone(), name);
    owned.0.retain(|it| uses(&it.ident));
    if !is_served_inside {
        return !owned.0.is_empty();
    }
    let may_depend_on_body = owned.0.iter().any(|it| it.mutability.is_some())
        || ["env", "var"].iter().any(|name| uses(&Ident::new(name, Span::call_site())))
        || variables(function.body.clone()).iter().any(uses);
    !may_depend_on_body && owned.0.iter().any(|it| mentions(function.body.clone(), &it.ident))
}

/// The names that may be bound by a `let`.
fn variables(tokens: TokenStream) -> Vec<Ident> {
    fn collect(tokens: TokenStream, mut is_pattern: bool, names: &mut Vec<Ident>) {
        for tree in tokens {
            match tree {
                TokenTree::Ident(word) if word == "let" => is_pattern = true,
                TokenTree::Ident(word) if is_pattern => names.push(word),
                TokenTree::Punct(mark) if matches!(mark.as_char(), '=' | ';') => is_pattern = false,
                TokenTree::Group(group) => collect(group.stream(), is_pattern, names),
                _ => {}
            }
        }
    }
    let mut names = Vec::new();
    collect(tokens, false, &mut names);
    names
}

/// Only a switch reads `on` as it reads `true`.
fn is_switch(name: &str) -> bool {
    let [mut on, mut yes] = [Settings::default(), Settings::default()];
    on.set(name, "on").and(yes.set(name, "true")).is_ok() && on == yes
}

/// The text of a value that is known now: a literal, a lower-case keyword, or a list of them.
/// Anything else is left to the builder, and checked at start-up.
fn text(value: &Expr, separator: &str) -> Option<String> {
    match ungrouped(value.clone()) {
        Expr::Lit(literal) => Some(match literal.lit {
            Lit::Str(text) => text.value(),
            other => other.to_token_stream().to_string(),
        }),
        Expr::Unary(negative) if matches!(negative.op, syn::UnOp::Neg(_)) => {
            Some(format!("-{}", text(&negative.expr, separator)?))
        }
        Expr::Array(list) => Some(
            list.elems
                .iter()
                .map(|item| text(item, separator))
                .collect::<Option<Vec<_>>>()?
                .join(separator),
        ),
        Expr::Path(path) => {
            let word = path.path.get_ident()?.to_string();
            Settings::KEYWORDS.contains(&word.as_str()).then_some(word)
        }
        _ => None,
    }
}
