//! `SESSION_GUARD_*` variables.

use super::Settings;
use super::grammar::values::choices;
use crate::base::error::Error;
use std::ffi::OsString;

const PREFIX: &str = "SESSION_GUARD_";

const MISPLACED: &str = "this is a store's URL, which belongs in SESSION_GUARD_STORE";

pub(crate) fn apply(
    settings: &mut Settings,
    variables: impl IntoIterator<Item = (OsString, OsString)>,
) -> Result<(), Error> {
    let mut applied = Vec::new();
    for (variable, value) in variables {
        // An env file may leave a byte-order mark, a space or a quote on the name.
        let variable = variable.to_string_lossy();
        let variable =
            variable.trim_matches(|c: char| c.is_whitespace() || "\u{feff}\"'".contains(c));
        let Some(name) =
            variable.to_ascii_uppercase().strip_prefix(PREFIX).map(str::to_ascii_lowercase)
        else {
            continue;
        };
        let error = |problem: String| Error::new(variable, problem);
        if !Settings::NAMES.contains(&name.as_str()) {
            if is_service_link(&name, &value.to_string_lossy()) {
                continue;
            }
            return Err(error(format!("no such setting; {}", choices(&name, Settings::NAMES))));
        }
        if applied.contains(&name) {
            return Err(error("it is set twice, in different spellings; remove one".into()));
        }
        let text = value.to_str().ok_or_else(|| error("the value is not UTF-8".into()))?;
        // An error may repeat the value, and a store's URL has a password.
        let is_store = || text.contains("://") && Settings::default().set("store", text).is_ok();
        let discreet = |problem| if is_store() { MISPLACED.into() } else { problem };
        settings.set(&name, text).map_err(discreet).map_err(error)?;
        applied.push(name);
    }
    Ok(())
}

pub(crate) fn says_off() -> bool {
    let mut settings = Settings::default();
    apply(&mut settings, std::env::vars_os()).is_ok() && settings.mode == super::Mode::Off
}

/// Whether Kubernetes injected the variable, for a Service whose name begins with `session-guard`.
fn is_service_link(name: &str, value: &str) -> bool {
    let is_port = |text: &str| text.parse::<u16>().is_ok();
    let is_protocol = |text: &str| ["tcp", "udp", "sctp"].contains(&text);
    let words: Vec<&str> = name.split('_').collect();
    match words.as_slice() {
        [.., "service", "host"] => true,
        // The port's own name may follow.
        _ if words.windows(2).any(|pair| pair == ["service", "port"]) && is_port(value) => true,
        [.., "port"] if value.split_once("://").is_some_and(|(start, _)| is_protocol(start)) => {
            true
        }
        [.., "port", port, protocol, "proto" | "port" | "addr"] | [.., "port", port, protocol] => {
            is_port(port) && is_protocol(protocol)
        }
        _ => false,
    }
}
