//! The parts of a session that a `show` row can name. Times count from the start of the table.

use super::request::place_of;
use super::site::START;
use super::{digest, name_of};
use crate::base::secret::Purpose;
use crate::base::time::Seconds;
use crate::session::{Kind, Session, Value};

pub(super) fn describe(session: &Session, part: &str) -> String {
    let words: Vec<String> = match part {
        "values" => session.values.iter().map(|value| describe_value(value, session)).collect(),
        "networks" => networks(session),
        "user" => {
            let user = ["ann", "eve"]
                .into_iter()
                .find(|name| Some(digest(Purpose::User, name)) == session.user);
            vec![user.unwrap_or("nobody").into()]
        }
        "tags" => {
            let tags = ('a'..='z').map(String::from);
            tags.filter(|tag| session.details.tags.contains(&digest(Purpose::Tag, tag))).collect()
        }
        "times" => {
            vec![format!("created {}, seen {}", time(session.created), time(session.seen.get()))]
        }
        "spent" => {
            let spent = session.details.refreshes.spent.iter();
            spent.map(|spent| format!("{} from {}", name_of(spent.id), time(spent.from))).collect()
        }
        "sizes" => {
            let details = &session.details;
            vec![
                format!("{} values", session.values.len()),
                format!("{} facts", details.facts.len()),
                format!("{} answers", details.refreshes.answers.len()),
                format!("{} spent", details.refreshes.spent.len()),
            ]
        }
        "keys" => {
            let keys = &session.keys;
            let registered = [
                ("browser", keys.browser.as_ref().is_some_and(|key| key.public.is_some())),
                ("device", keys.device.as_ref().is_some_and(|key| key.public.is_some())),
                ("dpop", keys.dpop.is_some()),
            ];
            registered
                .iter()
                .filter(|(_, is_there)| *is_there)
                .map(|(name, _)| (*name).into())
                .collect()
        }
        _ => panic!("`{part}` is no part of a session"),
    };
    if words.is_empty() { format!("no {part}") } else { words.join(", ") }
}

fn time(seconds: Seconds) -> Seconds {
    seconds.saturating_sub(START)
}

fn describe_value(value: &Value, session: &Session) -> String {
    let kind = if session.kind_of(value.id) == Some(Kind::Refresh) { " (refresh)" } else { "" };
    let end = match value.until.get() {
        _ if value.is_only_remembered() => " remembered".into(),
        Some(until) => format!(" until {}", time(until.get())),
        None => String::new(),
    };
    format!("{}{kind}{end}", name_of(value.id))
}

fn networks(session: &Session) -> Vec<String> {
    let others = &session.networks.others;
    let mut words = vec![place_of(session.networks.home).to_owned()];
    words.extend(others.other_family.map(|address| format!("{} learned", place_of(Some(address)))));
    words
        .extend(others.proven.iter().map(|address| format!("{} proven", place_of(Some(*address)))));
    for network in &others.joined {
        let how = if network.is_limited { "limited" } else { "allowed" };
        words.push(format!("{} {how}", place_of(Some(network.address))));
    }
    words
}
