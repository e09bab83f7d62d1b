//! Attacks one bank without and with the guard's attributes, and prints what each answered.

mod browser;
mod child;
mod key;
mod network;
mod options;
mod report;
mod scenarios;
mod server;

use std::io::{self, Write};
use std::process::ExitCode;
use std::thread;

use child::Bank;
use network::Network;
use options::{Command, Options};
use report::Row;
use scenarios::{SCENARIOS, Scenario, Stage};
use server::Variant;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

fn main() -> ExitCode {
    run().unwrap_or_else(|error| {
        eprintln!("error: {error}");
        ExitCode::from(2)
    })
}

fn run() -> Result<ExitCode> {
    match Command::from_arguments()? {
        Command::Help => print(options::USAGE)?,
        Command::Serve { variant, is_api } => server::serve(variant, is_api)?,
        Command::Compare(options) => {
            let network = Network::choose(options.forwarded);
            let rows = SCENARIOS.iter().map(|scenario| compare(scenario, network, &options));
            let rows = rows.collect::<Result<Vec<_>>>()?;
            print(&report::render(network, &rows))?;
            if rows.iter().any(|row| !row.guarded.safe) {
                return Ok(ExitCode::FAILURE);
            }
        }
    }
    Ok(ExitCode::SUCCESS)
}

/// Every play gets a new bank, so that no row depends on the one before.
fn compare(scenario: &'static Scenario, network: Network, options: &Options) -> Result<Row> {
    let chosen = options.settings.iter().map(|(name, value)| (name.as_str(), value.as_str()));
    let settings: Vec<_> = (network.settings().iter().copied())
        .chain(chosen)
        .chain(scenario.settings.iter().copied())
        .collect();
    let blame =
        |variant: Variant, error| format!("{}, {} bank: {error}", scenario.title, variant.name());
    let start = |variant| {
        Bank::start(variant, scenario.is_api(), &settings).map_err(|error| blame(variant, error))
    };
    let play = |variant, bank: Bank| {
        (scenario.play)(&Stage::new(bank.address(), network)).map_err(|error| blame(variant, error))
    };
    let (unguarded, guarded) = (start(Variant::Unguarded)?, start(Variant::Guarded)?);
    // Side by side, since a play may have to wait for the guard's clock.
    thread::scope(|scope| {
        let unguarded = scope.spawn(|| play(Variant::Unguarded, unguarded));
        let guarded = play(Variant::Guarded, guarded)?;
        let unguarded = unguarded.join().map_err(|_| "a play panicked")??;
        Ok(Row { scenario, unguarded, guarded })
    })
}

/// A reader that leaves early, such as `head`, is no failure.
fn print(text: &str) -> io::Result<()> {
    match io::stdout().write_all(text.as_bytes()) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        result => result,
    }
}
