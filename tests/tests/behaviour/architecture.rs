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
fn no_rule_waits_reads_a_clock_draws_a_random_number_logs_or_shares_state() {
    let waits = ["async ", "block_on"];
    let clocks = ["Now::read", "::now()", "serial()"];
    let randomness = ["random(", "getrandom", "RandomState", "HashMap", "HashSet"];
    let logs = ["tracing::", "log::", "println!"];
    let shared_state = ["Mutex", "RwLock", "RefCell", "LazyLock", "thread_local!"];
    let impure = [&waits[..], &clocks, &randomness, &logs, &shared_state].concat();

    let is_for_tests = |path: &str| {
        path.ends_with("tests.rs") || path.ends_with("fixtures.rs") || path.contains("/scenario/")
    };
    for (path, code) in code_of("session").filter(|(path, _)| !is_for_tests(path)) {
        let outside_tests = code.split("#[cfg(test)]\nmod tests {").next().unwrap();
        for word in &impure {
            assert!(!outside_tests.contains(word), "{path} has {word}");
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
