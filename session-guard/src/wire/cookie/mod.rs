//! Reading `Cookie`, and reading and writing `Set-Cookie`. All of it works on bytes.

mod date;
mod request;
mod response;
mod scope;
pub(crate) mod spelling;
#[cfg(test)]
mod tests;

pub(crate) use request::{Presented, misspelled, value, withhold};
pub(crate) use response::{MAX_LIFE, SetCookie, lasting_name, parse};
#[cfg(any(feature = "file", feature = "redis"))]
pub(crate) use scope::SameSite;
pub(crate) use scope::{Directory, Scope};

use crate::settings::Settings;

// The suffixes that make the names of the guard's cookies from the session cookie's.
pub(crate) const PROOF: &str = ".proof";
pub(crate) const DEVICE: &str = ".device";
pub(crate) const RETRY: &str = ".retry";
pub(crate) const ENROL: &str = ".enrol";
pub(crate) const UNSIGNED: &str = ".unsigned";
pub(crate) const VIA: &str = ".via";

/// Where the gate's own endpoints are.
pub(crate) const FOLDER: &str = "/.session-guard/";

/// Where the guard's cookies go, given the application's `scopes`. A browser key's endpoints need
/// the proof too.
pub(crate) fn own_scopes<'a>(
    scopes: impl Iterator<Item = &'a Scope>,
    settings: &Settings,
) -> Vec<Scope> {
    let mut own: Vec<Scope> = scopes.cloned().collect();
    if let Some(first) = own.first().filter(|_| settings.browser_key) {
        let path = format!("{}{FOLDER}", settings.base_path).into_bytes().into();
        let folder = Scope { path, has_path: true, ..first.clone() };
        own.extend((!own.iter().any(|scope| scope.covers(&folder))).then_some(folder));
    }
    own
}

/// The name of one of the guard's own cookies.
pub(crate) fn own(settings: &Settings, suffix: &str) -> String {
    format!("{}{suffix}", settings.cookie)
}

/// The name of the proof from the `position`th login that overlapped another.
pub(crate) fn extra_proof(settings: &Settings, position: usize) -> String {
    own(settings, &format!("{PROOF}.{}", position + 1))
}

/// Whether browsers restrict who may set a cookie of this name. They go by its literal spelling.
fn has_prefix(name: &str) -> bool {
    let starts_with = |prefix: &&str| {
        name.get(..prefix.len()).is_some_and(|start| start.eq_ignore_ascii_case(prefix))
    };
    name.starts_with("__") && ["__Host-", "__Secure-", "__Http-"].iter().any(starts_with)
}
