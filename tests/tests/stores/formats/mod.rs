//! What each format wrote still opens whole. Fixtures are never written again: a new format gets
//! fixtures of its own.

mod first;
mod second;

use std::fs;
use std::path::{Path, PathBuf};
use std::time::{Duration, UNIX_EPOCH};

use session_guard::testing::Clock;
use session_guard_tests::Browser;

/// The fixtures' sessions began at the start of 2100, and were saved 1,000 seconds later.
const BEGAN: u64 = 4_102_444_800;
const SAVED: u64 = BEGAN + 1000;

const OWN: &str = "192.0.2.10";
const OTHER: &str = "198.51.100.9";

fn fixture(format: u8, name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("fixtures/format-{format}")).join(name)
}

fn clock_at(time: u64) -> Clock {
    let clock = Clock::new();
    clock.advance((UNIX_EPOCH + Duration::from_secs(time)).duration_since(clock.now()).unwrap());
    clock
}

fn from(browser: &Browser, address: &str) -> Browser {
    browser.sending("x-forwarded-for", &[address])
}

/// A fixture with a name and a secret on each line.
struct Secrets(String);

impl Secrets {
    fn get(&self, name: &str) -> &str {
        self.0.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(' ')).unwrap()
    }

    fn give(&self, name: &str, browser: Browser) -> Browser {
        let cookies = self.get(name).split("; ").map(|pair| pair.split_once('=').unwrap());
        cookies.fold(browser, |it, (name, value)| it.with_cookie(name, value))
    }
}

/// A fixture has one on each line. A word that begins with `0x` is bytes in hexadecimal.
fn redis_commands(path: &Path) -> Vec<redis::Cmd> {
    let command = |line: &str| {
        let mut command = redis::Cmd::new();
        for word in line.split(' ') {
            let byte = |at| u8::from_str_radix(&word[at..at + 2], 16).unwrap();
            let bytes = || (2..word.len()).step_by(2).map(byte).collect::<Vec<_>>();
            command.arg(if word.starts_with("0x") { bytes() } else { word.into() });
        }
        command
    };
    fs::read_to_string(path).unwrap().lines().map(command).collect()
}
