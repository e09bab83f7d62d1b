//! The paragraph that tells a reader of rustdoc what a handler got.

use crate::handler::Handler;
use quote::ToTokens;
use syn::{Attribute, parse_quote};

/// Only rustdoc sees it, so it neither hides a `missing_docs` nor ends up in an API description.
pub(super) fn paragraph(handler: &Handler) -> Attribute {
    let mut advice: Vec<String> = Vec::new();
    let mut say = |applies: bool, text: &str| advice.extend(applies.then(|| text.into()));
    let (is_open, by_id) = (handler.public || handler.login, handler.id.is_some());
    say(!is_open && !by_id, "refuses a foreign session ID");
    say(is_open, "runs without a foreign session ID");
    say(handler.token.is_some(), "refuses a token in its parameters that does not pass");
    say(handler.same_site, "refuses cross-site requests");
    say(handler.strict, "refuses any network but the login's own");
    let seconds = handler.fresh.unwrap_or(0);
    say(seconds > 0, &format!("refuses a login older than {seconds} s"));
    say(handler.login, "renews the session, as a login");
    say(handler.logout, "ends the session if it succeeds");
    for (when, paths) in
        [("before", &handler.before), ("around", &handler.around), ("after", &handler.after)]
    {
        let names = paths.iter().map(|path| path.to_token_stream().to_string().replace(' ', ""));
        advice.extend(names.map(|name| format!("runs `{name}` {when} it")));
    }
    let text = format!(" **Advice from session-guard:** {}.", advice.join("; "));
    parse_quote!(#[cfg_attr(doc, doc = "", doc = #text)])
}
