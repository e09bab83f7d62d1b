//! `session-guard check`.

use super::{Result, open, say};
use crate::base::secret::{self, Digest};
use crate::base::time;
use crate::session::{Marker, Record};
use crate::settings::{Config, Mode, Place, Proxies, Settings};
use crate::store::{Batch, Write};
use std::path::Path;
use std::time::Duration;

pub(super) async fn run(settings: Settings) -> Result<()> {
    Config::new(Settings { mode: Mode::Enforce, ..settings.clone() })?;
    say("ok: the settings are valid")?;
    let has_no_proxy =
        settings.trusted_proxies == Proxies::default() && settings.proxy_hops.is_none();
    let notes = [
        (
            settings.mode != Mode::Enforce,
            "SESSION_GUARD_MODE is not `enforce`, so nothing is refused",
        ),
        (
            has_no_proxy,
            "no proxy is trusted. Behind one, set SESSION_GUARD_TRUSTED_PROXIES, or all clients count as one",
        ),
        (
            settings.store == Place::Memory,
            "sessions are kept in memory, so a restart logs everybody out. Set SESSION_GUARD_STORE",
        ),
    ];
    notes.iter().filter(|it| it.0).try_for_each(|it| say(format_args!("note: {}", it.1)))?;
    if settings.store == Place::Memory {
        return Ok(());
    }
    // A file that this program made would be its user's alone, and that may not be the application's.
    if let Place::File(path) = &settings.store
        && !path.try_exists()?
    {
        if !std::path::absolute(path)?.parent().is_some_and(Path::is_dir) {
            return Err("the folder of the store's file is not there".into());
        }
        return say(
            "note: the store's file is not there, so it was not tried. The application makes it when it starts",
        );
    }
    let guard = open(settings)?;
    let (gate, store) = (&guard.0, guard.0.store.backend());
    gate.store.health().await?;

    // A marker is no session, and goes by itself if this is interrupted.
    let (id, now) = (Digest::from_bytes(secret::random()), gate.now());
    let marker =
        Record::Marker(Marker { key: time::serial(), ..Marker::new(vec![id], None, None, now) });
    store.commit(Batch::of(Write::Insert(marker.into())), now).await?;
    let written: Vec<_> = store.find(&[id]).await?.iter().map(|it| it.handle).collect();
    if store.remove(&written).await?.len() != 1 {
        return Err("the store has lost what was just written to it".into());
    }
    say("ok: the store can be read and written")?;

    if gate.store.hears_pushes().is_some() {
        let is_heard = |_| {
            gate.store.hears_pushes() == Some(true) || {
                std::thread::sleep(Duration::from_millis(100));
                false
            }
        };
        if !(0..40).any(is_heard) {
            return Err("no test push came back, so `store_cache` would not be used".into());
        }
        say("ok: pushes get through, for `store_cache`")?;
    }
    gate.store.advice().await?.iter().try_for_each(|advice| say(format_args!("note: {advice}")))
}
