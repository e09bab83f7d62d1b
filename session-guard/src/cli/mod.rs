//! The program `session-guard`.

mod check;
mod copy;
mod receipts;

use crate::base::time::Seconds;
use crate::base::wait::block_on;
use crate::gate::{Guard, Hooks, SessionInfo};
use crate::settings::{Config, Mode, Place, Settings, environment};
use crate::store;
use clap::{Arg, ArgMatches, Command};
use std::io::Write;
use std::process::ExitCode;
use std::time::SystemTime;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

const VARIABLES: &str = "It reads the same SESSION_GUARD_* variables as your application. It cannot see what the \
    application's attribute says, so set at least SESSION_GUARD_STORE, and SESSION_GUARD_COOKIE or SESSION_GUARD_TOKEN_HEADERS.";

const ON_COPYING: &str = "The other store must be empty at first. A copy can be repeated, after an interruption or to \
    catch up, and never brings back a session that has ended in either store. Do not serve from both stores at once.";

fn command() -> Command {
    let user = || Arg::new("USER").required(true).help("As the application names its users");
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
        .subcommand(Command::new("list").about("Lists a user's sessions").arg(user()))
        .subcommand(Command::new("end").about("Ends a user's sessions").arg(user()))
        .subcommand(
            Command::new("copy")
                .about("Copies the live sessions to another store")
                .after_help(ON_COPYING)
                .arg(store),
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
    let given = |name| arguments.get_one::<String>(name).map_or("", String::as_str);
    let mut settings = Settings::default();
    environment::apply(&mut settings, std::env::vars_os())?;
    if name == "check" {
        return check::run(settings).await;
    }
    if matches!(&settings.store, Place::File(path) if !path.exists()) {
        return Err("the file that SESSION_GUARD_STORE names is not there".into());
    }
    // Servers with `store_cache` must drop their copies of the sessions that `end` removes. Only a
    // guard that has a cache itself tells them to.
    let store_cache = (name == "end").then_some(1);
    let guard = open(Settings { store_cache, ..settings.clone() })?;
    if !has_sessions(&guard).await? {
        eprintln!(
            "warning: the store has no session at all under the name `{}`. Give SESSION_GUARD_COOKIE and SESSION_GUARD_NAMESPACE as the application has them",
            guard.0.config().name_in_store()
        );
    }
    match name {
        "list" => list(&guard.sessions_of(given("USER")).await?),
        "end" => {
            say(format_args!("ended {}", counted(guard.end_sessions_of(given("USER")).await?)))
        }
        _ => {
            let place = match given("STORE") {
                "-" => std::io::stdin().lines().next().transpose()?.unwrap_or_default(),
                place => place.into(),
            };
            settings.set("store", &place).map_err(|problem| format!("STORE: {problem}"))?;
            let target = open(settings).map_err(|error| format!("STORE: {error}"))?;
            target.health().await.map_err(|error| format!("STORE: {error}"))?;
            copy::run(&guard, &target).await
        }
    }
}

/// Opens the store so that it drops no session. The application's attribute may set a larger
/// `capacity` or a longer `idle_timeout` than this program can see, so it assumes the default of
/// neither. Each record says when it ends.
fn open(settings: Settings) -> Result<Guard> {
    if settings.store == Place::Memory {
        return Err("sessions in memory cannot be reached from outside their process. Name a file or a URL as the store".into());
    }
    let capacity = 1_000_000_000;
    let idle_timeout = settings.idle_timeout.or(Some(Seconds::MAX));
    let mut config =
        Config::new(Settings { mode: Mode::Enforce, capacity, idle_timeout, ..settings })?;
    config.reads_environment = true;
    let store = store::open(&config, None, None)?;
    Ok(Guard::new(config, store, Hooks::default())?)
}

/// Whether the store has any live session under the guard's name. With a wrong
/// `SESSION_GUARD_COOKIE` it has none, and `end` would report 0 sessions as if all were well.
async fn has_sessions(guard: &Guard) -> Result<bool> {
    let mut cursor = Some(Vec::new());
    while let Some(at) = cursor {
        let (found, next) = guard.0.store.backend().scan(at).await?;
        cursor = next;
        if copy::live_among(&found, guard).next().is_some() {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Prints a line. Unlike `println!`, it does not panic if the pipe is closed, as by `head`.
fn say(line: impl std::fmt::Display) -> Result<()> {
    Ok(writeln!(std::io::stdout(), "{line}")?)
}

fn counted(sessions: usize) -> String {
    format!("{sessions} session{}", if sessions == 1 { "" } else { "s" })
}

fn list(sessions: &[SessionInfo]) -> Result<()> {
    let ago = |time: SystemTime| match time.elapsed().unwrap_or_default().as_secs() / 60 {
        minutes @ ..120 => format!("{minutes} min ago"),
        minutes @ ..2880 => format!("{} h ago", minutes / 60),
        minutes => format!("{} days ago", minutes / 1440),
    };
    say("key\taddress\tmoved to\tbrowser\tsystem\tlogged in\tlast seen")?;
    for session in sessions {
        let [address, moved_to] = [session.address, session.moved_to]
            .map(|address| address.map_or("-".into(), |address| address.to_string()));
        let browser = session.browser.unwrap_or("-");
        let system = session.system.unwrap_or("-");
        say(format_args!(
            "{}\t{address}\t{moved_to}\t{browser}\t{system}\t{}\t{}",
            session.key,
            ago(session.created),
            ago(session.last_seen)
        ))?;
    }
    Ok(())
}
