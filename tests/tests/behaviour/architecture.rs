//! The library's source is as ARCHITECTURE.md says.

use std::collections::BTreeSet;

use crate::manual::{files_under, in_repository, read};

/// The levels, from the top, as the code map lists them.
fn levels() -> Vec<String> {
    let page = read(&in_repository("ARCHITECTURE.md"));
    let rows = page.lines().filter_map(|line| line.strip_prefix("| `")?.split_once("/` |"));
    rows.map(|(level, _)| level.to_owned()).collect()
}

/// Each file of a level, without its comments.
fn code_of(level: &str) -> impl Iterator<Item = (String, String)> {
    files_under(&in_repository("session-guard/src").join(level), "rs").into_iter().map(|path| {
        let text = read(&path);
        let code: Vec<_> = text.lines().filter(|line| !line.trim().starts_with("//")).collect();
        (path.display().to_string(), code.join("\n"))
    })
}

#[test]
fn the_code_map_has_every_folder() {
    let entries =
        std::fs::read_dir(in_repository("session-guard/src")).unwrap().map(Result::unwrap);
    let folders = entries.filter(|entry| entry.path().is_dir());
    let mut found: Vec<_> = folders.map(|entry| entry.file_name().into_string().unwrap()).collect();
    let mut mapped = levels();
    found.sort();
    mapped.sort();
    assert_eq!(found, mapped);
}

#[test]
fn each_level_imports_only_from_those_above_it() {
    let levels = levels();
    for (depth, level) in levels.iter().enumerate() {
        for (path, code) in code_of(level) {
            for rest in code.split("crate::").skip(1) {
                let name = rest.split(|c: char| !c.is_alphanumeric()).next().unwrap();
                assert!(
                    levels[..=depth].iter().any(|above| above == name),
                    "{path}: crate::{name}"
                );
            }
        }
    }
}

#[test]
fn no_rule_waits_reads_a_clock_or_draws_a_random_number() {
    let rules = code_of("session").filter(|it| !it.0.ends_with("tests.rs"));
    for (path, code) in rules {
        for impure in
            ["async ", ".await", "Now::read", "::now()", "random(", "serial()", "tracing::"]
        {
            assert!(!code.contains(impure), "{path} has {impure}");
        }
    }
}

/// What the page has between backticks.
fn quoted(text: &str) -> impl Iterator<Item = &str> {
    text.split('`').skip(1).step_by(2)
}

#[test]
fn every_file_that_the_page_names_is_there() {
    let page = read(&in_repository("ARCHITECTURE.md"));
    let files: Vec<_> = quoted(&page).filter(|it| it.contains(".rs")).collect();
    assert!(files.len() > 20, "{files:?}");
    for file in files {
        let folders = [".", "session-guard/src", "session-guard/src/simulation"];
        assert!(folders.iter().any(|it| in_repository(it).join(file).is_file()), "{file}");
    }
}

#[test]
fn the_path_lists_exactly_the_calls_that_the_gate_makes_on_the_rules() {
    let page = read(&in_repository("ARCHITECTURE.md"));
    let steps = page.lines().filter(|it| it.starts_with("| ") && it.get(3..5) == Some(". "));
    let listed: BTreeSet<_> = steps.flat_map(|it| quoted(it.rsplit('|').nth(1).unwrap())).collect();
    let code: String = code_of("gate").map(|it| it.1).collect();
    let names = code.split("rules.").skip(1).filter_map(|rest| Some(rest.split_once('(')?.0));
    let called = names.filter(|name| name.chars().all(|c| c.is_alphabetic() || c == '_'));
    assert_eq!(called.collect::<BTreeSet<_>>(), listed);
}
