//! Tables of requests, played against the rules alone: no socket, store, clock or random number.
//!
//! Each row has a request, the application's answer to it, and what must come of the two:
//!
//! ```text
//! POST /login            | id=a user:ann | absent; bound; renewed; sets P1
//! GET / id=a P1          |               | pass
//! GET / id=a P1 from:far |               | other_network; 403; expires id; expires id.proof
//! ```
//!
//! `request.rs` and `answer.rs` list the words of the first two columns. The third has, in this order: the
//! verdict, what is withheld beside an ID that passes, the gate's own answer or refusal, the events, and what is
//! done to the response. The guard's secrets are numbered as they are set: `P1` is the first proof, `D1` the first
//! device cookie, `E1` the first offer of a browser key.
//!
//! These rows are no requests:
//!
//! | Row | Meaning |
//! |---|---|
//! | `wait 60` | That many seconds pass |
//! | `answer x` | The request that was marked `hold:x` gets its answer now |
//! | `confirm x` | The handler of that request begins, and asks whether its pass still holds |
//! | `show values networks` | Shows those parts of each session, as `state.rs` lists them |
//! | `on_move allow` | What the application's `on_move` decides from now on |
//! | `set mode enforce` | The server restarts with this setting changed |
//! | `# text` | A comment |

mod answer;
mod browser;
mod request;
#[cfg(feature = "device")]
mod signing;
mod site;
mod state;

use crate::base::secret::{Digest, Hashing, Purpose};
use site::Site;

/// Plays `table` under `settings`, a list such as `"rotate_proof 60s; dual_stack on"`. The cookie is `id`.
#[track_caller]
pub(super) fn play(settings: &str, table: &str) {
    let mut site = Site::new(settings);
    let mut mismatches = Vec::new();
    for (number, row) in table.lines().enumerate() {
        let row = row.trim();
        if row.is_empty() || row.starts_with('#') {
            continue;
        }
        let mut columns = row.split('|').map(str::trim);
        let [step, answer, expected] = [(); 3].map(|()| columns.next().unwrap_or_default());
        let result = site.play(step, answer).join("; ");
        if result != expected {
            mismatches.push(format!(
                "row {number}: {step}\n  expected: {expected}\n       got: {result}"
            ));
        }
    }
    assert!(mismatches.is_empty(), "\n{}\n", mismatches.join("\n"));
}

fn digest(purpose: Purpose, text: &str) -> Digest {
    Digest::of(Hashing::SipHash, purpose, text.as_bytes())
}

/// The text of an ID. The tables name each by one letter, perhaps with a digit. Any other ID is a whole
/// header such as `x,t`.
fn name_of(id: Digest) -> String {
    let digits = ["", "0", "1", "2", "3", "4", "5"];
    let mut names = ('a'..='z').flat_map(|letter| digits.map(|digit| format!("{letter}{digit}")));
    names.find(|name| digest(Purpose::Id, name) == id).unwrap_or_else(|| "the line".into())
}
