//! Name patterns, such as `"show_* || list_*"`.

use crate::options::Opt;
use crate::settings::patterns::glob_matches;
use syn::{Expr, Lit, Result};

/// One of a pattern's alternatives. `*` stands for any run of characters.
#[derive(Debug, PartialEq)]
pub(crate) struct Glob(pub(crate) String);

pub(crate) fn parse(option: &Opt) -> Result<Vec<Glob>> {
    match &option.value {
        Some(Expr::Lit(literal)) if let Lit::Str(text) = &literal.lit => alternatives(&text.value())
            .ok_or_else(|| option.error("write names, with `*` for any characters and `||` between them: \"show_* || list_*\"")),
        _ => Err(option.error(format!("expected a pattern in quotes: `{} = \"show_* || list_*\"`", option.name))),
    }
}

fn alternatives(text: &str) -> Option<Vec<Glob>> {
    let is_glob = |text: &str| {
        !text.is_empty() && text.chars().all(|c| c.is_alphanumeric() || c == '_' || c == '*')
    };
    text.split("||").map(str::trim).map(|text| is_glob(text).then(|| Glob(text.into()))).collect()
}

impl Glob {
    pub(crate) fn matches(&self, name: &str) -> bool {
        glob_matches(&self.0, name.as_bytes())
    }
}

#[cfg(test)]
mod tests {
    use super::{Glob, alternatives};
    use fastrand::Rng;

    fn by_definition(glob: &[u8], name: &[u8]) -> bool {
        match glob {
            [] => name.is_empty(),
            [b'*', rest @ ..] => {
                (0..=name.len()).any(|skipped| by_definition(rest, &name[skipped..]))
            }
            [first, rest @ ..] => name.first() == Some(first) && by_definition(rest, &name[1..]),
        }
    }

    #[test]
    fn a_star_stands_for_any_run_of_characters() {
        let mut rng = Rng::with_seed(9);
        let mut text = |letters: &str| -> String {
            (0..rng.usize(1..7))
                .filter_map(|_| rng.choice(letters.as_bytes()))
                .map(|byte| char::from(*byte))
                .collect()
        };
        for _ in 0..20_000 {
            let (glob, name) = (text("ab*"), text("ab"));
            let parsed = alternatives(&format!("other ||{glob} ")).unwrap();
            assert_eq!(
                parsed[1].matches(&name),
                by_definition(glob.as_bytes(), name.as_bytes()),
                "{glob} {name}"
            );
        }
    }

    #[test]
    fn only_names_and_stars_between_double_bars_are_a_pattern() {
        assert_eq!(alternatives("a_* || b"), Some(vec![Glob("a_*".into()), Glob("b".into())]));
        for text in ["", "a | b", "a, b", "a ||", "a b", "a?"] {
            assert_eq!(alternatives(text), None, "{text}");
        }
    }
}
