//! The library's source is as ARCHITECTURE.md says.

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
