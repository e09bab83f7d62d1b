//! The manual agrees with the tree.

use std::fs;
use std::path::{Path, PathBuf};

pub fn in_repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(path)
}

pub fn read(path: &Path) -> String {
    fs::read_to_string(path).unwrap_or_else(|error| panic!("{}: {error}", path.display()))
}

pub fn files_under(directory: &Path, extension: &str) -> Vec<PathBuf> {
    let mut files = Vec::new();
    for path in fs::read_dir(directory).unwrap().map(|entry| entry.unwrap().path()) {
        if path.is_dir() {
            files.extend(files_under(&path, extension));
        } else if path.extension().is_some_and(|found| found == extension) {
            files.push(path);
        }
    }
    files
}

fn pages() -> Vec<PathBuf> {
    let mut pages = files_under(&in_repository("docs"), "md");
    pages
        .extend(["README.md", "ARCHITECTURE.md", "CHANGELOG.md", "SECURITY.md"].map(in_repository));
    pages
}

/// The lines outside code blocks, where `#` and `](` are Markdown.
fn prose(page: &str) -> impl Iterator<Item = &str> {
    page.split("\n```").step_by(2).flat_map(str::lines)
}

fn code_spans(text: &str) -> impl Iterator<Item = &str> {
    text.split('`').skip(1).step_by(2)
}

fn link_targets(line: &str) -> impl Iterator<Item = &str> {
    let inline = line.split("](").skip(1).filter_map(|rest| rest.split([')', ' ']).next());
    let defined = line.strip_prefix('[').and_then(|rest| rest.split_once("]: "));
    inline.chain(defined.map(|(_, target)| target))
}

/// The anchor that GitHub gives a line, if it is a heading.
fn anchor(line: &str) -> Option<String> {
    let title = line.strip_prefix('#')?.trim_start_matches('#').strip_prefix(' ')?;
    let kept = title.chars().filter(|c| c.is_alphanumeric() || " -_".contains(*c));
    Some(kept.collect::<String>().to_lowercase().replace(' ', "-"))
}

fn resolves(page: &Path, target: &str) -> bool {
    let (file, fragment) = target.split_once('#').unwrap_or((target, ""));
    let path = if file.is_empty() { page.into() } else { page.parent().unwrap().join(file) };
    path.exists()
        && (fragment.is_empty()
            || prose(&read(&path)).filter_map(anchor).any(|found| found == fragment))
}

#[test]
fn every_relative_link_and_anchor_resolves() {
    let mut links = Vec::new();
    let mut beside_the_code = files_under(&in_repository("session-guard/src"), "md");
    // Those are rustdoc's, which checks their links.
    beside_the_code.retain(|page| !page.parent().unwrap().ends_with("attributes"));
    let bench = in_repository("tests/bench/README.md");
    for page in pages().into_iter().chain(beside_the_code).chain([bench]) {
        let text = read(&page);
        let relative = prose(&text).flat_map(link_targets).filter(|target| !target.contains("://"));
        links.extend(relative.map(|target| (page.clone(), target.to_owned())));
    }
    assert!(links.iter().any(|(_, target)| target.contains('#')), "no link was found");
    links.retain(|(page, target)| !resolves(page, target));
    assert!(links.is_empty(), "broken: {links:#?}");
}

#[test]
fn every_test_that_the_asvs_page_names_exists() {
    let files = files_under(&in_repository("tests/tests/behaviour"), "rs");
    let sources: String = files.iter().map(|file| read(file)).collect();
    let page = read(&in_repository("docs/asvs.md"));
    let rows: Vec<_> = page.lines().filter(|line| line.starts_with("| 7.")).collect();
    assert_eq!(rows.len(), 19, "the chapter's requirements");
    for row in rows {
        let tests: Vec<_> = code_spans(row.rsplit('|').nth(1).unwrap()).collect();
        assert!(row.contains("**Application") || !tests.is_empty(), "no test backs {row}");
        for test in tests {
            assert!(sources.contains(&format!("fn {test}(")), "there is no test {test}");
        }
    }
}

#[test]
fn the_table_of_settings_has_every_setting_and_no_other() {
    let source = read(&in_repository("session-guard-macros/src/settings/table.rs"));
    let table = source.split_once("$then! {").unwrap().1.split_once("\n}").unwrap().0;
    let rows = table.lines().filter(|line| !line.trim().starts_with("//") && line.contains("=>"));
    let mut defined: Vec<_> = rows.map(|row| row.trim().split_once('(').unwrap().0).collect();
    assert!(defined.contains(&"cookie"), "{defined:?}");

    let page = read(&in_repository("docs/settings.md"));
    let section = page.split("\n## ").find(|text| text.starts_with("Every setting")).unwrap();
    let rows = section.lines().filter(|line| line.starts_with("| `"));
    let mut documented: Vec<_> =
        rows.flat_map(|row| code_spans(row.split('|').nth(1).unwrap())).collect();

    defined.sort_unstable();
    documented.sort_unstable();
    assert_eq!(documented, defined);
}

/// Such a block is no whole program, so rustdoc cannot compile it.
#[test]
fn every_fragment_is_part_of_a_recipe_that_runs() {
    let squeezed = |text: &str| text.split_whitespace().collect::<String>();
    let folders = ["tests/tests/recipes", "tests/stacks/src"].map(in_repository);
    let files = folders.iter().flat_map(|folder| files_under(folder, "rs"));
    let sources: String = files.map(|file| squeezed(&read(&file))).collect();
    let manual: String = pages().iter().map(|page| read(page)).collect();
    let blocks = manual.split("```rust,ignore").skip(1).filter_map(|it| it.split("```").next());
    let items: Vec<_> = blocks.flat_map(|block| block.split("\n\n")).collect();
    assert!(items.len() > 10, "{items:?}");
    for item in items {
        assert!(sources.contains(&squeezed(item)), "no recipe has:\n{item}");
    }
}

#[test]
fn troubleshooting_has_a_row_for_every_reason() {
    let source = read(&in_repository("session-guard/src/base/reason.rs"));
    let names = source.split_once("pub fn as_str").unwrap().1.split_once("\n    }").unwrap().0;
    let page = read(&in_repository("docs/troubleshooting.md"));
    assert!(names.contains("other_network"));
    for name in names.split('"').skip(1).step_by(2) {
        assert!(page.contains(&format!("\n| `{name}` |")), "{name}");
    }
}

#[test]
fn every_page_has_its_code_compiled() {
    let list = read(&in_repository("tests/src/manual.rs"));
    let mut missing = pages();
    missing.retain(|page| {
        let name = page.strip_prefix(in_repository("")).unwrap().to_str().unwrap();
        !list.contains(&format!("include_str!(\"../../{}\")", name.replace('\\', "/")))
    });
    assert!(missing.is_empty(), "add to tests/src/manual.rs: {missing:#?}");
}
