//! What the three handler attributes ask for, validated.

use crate::function::{Function, is_named};
use crate::options::{Opt, Options};
use proc_macro2::{Ident, Span, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::punctuated::Punctuated;
use syn::{
    Attribute, Error, Expr, ExprPath, FnArg, Meta, Pat, Result, ReturnType, Signature, Token,
};

/// `Post` ranks above `Get`, as the stricter of the two.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Kind {
    Get,
    Post,
    Invalidate,
    /// No check, only what a pointcut hands to a handler that has its own attribute.
    Pointcut,
}

impl Kind {
    const ALL: [Self; 4] = [Self::Get, Self::Post, Self::Invalidate, Self::Pointcut];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Get => "guard_get",
            Self::Post => "guard_post",
            Self::Invalidate => "on_invalidate",
            Self::Pointcut => "pointcut",
        }
    }

    pub(crate) fn of(attr: &Attribute) -> Option<Self> {
        Self::ALL.into_iter().find(|kind| *kind != Self::Pointcut && is_named(attr, kind.name()))
    }

    pub(crate) fn options(self) -> Vec<&'static str> {
        let own: &[&str] = match self {
            Self::Get => &["public", "login", "strict", "fresh", "token"],
            Self::Post => &["public", "login", "strict", "fresh", "allow_cross_site", "token"],
            Self::Invalidate => &["id", "strict", "fresh"],
            Self::Pointcut => &[],
        };
        [own, &["before", "after", "around", "request", "crate"]].concat()
    }
}

/// Rewrites `attr` so that it also carries out `#[kind(options)]`, as the outer of the two.
///
/// Stacked attributes are woven once, by the last of them. That keeps every check ahead of all
/// user advice, and each attribute's import in use.
pub(crate) fn hand_over(attr: &mut Attribute, kind: Kind, options: &TokenStream) -> Result<()> {
    let own = match &attr.meta {
        Meta::Path(_) => TokenStream::new(),
        meta => meta.require_list()?.tokens.clone(),
    };
    let (path, kind) = (attr.path(), Ident::new(kind.name(), Span::call_site()));
    attr.meta = syn::parse_quote!(#path(@#kind(#options) #own));
    Ok(())
}

/// Splits what `hand_over` joined, outermost first.
fn layers(own: Kind, options: TokenStream) -> Vec<(Kind, TokenStream)> {
    let trees: Vec<TokenTree> = options.into_iter().collect();
    let mut rest = trees.as_slice();
    let mut layers = Vec::new();
    while let [TokenTree::Punct(at), TokenTree::Ident(name), TokenTree::Group(group), tail @ ..] =
        rest
        && at.as_char() == '@'
        && let Some(kind) = Kind::ALL.into_iter().find(|kind| name == kind.name())
    {
        layers.extend(self::layers(kind, group.stream()));
        rest = tail;
    }
    layers.push((own, rest.iter().cloned().collect()));
    layers
}

#[derive(Default)]
#[allow(clippy::struct_excessive_bools, reason = "they are independent options")]
pub(crate) struct Handler {
    pub(crate) library: TokenStream,
    pub(crate) public: bool,
    pub(crate) login: bool,
    pub(crate) logout: bool,
    pub(crate) same_site: bool,
    pub(crate) strict: bool,
    /// In seconds.
    pub(crate) fresh: Option<u32>,
    /// Whether the guard must know when the body begins.
    pub(crate) enters: bool,
    pub(crate) request: Option<Ident>,
    pub(crate) id: Option<Expr>,
    pub(crate) token: Option<Expr>,
    /// The application's advice, outermost first.
    pub(crate) before: Vec<ExprPath>,
    pub(crate) around: Vec<ExprPath>,
    pub(crate) after: Vec<ExprPath>,
}

impl Handler {
    pub(crate) fn parse(kind: Kind, options: TokenStream, function: &Function) -> Result<Self> {
        let mut handler = Self { library: quote!(::session_guard), ..Self::default() };
        let layers = layers(kind, options);
        let (stacked, mut demanding) = (layers.len() > 1, None);
        for (kind, options) in layers {
            let options = Options::parse(options, kind.name(), &kind.options())?;
            if let Some(id) = options.get("id") {
                handler.id = Some(lone_id(id, &options, stacked)?);
            }
            handler.add(kind, &options)?;
            demanding = options
                .get("fresh")
                .or(options.get("strict"))
                .map(|option| option.name.span())
                .or(demanding);
            if let Some(request) = options.get("request") {
                handler.request = Some(request_parameter(request, function)?);
            }
        }
        if handler.logout && (handler.login || handler.public) {
            let message = "a logout must refuse a foreign ID: remove `login` and `public`, or `#[on_invalidate]`";
            return Err(Error::new(Span::call_site(), message));
        }
        if (handler.login || handler.public) && (handler.strict || handler.fresh.is_some()) {
            let message = "a refused user must be able to log in again: remove `strict` and `fresh` from a `login` or `public` handler";
            return Err(Error::new(demanding.unwrap_or_else(Span::call_site), message));
        }
        Ok(handler)
    }

    pub(crate) fn private(&self) -> TokenStream {
        let library = &self.library;
        quote!(#library::__private)
    }

    /// Whether the woven body can refuse.
    pub(crate) fn is_advised(&self) -> bool {
        self.token.is_some()
            || [&self.before, &self.around, &self.after].iter().any(|advice| !advice.is_empty())
    }

    fn add(&mut self, kind: Kind, options: &Options) -> Result<()> {
        if options.get("crate").is_some() {
            self.library = options.library()?;
        }
        self.public |= options.flag("public")?;
        self.login |= options.flag("login")?;
        self.logout |= kind == Kind::Invalidate;
        self.same_site |= kind == Kind::Post && !options.flag("allow_cross_site")?;
        self.strict |= options.flag("strict")?;
        self.fresh =
            self.fresh.into_iter().chain(options.get("fresh").map(Opt::seconds).transpose()?).min();
        if let Some(token) = options.get("token") {
            if token.value.is_none() || self.token.is_some() {
                return Err(
                    token.error("say once where the handler has its token: `token = form.session`")
                );
            }
            self.token.clone_from(&token.value);
        }
        self.before.extend(options.path("before", "audit")?);
        self.around.extend(options.path("around", "audit")?);
        self.after.extend(options.path("after", "audit")?);
        self.enters |=
            self.login || self.is_advised() || matches!(kind, Kind::Post | Kind::Invalidate);
        options.path("request", "req")?;
        Ok(())
    }
}

fn lone_id(id: &Opt, options: &Options, stacked: bool) -> Result<Expr> {
    let Some(value) = &id.value else {
        return Err(id.error("say which ID ends: `id = session_id`"));
    };
    if let Some(other) = options.0.iter().find(|other| other.name != "id" && other.name != "crate")
    {
        let message =
            format!("with `id` there is no request to advise: remove `{}` or `id`", other.name);
        return Err(Error::new(other.name.span(), message));
    }
    if stacked {
        return Err(id.error("`id` stands alone: move it to a function that this handler calls"));
    }
    Ok(value.clone())
}

/// Validates the options that a pointcut hands to its handlers.
pub(crate) fn check_shared(options: &Options) -> Result<()> {
    let shared =
        options.0.iter().filter(|option| option.name != "public" && option.name != "login");
    Handler::default().add(Kind::Post, &Options(shared.cloned().collect()))
}

pub(crate) fn has_option(attr: &Attribute, name: &str) -> bool {
    let options = attr.parse_args_with(Punctuated::<Opt, Token![,]>::parse_terminated);
    options.is_ok_and(|options| options.iter().any(|option| option.name == name))
}

/// The parameter that is the value of `option`.
pub(crate) fn parameter_named(option: &Opt, sig: &Signature) -> Option<Ident> {
    let wanted = option.value.to_token_stream().to_string();
    sig.inputs.iter().find_map(|input| match input {
        FnArg::Typed(typed)
            if let Pat::Ident(pat) = &*typed.pat
                && pat.ident == wanted =>
        {
            Some(pat.ident.clone())
        }
        _ => None,
    })
}

fn request_parameter(option: &Opt, function: &Function) -> Result<Ident> {
    let wanted = option.value.to_token_stream();
    let name = &function.sig.ident;
    let Some(found) = parameter_named(option, &function.sig) else {
        return Err(option.error(format!(
            "`{name}` has no parameter `{wanted}`; name the one that is its `http::Request`"
        )));
    };
    if matches!(function.sig.output, ReturnType::Default) {
        return Err(option.error(format!(
            "with `request`, `{name}` must return an `http::Response`, or a `Result` of one"
        )));
    }
    Ok(found)
}
