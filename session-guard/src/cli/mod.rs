//! The program `session-guard`.

mod check;
mod copy;
mod shown;
mod socket;

use crate::base::time::Seconds;
use crate::base::wait::block_on;
use crate::gate::admin::Order;
use crate::gate::{Guard, Hooks};
use crate::settings::{Config, Mode, Place, Settings, environment};
use crate::store;
use clap::{Arg, ArgAction, ArgGroup, ArgMatches, Command};
use std::io::Write;
use std::path::Path;
use std::process::ExitCode;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

const VARIABLES: &str = "It reads the same SESSION_GUARD_* variables as your application. It cannot see what the \
    application's attribute says, so set at least SESSION_GUARD_STORE, and SESSION_GUARD_COOKIE or SESSION_GUARD_TOKEN_HEADERS. \
    To reach the memory or file store of a running server, set SESSION_GUARD_ADMIN_SOCKET for both.";

const ON_COPYING: &str = "The other store must be empty at first. A copy can be repeated, after an interruption or to \
    catch up, and never brings back a session that has ended in either store. Name the source in the same way each time. Do not serve from both stores at once.";

fn command() -> Command {
    let user = || Arg::new("USER").help("As the application names its users");
    let flag = |name| Arg::new(name).long(name).action(ArgAction::SetTrue);
    let store = Arg::new("STORE")
        .required(true)
        .help("Written as SESSION_GUARD_STORE is, or `-` to read it from standard input");
    Command::new("session-guard")
        .about("Looks after the sessions that session-guard keeps")
        .version(env!("CARGO_PKG_VERSION"))
        .after_help(VARIABLES)
        .arg_required_else_help(true)
        .subcommand(
            Command::new("check").about("Tries the settings and the store, and says what to mend"),
        )
        .subcommand(
            Command::new("list").about("Lists a user's sessions").arg(user().required(true)),
        )
        .subcommand(
            Command::new("end")
                .about("Ends the sessions of a user, of a tag, or of everybody")
                .arg(user())
                .arg(
                    Arg::new("tag")
                        .long("tag")
                        .value_name("TAG")
                        .help("As the application has tagged them"),
                )
                .arg(flag("everybody").help("Ends every session, and so logs everybody out"))
                .group(ArgGroup::new("whose").args(["USER", "tag", "everybody"]).required(true)),
        )
        .subcommand(
            Command::new("stats").about(
                "Counts the sessions of visitors, of logins without a name and of named users",
            ),
        )
        .subcommand(
            Command::new("copy")
                .about("Copies the live sessions to another store")
                .after_help(ON_COPYING)
                .arg(store)
                .arg(flag("dry-run").help("Says what it would do, and changes no session")),
        )
}

/// The whole program.
#[must_use]
pub fn run() -> ExitCode {
    let outcome = match command().try_get_matches() {
        Ok(matches) => block_on(carry_out(&matches)),
        Err(help) if !help.use_stderr() => help.print().map_err(Into::into),
        Err(mistake) => {
            // clap repeats what it does not expect, or pieces of it, and that may be a URL with its password.
            let is_word = |text: &str| text.chars().all(|c| c.is_alphanumeric() || c == '-');
            let are_words =
                std::env::args_os().skip(1).all(|argument| is_word(&argument.to_string_lossy()));
            let usage = format!("error: {}\n\n{}", mistake.kind(), command().render_usage());
            eprintln!("{}", if are_words { mistake.to_string() } else { usage });
            return ExitCode::from(2);
        }
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

async fn carry_out(matches: &ArgMatches) -> Result<()> {
    let Some((name, arguments)) = matches.subcommand() else { return Ok(()) };
    let given = |name| arguments.get_one::<String>(name).cloned();
    let mut settings = Settings::default();
    environment::apply(&mut settings, std::env::vars_os())?;
    let order = match name {
        "check" => return check::run(settings).await,
        "copy" => {
            let place = match given("STORE").unwrap_or_default() {
                place if place == "-" => {
                    std::io::stdin().lines().next().transpose()?.unwrap_or_default()
                }
                place => place,
            };
            return copy::run(settings, &place, arguments.get_flag("dry-run")).await;
        }
        "stats" => Order::Stats,
        "list" => Order::List { user: given("USER").unwrap_or_default() },
        _ => match (given("USER"), given("tag")) {
            (Some(user), _) => Order::EndUser { user },
            (_, Some(tag)) => Order::EndTag { tag },
            (None, None) => Order::EndEverybody,
        },
    };
    Ok(std::io::stdout().write_all(lines_of(&order, settings).await?.as_bytes())?)
}

/// A memory or file store belongs to its server, so a running one carries the order out itself.
async fn lines_of(order: &Order, settings: Settings) -> Result<String> {
    if matches!(settings.store, Place::Memory | Place::File(_))
        && let Some(outcome) = socket::send(order, &settings)?
    {
        return Ok(outcome?);
    }
    if let (Place::Memory, Some(path)) = (&settings.store, &settings.admin_socket) {
        return Err(format!("no server listens on {}", path.display()).into());
    }
    // Servers with `store_cache` must drop their copies of the sessions that `end` removes. Only a
    // guard that has a cache itself tells them to.
    let store_cache = (!matches!(order, Order::List { .. } | Order::Stats)).then_some(1);
    let guard = open_existing(Settings { store_cache, ..settings }).map_err(|error| {
        let is_locked = error.to_string().contains("locked");
        let hint = if is_locked { ". To reach a running server, set SESSION_GUARD_ADMIN_SOCKET for it and for this program" } else { "" };
        format!("{error}{hint}")
    })?;
    Ok(order.carry_out(&guard).await?)
}

/// For a store file that is not there yet: fails unless it could be made.
fn require_folder(file: &Path) -> Result<()> {
    if std::path::absolute(file)?.parent().is_some_and(Path::is_dir) {
        return Ok(());
    }
    Err(format!("the folder of the store's file is not there: {}", file.display()).into())
}

/// `open`, which never makes a file.
fn open_existing(settings: Settings) -> Result<Guard> {
    match &settings.store {
        Place::File(path) if !path.exists() => {
            Err(format!("the file that SESSION_GUARD_STORE names is not there: {}", path.display())
                .into())
        }
        _ => open(settings),
    }
}

/// Opens the store so that it drops no session. The application's attribute may set a larger
/// `capacity` or a longer `idle_timeout` than this program can see, so it assumes the default of
/// neither. Each record says when it ends.
fn open(settings: Settings) -> Result<Guard> {
    if settings.store == Place::Memory {
        return Err("sessions in memory cannot be reached from outside their process. Name a file or a URL as the store. `list`, `end` and `stats` also work through SESSION_GUARD_ADMIN_SOCKET".into());
    }
    let capacity = 1_000_000_000;
    let idle_timeout = settings.idle_timeout.or(Some(Seconds::MAX));
    let mut config =
        Config::new(Settings { mode: Mode::Enforce, capacity, idle_timeout, ..settings })?;
    config.reads_environment = true;
    let store = store::open(&config, None, None)?;
    Ok(Guard::new(config, store, Hooks::default())?)
}

/// Prints a line. Unlike `println!`, it does not panic if the pipe is closed, as by `head`.
fn say(line: impl std::fmt::Display) -> Result<()> {
    Ok(writeln!(std::io::stdout(), "{line}")?)
}
