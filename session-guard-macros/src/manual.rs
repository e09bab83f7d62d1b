//! Turns the pages of `docs/` into modules, so that rustdoc shows the manual.
//!
//! `include_str!` would not do: a page's link to `rules.md#words` leads nowhere in rustdoc's HTML.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use std::path::Path;
use std::{fs, io};

/// One empty module for each page in `folder`, with the page as its documentation.
pub(crate) fn modules(folder: &Path) -> io::Result<TokenStream> {
    let mut modules = TokenStream::new();
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        if let Some(name) = module_of(&entry.file_name().to_string_lossy()) {
            let name = format_ident!("{name}");
            let text = with_rustdoc_links(&fs::read_to_string(entry.path())?);
            modules.extend(quote!(#[doc = #text] pub mod #name {}));
        }
    }
    Ok(modules)
}

/// `browser-key.md` gives `browser_key`. `None` for what is no page, such as `../README.md`.
fn module_of(file: &str) -> Option<String> {
    let name = file.strip_suffix(".md")?.replace('-', "_");
    syn::parse_str::<syn::Ident>(&name).is_ok().then_some(name)
}

fn with_rustdoc_links(page: &str) -> String {
    // Every second piece is a block of code, in which `](` begins no link.
    let mut pieces: Vec<String> = page.split("\n```").map(String::from).collect();
    for prose in pieces.iter_mut().step_by(2) {
        *prose = relinked(prose);
    }
    pieces.join("\n```")
}

fn relinked(mut prose: &str) -> String {
    let mut done = String::new();
    while let Some((before, rest)) = prose.split_once("](")
        && let Some((target, after)) = rest.split_once(')')
        && let Some(start) = opening_bracket(before)
    {
        done.push_str(&before[..start]);
        done.push_str(&link(&before[start + 1..], target));
        prose = after;
    }
    done + prose
}

/// Where the link begins whose label ends `text`. A label may have brackets of its own, as `#[on_init]` has.
fn opening_bracket(text: &str) -> Option<usize> {
    let mut depth = 0;
    for (at, byte) in text.bytes().enumerate().rev() {
        match byte {
            b'[' if depth == 0 => return Some(at),
            b'[' => depth -= 1,
            b']' => depth += 1,
            _ => {}
        }
    }
    None
}

fn link(label: &str, target: &str) -> String {
    let (file, anchor) = target.split_at(target.find('#').unwrap_or(target.len()));
    if let Some(module) = module_of(file) {
        // rustdoc keeps the ID `settings` for its own menu, and numbers a heading of that name.
        let anchor = if anchor == "#settings" { "#settings-1" } else { anchor };
        format!("[{label}](crate::manual::{module}{anchor})")
    } else if let Some(path) = file.strip_prefix("../") {
        // rustdoc has no page for a file such as `../examples/bank-axum`, so the reader gets its path.
        format!("{label} (`{path}` in the repository)")
    } else {
        format!("[{label}]({target})")
    }
}

#[cfg(test)]
mod tests {
    use super::with_rustdoc_links;

    #[test]
    fn a_link_to_a_page_leads_to_its_module() {
        assert_eq!(
            with_rustdoc_links("See [a](rules.md#words) and [b](browser-key.md)."),
            "See [a](crate::manual::rules#words) and [b](crate::manual::browser_key)."
        );
    }

    #[test]
    fn a_link_to_another_file_names_its_path() {
        assert_eq!(
            with_rustdoc_links("See [`#[on_init]` here](../README.md#top)."),
            "See `#[on_init]` here (`README.md` in the repository)."
        );
    }

    #[test]
    fn code_and_other_links_stay_as_they_are() {
        let page = "[a](#words), [b](https://example.org/a.md)\n```js\nf[0](rules.md)\n```\n";
        assert_eq!(with_rustdoc_links(page), page);
    }
}
