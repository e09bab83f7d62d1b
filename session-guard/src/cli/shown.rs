//! The settings as the program has read them, written as an operator could type them again.

use crate::settings::{Mode, Place, Proxies, Route, Settings, with_settings};
use std::path::PathBuf;

trait Shown {
    fn shown(&self) -> String;
}

macro_rules! as_displayed {
    ($($kind:ty),*) => {
        $(impl Shown for $kind {
            fn shown(&self) -> String {
                self.to_string()
            }
        })*
    };
}

as_displayed!(String, bool, u8, usize, Mode);

/// Every setting of this type is a number of seconds.
impl Shown for u32 {
    fn shown(&self) -> String {
        let units = [(86_400, "d"), (3600, "h"), (60, "m")];
        let (length, unit) =
            units.into_iter().find(|(length, _)| self.is_multiple_of(*length)).unwrap_or((1, "s"));
        format!("{}{unit}", self / length)
    }
}

impl<T: Shown> Shown for Option<T> {
    fn shown(&self) -> String {
        self.as_ref().map_or("off".into(), T::shown)
    }
}

impl Shown for PathBuf {
    fn shown(&self) -> String {
        self.display().to_string()
    }
}

impl Shown for Vec<String> {
    fn shown(&self) -> String {
        self.join(", ")
    }
}

impl Shown for Vec<Route> {
    fn shown(&self) -> String {
        let route = |Route { method, path }: &Route| match method {
            Some(method) => format!("{method} {path}"),
            None => path.clone(),
        };
        self.iter().map(route).collect::<Vec<_>>().join(" || ")
    }
}

impl Shown for Proxies {
    fn shown(&self) -> String {
        let ranges = self.ranges.iter().map(|(address, bits)| format!("{address}/{bits}"));
        ranges.chain(self.unix.then(|| "unix".into())).collect::<Vec<_>>().shown()
    }
}

/// A URL may have a password. `check` says where such a store is once it has opened it.
impl Shown for Place {
    fn shown(&self) -> String {
        match self {
            Self::Memory => "memory".into(),
            Self::File(path) => format!("file:{}", path.display()),
            Self::Redis(_) => "a Redis URL".into(),
            Self::Postgres(_) => "a PostgreSQL URL".into(),
        }
    }
}

macro_rules! define_all {
    ($($(#[$doc:meta])* $name:ident($arg:ty => $text:ident): $parsed:ty = $default:expr, $parse:expr;)*) => {
        fn all(settings: &Settings) -> Vec<(&'static str, String)> {
            vec![$((stringify!($name), settings.$name.shown())),*]
        }
    };
}

with_settings!(define_all);

/// A line for `mode`, for `store`, and for each other setting that is not at its default.
pub(super) fn lines(settings: &Settings) -> Vec<String> {
    let mut settings = settings.clone();
    // A pattern without a `*` is a whole API key.
    for pattern in settings.other_tokens.iter_mut().filter(|pattern| !pattern.contains('*')) {
        *pattern = "(a key)".into();
    }
    let changed = settings.differences(&Settings::default());
    let is_listed = |name: &str| ["mode", "store"].contains(&name) || changed.contains(&name);
    let listed = all(&settings).into_iter().filter(|(name, _)| is_listed(name));
    listed.map(|(name, value)| format!("{name} = {value}")).collect()
}

#[cfg(test)]
mod tests {
    use super::{Settings, lines};

    #[test]
    fn what_is_shown_reads_back_as_the_same_settings() {
        let mut settings = Settings::default();
        for (name, text) in [
            ("cookie", "'sid'"),
            ("linked_cookies", "a b"),
            ("trusted_proxies", "10.0.0.0/8,unix ::1"),
            ("idle_timeout", "1h 30m"),
            ("max_lifetime", "2 weeks"),
            ("rotate_grace", "45s"),
            ("capacity", "2,000"),
            ("proof", "no"),
            ("login_routes", "post /login||/sso/*"),
            ("admin_socket", "/run/a.sock"),
        ] {
            settings.set(name, text).unwrap();
        }
        let lines = lines(&settings);
        assert_eq!(lines.len(), 12);
        assert!(lines.contains(&"idle_timeout = 90m".into()), "{lines:?}");
        let mut again = Settings::default();
        for (name, text) in lines.iter().filter_map(|line| line.split_once(" = ")) {
            again.set(name, text).unwrap();
        }
        assert_eq!(again.differences(&settings), [""; 0]);
    }
}
