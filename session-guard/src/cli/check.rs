//! `session-guard check`.

use super::{Result, open, require_folder, say, shown, socket};
use crate::base::secret::{self, Digest};
use crate::base::time;
use crate::gate::admin::Order;
use crate::session::{Marker, Record};
use crate::settings::{Config, Mode, Place, Proxies, Settings};
use crate::store::{Batch, Store, Write};
use std::time::Duration;

pub(super) async fn run(settings: Settings) -> Result<()> {
    for line in shown::lines(&settings) {
        say(line)?;
    }
    Config::new(Settings { mode: Mode::Enforce, ..settings.clone() })?;
    say("ok: the settings are valid")?;
    let has_no_proxy =
        settings.trusted_proxies == Proxies::default() && settings.proxy_hops.is_none();
    if settings.mode != Mode::Enforce {
        say("note: SESSION_GUARD_MODE is not `enforce`, so nothing is refused")?;
    }
    if has_no_proxy {
        say(
            "note: no proxy is trusted. Behind one, set SESSION_GUARD_TRUSTED_PROXIES, or all clients count as one",
        )?;
    }
    let server = socket::send(&Order::Stats, &settings)?.transpose()?;
    if server.is_some() {
        say("ok: a server answers on `admin_socket`")?;
    } else if settings.admin_socket.is_some() {
        say("note: no server listens on `admin_socket`")?;
    }
    if settings.store == Place::Memory {
        return say(
            "note: sessions are kept in memory, so a restart logs everybody out. Set SESSION_GUARD_STORE",
        );
    }
    if server.is_some() && matches!(settings.store, Place::File(_)) {
        return say("note: the store's file is in use, so it was not tried");
    }
    // If root runs this before the application's first start, a file made here would be root's
    // alone, and the application could not open it. So a missing file is not made.
    if let Place::File(path) = &settings.store
        && !path.try_exists()?
    {
        require_folder(path)?;
        return say(
            "note: the store's file is not there, so it was not tried. The application makes it when it starts",
        );
    }
    let guard = open(settings)?;
    let gate = &guard.0;
    let store = gate.store.backend();
    // In `?prefix=a;password=b`, the password has become part of the prefix.
    let place = gate.store.place();
    say(format_args!(
        "the store is {}",
        place.split_inclusive("password=").next().unwrap_or_default()
    ))?;
    if let Some(limits) = gate.store.limits() {
        say(format_args!("its limits are {limits}"))?;
    }
    gate.store.health().await?;

    // The test writes a login marker, which lets nobody in and expires by itself if this is
    // interrupted.
    let id = Digest::from_bytes(secret::random());
    let now = gate.now();
    let marker =
        Record::Marker(Marker { key: time::serial(), ..Marker::new(vec![id], None, None, now) });
    store
        .commit(Batch { may_make_room: false, ..Batch::of(Write::Insert(marker.into())) }, now)
        .await?;
    let written: Vec<_> = store.find(&[id]).await?.iter().map(|stored| stored.handle).collect();
    if store.remove(&written).await?.len() != 1 {
        return Err("the store has lost what was just written to it".into());
    }
    say("ok: the store can be read and written")?;

    if gate.store.hears_pushes().is_some() {
        if !hears_a_push(&gate.store) {
            return Err("no test push came back, so `store_cache` would not be used".into());
        }
        say("ok: pushes get through, for `store_cache`")?;
    }
    for advice in gate.store.advice().await? {
        say(format_args!("note: {advice}"))?;
    }
    Ok(())
}

/// Waits up to four seconds for one of the store's test pushes to come back.
fn hears_a_push(store: &Store) -> bool {
    for _ in 0..40 {
        if store.hears_pushes() == Some(true) {
            return true;
        }
        std::thread::sleep(Duration::from_millis(100));
    }
    false
}
