//! Turns a function's body into a value that advice can run, without changing what it means.

use super::{local, mentions};
use crate::function::{Function, ungrouped};
use crate::options;
use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, quote};
use syn::parse::Parser;
use syn::visit_mut::{self, VisitMut};
use syn::{
    AssocType, Block, Error, Expr, FnArg, Pat, PatIdent, Result, Stmt, Token, Type, parse_quote,
};

/// A function's work: its body, or the `async` block that it returns.
pub(super) struct Body {
    pub(super) is_async: bool,
    /// `Some` if the function is not `async` but returns a future, as under `#[async_trait]`.
    deferred: Option<Deferred>,
    output: Type,
    /// Moves the parameters in, so that they drop in their usual order.
    parameters: TokenStream,
    /// The `&mut` parameters that the body only borrows, `self` included.
    lent: Vec<Ident>,
    block: TokenStream,
}

struct Deferred {
    boxed: bool,
    /// The statements ahead of the returned block.
    prelude: Vec<Stmt>,
}

impl Body {
    /// Takes the body out of `function`, until `put_back`. Parameters that the attribute
    /// mentions in `used` are not reported as unused.
    pub(super) fn take(function: &mut Function, used: &impl ToTokens) -> Self {
        if let Some(body) = Self::returned_future(function) {
            return body;
        }
        Self {
            is_async: function.sig.asyncness.is_some(),
            deferred: None,
            output: function.output(),
            parameters: rebind(function, &used.to_token_stream()),
            lent: Vec::new(),
            block: function.block().into_token_stream(),
        }
    }

    /// A `&mut` parameter would move into the body. Those that `used` mentions are only lent to it, so that advice can
    /// read afterwards what the body has written there.
    pub(super) fn lending(self, function: &Function, used: &impl ToTokens) -> Self {
        let mut lent = mutable_parameters(function);
        lent.retain(|name| mentions(used.to_token_stream(), name));
        let is_self_lent = lent.iter().any(|name| name == "self");
        let block = if is_self_lent && self.deferred.is_some() && takes_self_by_reference(function)
        {
            borrowing_self(self.block)
        } else {
            self.block
        };
        Self { lent, block, ..self }
    }

    fn returned_future(function: &mut Function) -> Option<Self> {
        if function.sig.asyncness.is_some() {
            return None;
        }
        let mut prelude = Block::parse_within.parse2(function.body.clone()).ok()?;
        let Stmt::Expr(tail, None) = prelude.pop()? else { return None };
        let (boxed, tail) = match options::ungrouped(tail) {
            Expr::Call(mut call) if is_box_pin(&call.func) => (true, call.args.pop()?),
            tail => (false, tail),
        };
        let Expr::Async(future) = tail else { return None };
        let mut output = parse_quote!(_);
        edit_future_output(function, |found| output = found.clone());
        Some(Self {
            is_async: true,
            deferred: Some(Deferred { boxed, prelude }),
            output,
            parameters: TokenStream::new(),
            lent: Vec::new(),
            block: future.block.into_token_stream(),
        })
    }

    /// Fails if the user's code would run before advice that has to come first.
    pub(super) fn require_no_prelude(&self) -> Result<()> {
        let mut prelude = self.deferred.iter().flat_map(|deferred| &deferred.prelude);
        match prelude.find(|statement| !matches!(statement, Stmt::Item(_))) {
            Some(early) => Err(Error::new_spanned(
                early,
                "this would run before the guard's check: move it into the `async` block, or into a caller",
            )),
            None => Ok(()),
        }
    }

    pub(super) fn never_returns(&self) -> bool {
        matches!(self.output, Type::Never(_))
    }

    /// The output as a type that can be written inside a function.
    pub(super) fn output(&self) -> Type {
        struct Infer;
        impl VisitMut for Infer {
            fn visit_type_mut(&mut self, ty: &mut Type) {
                match ty {
                    Type::ImplTrait(_) => *ty = parse_quote!(_),
                    _ => visit_mut::visit_type_mut(self, ty),
                }
            }
        }
        if self.never_returns() {
            return parse_quote!(::core::convert::Infallible);
        }
        let mut output = self.output.clone();
        Infer.visit_type_mut(&mut output);
        output
    }

    /// A future or a closure that runs `first`, then the body, and catches `return` and `?`.
    pub(super) fn suspended(&self, private: &TokenStream, first: &TokenStream) -> TokenStream {
        let Self { parameters, block, .. } = self;
        let (output, result) = (self.output(), local("result"));
        // `self` cannot be borrowed under its own name, so the body captures it by reference. The other parameters
        // still move in.
        let capture = self.lent.iter().all(|name| name != "self").then(|| quote!(move));
        if !self.is_async {
            return quote!(#private::once(#capture || -> #output { #parameters #first #block }));
        }
        // An `async` block has no return type. The dead `return` gives it one, for `?` and coercions.
        quote!(async #capture {
            #parameters
            if let ::core::option::Option::Some(#result) = ::core::option::Option::None::<#output> {
                #[allow(unreachable_code)]
                return #result;
            }
            #first
            #[allow(clippy::diverging_sub_expression, clippy::let_unit_value)]
            let #result: #output = #block;
            #[allow(unreachable_code, clippy::needless_return)]
            return #result;
        })
    }

    /// An expression that runs the body to its end.
    pub(super) fn run(&self, private: &TokenStream, first: &TokenStream) -> TokenStream {
        let suspended = self.suspended(private, first);
        let run = if self.is_async { quote!(#suspended.await) } else { quote!(#suspended()) };
        let lent: Vec<&Ident> = self.lent.iter().filter(|name| *name != "self").collect();
        if lent.is_empty() { run } else { quote!({ #(let #lent = &mut *#lent;)* #run }) }
    }

    /// Waits for `future` in the way that this function can.
    pub(super) fn wait(&self, private: &TokenStream, future: &TokenStream) -> TokenStream {
        if self.is_async { quote!(#future.await) } else { quote!(#private::block_on(#future)) }
    }

    /// Makes the function give a `Result` of its output and `error`.
    pub(super) fn make_fallible(&self, function: &mut Function, error: &TokenStream) {
        let ok = if self.never_returns() { self.output() } else { self.output.clone() };
        let fallible: Type = parse_quote!(::core::result::Result<#ok, #error>);
        if self.deferred.is_some() {
            edit_future_output(function, |output| *output = fallible);
        } else {
            function.sig.output = parse_quote!(-> #fallible);
        }
    }

    pub(super) fn put_back(self, function: &mut Function, woven: TokenStream) {
        function.body = match self.deferred {
            None => woven,
            Some(Deferred { boxed: false, prelude }) => quote!(#(#prelude)* async move { #woven }),
            Some(Deferred { boxed: true, prelude }) => {
                quote!(#(#prelude)* ::std::boxed::Box::pin(async move { #woven }))
            }
        };
    }
}

/// `false` for `self: Pin<&mut Self>` and the like.
fn takes_self_by_reference(function: &Function) -> bool {
    let receiver = function.sig.receiver().to_token_stream();
    receiver.to_string().starts_with('&')
}

/// `#[async_trait]` begins a body with `let __self = self`, which would move a `&mut self` away. This borrows it there.
fn borrowing_self(tokens: TokenStream) -> TokenStream {
    let Ok(mut block) = syn::parse2::<Block>(tokens.clone()) else { return tokens };
    for statement in &mut block.stmts {
        if let Stmt::Local(syn::Local { init: Some(init), .. }) = statement
            && let Expr::Path(value) = &*init.expr
            && value.path.is_ident("self")
        {
            *init.expr = parse_quote!(&mut *#value);
        }
    }
    block.into_token_stream()
}

/// The names of the parameters that are `&mut`, `self` included.
pub(super) fn mutable_parameters(function: &Function) -> Vec<Ident> {
    let name_if_mutable = |input: &FnArg| match input {
        FnArg::Receiver(receiver) => {
            let tokens = receiver.to_token_stream();
            let is_mutable = tokens.to_string().contains('&')
                && mentions(tokens, &Ident::new("mut", Span::call_site()));
            is_mutable.then(|| Ident::from(receiver.self_token))
        }
        FnArg::Typed(input) => match (&*input.pat, ungrouped(&input.ty)) {
            (Pat::Ident(name), Type::Reference(ty)) if ty.mutability.is_some() => {
                Some(name.ident.clone())
            }
            _ => None,
        },
    };
    function.sig.inputs.iter().filter_map(name_if_mutable).collect()
}

/// What the function gives, once any future that it returns is done.
pub(super) fn eventual_output(function: &mut Function) -> Type {
    let mut output = function.output();
    edit_future_output(function, |found| output = found.clone());
    output
}

fn is_box_pin(callee: &Expr) -> bool {
    let Expr::Path(callee) = callee else { return false };
    let mut names = callee.path.segments.iter().rev().map(|segment| &segment.ident);
    names.next().is_some_and(|name| name == "pin") && names.next().is_some_and(|name| name == "Box")
}

/// Calls `edit` on the `T` of a returned `Future<Output = T>` or `BoxFuture<'_, T>`.
fn edit_future_output(function: &mut Function, edit: impl FnOnce(&mut Type)) {
    struct Find<F>(Option<F>);
    impl<F: FnOnce(&mut Type)> VisitMut for Find<F> {
        fn visit_assoc_type_mut(&mut self, binding: &mut AssocType) {
            if binding.ident == "Output"
                && let Some(edit) = self.0.take()
            {
                edit(&mut binding.ty);
            }
        }

        fn visit_path_segment_mut(&mut self, segment: &mut syn::PathSegment) {
            if segment.ident.to_string().ends_with("BoxFuture")
                && let syn::PathArguments::AngleBracketed(generics) = &mut segment.arguments
                && let Some(syn::GenericArgument::Type(output)) = generics.args.last_mut()
                && let Some(edit) = self.0.take()
            {
                edit(output);
            }
            visit_mut::visit_path_segment_mut(self, segment);
        }
    }
    Find(Some(|output: &mut Type| {
        *output = ungrouped(output).clone();
        edit(output);
    }))
    .visit_return_type_mut(&mut function.sig.output);
}

/// `let name = name;` for each parameter. The names stay, since route attributes read them.
fn rebind(function: &mut Function, used: &TokenStream) -> TokenStream {
    #[derive(Default)]
    struct Bindings {
        names: Vec<(Ident, Option<Token![mut]>)>,
        leave_some: bool,
    }
    impl VisitMut for Bindings {
        fn visit_pat_mut(&mut self, pat: &mut Pat) {
            self.leave_some |= match pat {
                Pat::Ident(binding) => binding.by_ref.is_some(),
                Pat::Struct(fields) => fields.rest.is_some(),
                _ => matches!(pat, Pat::Rest(_) | Pat::Wild(_)),
            };
            visit_mut::visit_pat_mut(self, pat);
        }

        fn visit_pat_ident_mut(&mut self, pat: &mut PatIdent) {
            let mutability = if pat.by_ref.is_none() { pat.mutability.take() } else { None };
            self.names.push((pat.ident.clone(), mutability));
            visit_mut::visit_pat_ident_mut(self, pat);
        }

        fn visit_field_pat_mut(&mut self, field: &mut syn::FieldPat) {
            self.visit_pat_mut(&mut field.pat);
        }
    }

    // `#[instrument]` would demand `Debug` of a parameter that gains a name, and `#[utoipa::path]`
    // reads the names in a pattern.
    let may_name = !function.has_attribute("instrument") && !function.has_attribute("path");
    let mut statements = TokenStream::new();
    for (position, input) in function.sig.inputs.iter_mut().enumerate() {
        let FnArg::Typed(input) = input else { continue };
        let (attrs, pattern, mut bindings) = (&input.attrs, input.pat.clone(), Bindings::default());
        bindings.visit_pat_mut(&mut input.pat);
        // What a pattern does not take stays in the parameter, so that must move in as a whole.
        if may_name
            && bindings.leave_some
            && !bindings.names.iter().any(|(name, _)| mentions(used.clone(), name))
        {
            let whole = local(&format!("parameter_{position}"));
            *input.pat = parse_quote!(#whole);
            statements.extend(quote! {
                #(#attrs)*
                #[allow(unused_mut, clippy::no_effect_underscore_binding, clippy::redundant_locals)]
                let mut #whole = #whole;
                #(#attrs)*
                let #pattern = #whole;
            });
            continue;
        }
        for (name, mutability) in bindings.names {
            let is_used = mentions(used.clone(), &name).then(|| quote!(#[allow(unused_variables)]));
            statements.extend(quote! {
                #(#attrs)*
                #[allow(
                    clippy::let_unit_value,
                    clippy::no_effect_underscore_binding,
                    clippy::redundant_locals,
                    clippy::used_underscore_binding
                )]
                #is_used
                let #mutability #name = #name;
            });
        }
    }
    statements
}
