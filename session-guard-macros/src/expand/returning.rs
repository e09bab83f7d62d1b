//! After-returning advice on the application's own functions.

use super::body::{Body, mutable_parameters};
use super::{local, mentions};
use crate::function::Function;
use crate::options::{Opt, Options};
use proc_macro2::{Ident, Span, TokenStream, TokenTree};
use quote::{ToTokens, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Error, Expr, ExprField, ExprReference, Pat, Result, ReturnType, Stmt};

/// How deeply `Result` and `Option` may be nested.
const DEPTH: usize = 8;

pub(crate) fn on_login(options: TokenStream, item: TokenStream) -> Result<TokenStream> {
    let mut function = Function::parse(item, "on_login")?;
    let options = Options::parse(options, "on_login", &["user", "crate"])?;
    let library = options.library()?;
    let private = quote!(#library::__private);
    let Some(user) = options.get("user").and_then(|option| option.value.as_ref()) else {
        let message = "say whom a success names: `#[on_login(user = |account| account.id)]`";
        return Err(Error::new(Span::call_site(), message));
    };
    let [value, name] = ["value", "name"].map(local);
    let (before, named) = if let Some(field) = field_of_parameter(user, &function) {
        let named =
            success(&private, &quote!(&(#field)), &name, &quote!(#private::User::named(#name)));
        (quote!(let #name = #named;), quote!({ let _ = #value; #name }))
    } else if let Some((pattern, place)) = closure_giving_place(user) {
        // In `|_| found`, an `Option` behind the `&mut` parameter `found` must be looked into.
        let is_place = |parameter: &Ident| {
            matches!(place, Expr::Path(path) if path.path.is_ident(parameter))
                && !mentions(pattern.to_token_stream(), parameter)
        };
        let star = mutable_parameters(&function).iter().any(is_place).then(|| quote!(*));
        let named = success(
            &private,
            &quote!(&(#star #place)),
            &name,
            &quote!(#private::User::named(#name)),
        );
        (TokenStream::new(), quote!({ let #pattern = #value; #named }))
    } else if let Expr::Closure(_) = user {
        let named = success(
            &private,
            &quote!(&#private::apply(#value, #user)),
            &name,
            &quote!(#private::User::named(#name)),
        );
        (TokenStream::new(), named)
    } else {
        let named =
            success(&private, &quote!(&(#user)), &name, &quote!(#private::User::named(#name)));
        let check = quote_spanned!(user.span()=> #private::says_nothing(#value));
        (quote!(let #name = #named;), quote!({ #check; #name }))
    };
    weave(&mut function, &private, user, &before, |result| {
        let named = success(&private, &quote!(&#result), &value, &named);
        quote!(#private::login_returned(#named);)
    });
    Ok(function.into_token_stream())
}

/// For `|account| account.name`: the closure's parameter, and its body. Calling that closure would move the name out of
/// a reference, so the body is borrowed where it stands. That is not possible if it can leave the closure early.
fn closure_giving_place(user: &Expr) -> Option<(&Pat, &Expr)> {
    let Expr::Closure(closure) = user else { return None };
    let mut body = &*closure.body;
    while let Expr::Block(block) = body
        && let [Stmt::Expr(only, None)] = &*block.block.stmts
    {
        body = only;
    }
    let is_place = matches!(
        body,
        Expr::Field(_) | Expr::Index(_) | Expr::Path(_) | Expr::Unary(_) | Expr::Paren(_)
    );
    let is_plain = closure.inputs.len() == 1 && matches!(closure.output, ReturnType::Default);
    (is_place && is_plain && !may_leave_early(body.to_token_stream()))
        .then(|| (&closure.inputs[0], body))
}

fn may_leave_early(tokens: TokenStream) -> bool {
    tokens.into_iter().any(|tree| match tree {
        TokenTree::Group(group) => may_leave_early(group.stream()),
        TokenTree::Ident(word) => word == "return",
        TokenTree::Punct(mark) => mark.as_char() == '?',
        TokenTree::Literal(_) => false,
    })
}

/// For `|_| form.name`: that field. The body may move the parameter, so it is read first. Nothing can have
/// changed it by the end, unless the parameter is `mut`.
fn field_of_parameter<'a>(user: &'a Expr, function: &Function) -> Option<&'a Expr> {
    let Expr::Closure(closure) = user else { return None };
    let mut root = &*closure.body;
    while let Expr::Field(ExprField { base: inner, .. })
    | Expr::Reference(ExprReference { expr: inner, .. }) = root
    {
        root = inner;
    }
    let (Expr::Path(path), Some(Pat::Wild(_))) = (root, closure.inputs.first()) else {
        return None;
    };
    let name = path.path.get_ident()?;
    let is_fixed = |input: &syn::FnArg| {
        let tokens = input.to_token_stream();
        mentions(tokens.clone(), name) && !mentions(tokens, &Ident::new("mut", Span::call_site()))
    };
    // Only an owned value has to be read first, and one behind a reference may be a cell.
    let is_owned = |input: &syn::FnArg| matches!(input, syn::FnArg::Typed(it) if !matches!(*it.ty, syn::Type::Reference(_)));
    function.sig.inputs.iter().any(|it| is_fixed(it) && is_owned(it)).then_some(&*closure.body)
}

pub(crate) fn on_issue(options: TokenStream, item: TokenStream) -> Result<TokenStream> {
    let mut function = Function::parse(item, "on_issue")?;
    let options = Options::parse(options, "on_issue", &["token", "lasts", "refresh", "crate"])?;
    let library = options.library()?;
    let (private, value) = (quote!(#library::__private), local("value"));
    let found = match options.get("token") {
        None => quote!(#value),
        Some(Opt { value: Some(closure @ Expr::Closure(_)), .. }) => {
            quote!(&#private::apply(#value, #closure))
        }
        Some(other) => {
            return Err(other
                .error("give a closure over the successful value: `token = |pair| &pair.access`"));
        }
    };
    let lasts = options.get("lasts").map(Opt::seconds).transpose()?;
    let lasts = lasts.map_or_else(|| quote!(None), |seconds| quote!(Some(#seconds)));
    let (name, nothing) = (format!("::{}", function.sig.ident), TokenStream::new());
    let is_refresh = options.flag("refresh")?;
    let maker = quote!(#private::Maker {
        name: ::core::concat!(::core::module_path!(), #name),
        lasts: ::core::option::Option::#lasts,
        is_refresh: #is_refresh,
    });
    weave(&mut function, &private, &nothing, &nothing, |result| {
        let tokens = success(&private, &quote!(&#result), &value, &tokens_in(&private, &found));
        quote!(#private::issue_returned(#tokens, #maker);)
    });
    Ok(function.into_token_stream())
}

/// An `Option` of the tokens in the reference `found`.
pub(super) fn tokens_in(private: &TokenStream, found: &TokenStream) -> TokenStream {
    let token = local("token");
    success(
        private,
        found,
        &token,
        &quote!({
            #[allow(unused_imports)]
            use #private::{ByteToken as _, ListOfTokens as _, TextToken as _, TupleOfTokens as _};
            ::core::option::Option::Some((&&&&#private::Returned(#token)).tokens())
        }),
    )
}

/// Runs `before`, the body, and then what `after` makes of the name of its result.
fn weave(
    function: &mut Function,
    private: &TokenStream,
    used: &impl ToTokens,
    before: &TokenStream,
    after: impl FnOnce(&Ident) -> TokenStream,
) {
    let body = Body::take(function, used).lending(function, used);
    let result = local("result");
    let (run, after) = (body.run(private, &TokenStream::new()), after(&result));
    body.put_back(
        function,
        quote! {
            #before
            #[allow(clippy::let_unit_value)]
            let #result = #run;
            #after
            #result
        },
    );
}

/// An `Option`: `then`, with `name` for the innermost success of the reference `outer`, or `None`.
fn success(
    private: &TokenStream,
    outer: &TokenStream,
    name: &Ident,
    then: &TokenStream,
) -> TokenStream {
    let innermost = (0..DEPTH).fold(then.clone(), |inner, _| {
        quote!(match (&&#private::Returned(#name)).inside() {
            ::core::option::Option::Some(#name) => #inner,
            ::core::option::Option::None => ::core::option::Option::None,
        })
    });
    quote!({
        #[allow(unused_imports)]
        use #private::{Fallible as _, Infallible as _};
        #[allow(clippy::let_and_return)]
        let #name = match #outer { #name => #innermost };
        #name
    })
}
