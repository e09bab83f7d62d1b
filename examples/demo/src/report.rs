//! The table.

use crate::network::Network;
use crate::scenarios::{Outcome, Scenario};

pub struct Row {
    pub scenario: &'static Scenario,
    pub unguarded: Outcome,
    pub guarded: Outcome,
}

pub fn render(network: Network, rows: &[Row]) -> String {
    let total = rows.len();
    let unguarded = rows.iter().filter(|row| !row.unguarded.safe).count();
    let guarded = rows.iter().filter(|row| !row.guarded.safe).count();
    format!(
        "One careless bank, built twice from examples/bank-hyper/src/handlers.rs.\n{}\n\n{}\n\n{}\n\n\
         Of {total} scenarios, the bank lost {unguarded} without the attributes and {guarded} with them.\n",
        network.describe(),
        table(rows),
        rows.iter().filter_map(|row| row.scenario.note).collect::<Vec<_>>().join("\n"),
    )
}

fn table(rows: &[Row]) -> String {
    let mut lines = vec![
        ["Scenario", "Setting", "Without the attributes", "With the attributes"].map(String::from),
    ];
    lines.extend(rows.iter().map(|row| {
        [
            row.scenario.title.to_owned(),
            setting(row.scenario),
            cell(&row.unguarded),
            cell(&row.guarded),
        ]
    }));
    let widths =
        [0, 1, 2, 3].map(|column| lines.iter().map(|line| line[column].len()).max().unwrap_or(0));
    lines.insert(1, widths.map(|width| "-".repeat(width)));
    let [first, second, third, _] = widths;
    let lines: Vec<_> = lines
        .iter()
        .map(|[a, b, c, d]| format!("{a:first$} | {b:second$} | {c:third$} | {d}"))
        .collect();
    lines.join("\n")
}

fn setting(scenario: &Scenario) -> String {
    let first = scenario.settings.first();
    first.map_or_else(|| "-".to_owned(), |(name, _)| (*name).to_owned())
}

fn cell(outcome: &Outcome) -> String {
    let mark = if outcome.safe { "ok" } else { "LOST" };
    format!("{mark:4} {} {}", outcome.status.as_u16(), outcome.effect)
}
