//! Punctuation that was meant for a shell or a configuration file, and reached a value.
//!
//! Names and paths may hold almost any character, so `'remember'` would be read as the name of a
//! cookie that never comes, and guard nothing.

use super::values::without_secrets;

/// No word begins or ends with one of these. Inside a word they are real, as in `/o'brien`.
const EDGES: &str = "\"'`´‘’‚“”„«»‹›#;\\\u{200b}\u{feff}";
/// Other comments, and two quoted items with nothing between them.
const MARKS: [&str; 5] = [" //", "// ", " */", " -- ", "''"];
const BRACKETS: [[char; 2]; 4] = [['(', ')'], ['[', ']'], ['{', '}'], ['<', '>']];

/// The value of the setting `name`, without the quotes and the carriage return that an env file
/// keeps and a shell would drop. The error leaves out any part of the value that may be a secret.
pub(super) fn bare<'a>(name: &str, text: &'a str) -> Result<&'a str, String> {
    let text = text.trim_matches(|c: char| c.is_whitespace() || c == ',' || c == '\u{feff}');
    let inside = |quote: char| text.strip_prefix(quote)?.strip_suffix(quote);
    let text = inside('"').or_else(|| inside('\'')).map_or(text, str::trim);
    let Some(stray) = stray(checked_part(name, text)) else { return Ok(text) };
    let shown = if name == "other_tokens" {
        String::new()
    } else {
        format!(" from {:?}", without_secrets(text))
    };
    Err(format!(
        "remove the stray {stray:?}{shown}: write the value alone, with no comment, and no quotes or brackets around its items"
    ))
}

/// Leaves out what may hold any character: a password, and a path that fails to open if it is wrong.
fn checked_part<'a>(name: &str, text: &'a str) -> &'a str {
    match (name, text.split_once(':')) {
        // The store creates its file, but no folder.
        ("store", Some((scheme, path))) if scheme.trim().eq_ignore_ascii_case("file") => {
            path.rsplit(std::path::is_separator).next().unwrap_or(path)
        }
        ("store", Some((_, url))) => {
            let url = url.split_inclusive("password=").next().unwrap_or(url);
            url.rsplit_once('@').filter(|(login, _)| login.contains(':')).map_or(url, |it| it.1)
        }
        ("asn_db", _) => "",
        // An empty fragment leads to the same page.
        ("login_url", _) => text.trim_end_matches('#'),
        _ => text,
    }
}

fn stray(text: &str) -> Option<String> {
    let is_unpaired = |c: char| {
        let count = |bracket: char| text.matches(bracket).count();
        BRACKETS.iter().any(|pair| pair.contains(&c) && count(pair[0]) != count(pair[1]))
    };
    let is_stray = |c: &char| EDGES.contains(*c) || is_unpaired(*c);
    let at_edge = |word: &str| {
        let first = word.chars().next().filter(|c| is_stray(c) || *c == '=');
        first.or(word.chars().next_back().filter(is_stray))
    };
    let spaced = text.replace(char::is_whitespace, " ");
    let mark = MARKS.into_iter().find(|mark| spaced.contains(mark));
    let edge = spaced.split([' ', ',', '|']).find_map(at_edge);
    let bullet = spaced.starts_with("- ").then_some('-');
    edge.or(bullet).map(String::from).or(mark.map(|mark| mark.trim().into()))
}
