//! `session-guard copy`.
//!
//! The target keeps a [receipt](receipts) for each session that it has been given. If a session has a
//! receipt but is missing in the target, it has ended there and is not copied again. If it came from
//! this source and is missing there, it has ended there, and its copy is removed.

mod contents;
mod patience;
mod receipts;
mod target;

use super::{Result, open_existing, say};
use crate::gate::Guard;
use crate::gate::admin::{counted, has_sessions, no_sessions};
use crate::session::{Handle, Session, Stored};
use crate::settings::Settings;
use crate::store::Wanted;
use contents::{Contents, live_among};
use patience::{Progress, Retries};
use receipts::Receipts;
use target::Target;

const BATCH: usize = 250;

const NOT_EMPTY: &str = "the other store has sessions already, and they were not copied from this one in the \
    last 30 days. Name the same source as before, or copy into an empty store: a new file, another database or another `prefix`";

const IF_ALL_HAVE_ENDED: &str = "Nothing was changed. If all its sessions have ended since an earlier copy, \
    run `end --everybody` on the other store";

/// What a copy has done, or would do.
#[derive(Default)]
struct Tally {
    in_source: usize,
    copied: usize,
    ended_in_source: usize,
    ended_in_target: usize,
}

/// Copies from the store of `settings` to the one at `place`.
pub(super) async fn run(settings: Settings, place: &str, is_dry_run: bool) -> Result<()> {
    let about_target = |problem: &dyn std::fmt::Display| format!("STORE: {problem}");
    let mut target_settings = settings.clone();
    target_settings.set("store", place).map_err(|problem| about_target(&problem))?;
    let source = open_existing(settings)?;
    if !has_sessions(&source).await? {
        return Err(format!("{}. {IF_ALL_HAVE_ENDED}", no_sessions(&source)).into());
    }
    let target =
        Target::open(target_settings, is_dry_run).await.map_err(|error| about_target(&error))?;

    let mut tally = Tally::default();
    if let Some(target) = target {
        copy_patiently(&source, &target, &mut tally).await?;
    } else {
        tally.in_source = Contents::of(&source).await?.sessions.len();
        tally.copied = tally.in_source;
    }
    let Tally { in_source, copied, ended_in_source, ended_in_target } = tally;
    let verb = if is_dry_run { "would copy" } else { "copied" };
    say(format_args!("{verb} {copied} of {}", counted(in_source)))?;
    if ended_in_source + ended_in_target > 0 {
        let fate = if is_dry_run { "would stay" } else { "stay" };
        say(format_args!(
            "since an earlier copy, {ended_in_source} had ended in the source and {ended_in_target} in the target, and they {fate} ended"
        ))?;
    }
    Ok(())
}

/// A copy can be repeated, so after a fault it starts again, and skips what has arrived.
async fn copy_patiently(source: &Guard, target: &Target, tally: &mut Tally) -> Result<()> {
    let mut retries = Retries::new();
    loop {
        let copied_before = tally.copied;
        let Err(error) = copy(source, target, tally).await else { return Ok(()) };
        if tally.copied > copied_before {
            retries = Retries::new();
        }
        retries.wait_after(error)?;
    }
}

async fn copy(source: &Guard, target: &Target, tally: &mut Tally) -> Result<()> {
    if source.0.store.place() == target.guard.0.store.place() {
        return Err("STORE is the same store as SESSION_GUARD_STORE".into());
    }
    let present = Contents::of(&target.guard).await?;
    let wanted = Contents::of(source).await?;
    let receipts = Receipts::read(target, &source.0.store.place(), &present, &wanted).await?;
    if !receipts.know_source() && !present.sessions.is_empty() {
        return Err(NOT_EMPTY.into());
    }
    receipts.take_over_older().await?;
    tally.in_source = wanted.sessions.len();

    let ended = ended_in_source(source, &wanted, &present, &receipts).await?;
    target.remove(&ended).await?;
    tally.ended_in_source += ended.len();

    let has_ended_there = |key| receipts.has_arrived(key) && present.copy_of(key).is_none();
    let mut handles: Vec<Handle> = wanted.sessions.values().map(|entry| entry.handle).collect();
    handles.retain(|handle| !has_ended_there(handle.key));
    tally.ended_in_target = wanted.sessions.len() - handles.len();

    let mut progress = Progress::new();
    for (number, batch) in handles.chunks(BATCH).enumerate() {
        let found = source.0.store.backend().read(Wanted::These(batch)).await?;
        let sessions: Vec<&Session> =
            live_among(&found, source).map(|(_, session)| session).collect();
        tally.copied += copy_batch(&sessions, target, &present, &receipts).await?;
        progress.show(format_args!(
            "{} of {}",
            number * BATCH + batch.len(),
            counted(handles.len())
        ));
    }
    Ok(())
}

/// The copies whose session is gone from the source. One that has been used in the target since is left out: it has
/// merely timed out in the source, and lives on.
async fn ended_in_source(
    source: &Guard,
    wanted: &Contents,
    present: &Contents,
    receipts: &Receipts<'_>,
) -> Result<Vec<Handle>> {
    let mut missing = Vec::new();
    for given in receipts.given().filter(|given| !wanted.sessions.contains_key(&given.key)) {
        let unused = present.copy_of(given.key).filter(|copy| copy.seen <= given.seen);
        missing.extend(unused.map(|copy| (given.key, copy.handle)));
    }
    // A walk can miss a session while Redis fails over or moves a slot. So each is asked for by its key too.
    let mut ended = Vec::new();
    for batch in missing.chunks(BATCH) {
        let handles: Vec<Handle> =
            batch.iter().map(|(key, _)| Handle { key: *key, slot: 0 }).collect();
        let found = source.0.store.backend().read(Wanted::These(&handles)).await?;
        let is_live = |key| live_among(&found, source).any(|(handle, _)| handle.key == key);
        ended.extend(batch.iter().filter(|(key, _)| !is_live(*key)).map(|(_, copy)| *copy));
    }
    Ok(ended)
}

/// Writes those of `sessions` that the target lacks, or has in an earlier state. Returns how many they were.
async fn copy_batch(
    sessions: &[&Session],
    target: &Target,
    present: &Contents,
    receipts: &Receipts<'_>,
) -> Result<usize> {
    let handle_of = |session: &Session| present.copy_of(session.key).map(|copy| copy.handle);
    let known: Vec<Handle> = sessions.iter().filter_map(|session| handle_of(session)).collect();
    let copies = target.guard.0.store.backend().read(Wanted::These(&known)).await?;
    let mut given = Vec::new();
    let mut writes: Vec<(&Session, Option<&Stored>)> = Vec::new();
    for session in sessions {
        let handle = handle_of(session);
        let copy =
            copies.iter().find(|copy| Some(copy.handle.key) == handle.map(|handle| handle.key));
        let is_news = match copy.and_then(|copy| copy.record.session()) {
            Some(copy) => is_later(session, copy),
            // If the walk found a copy, that has ended since.
            None => handle.is_none(),
        };
        if is_news || !receipts.has_arrived(session.key) {
            given.push(receipts::line(session));
        }
        if is_news {
            writes.push((session, copy));
        }
    }
    receipts.cover(given, target.write_all(writes)).await
}

/// Whether `session` should overwrite its `copy` in the target. Each store counts its own
/// revisions, so the login and the times decide. If those are equal and anything else differs, the
/// source wins.
fn is_later(session: &Session, copy: &Session) -> bool {
    let rank = |version: &Session| {
        let last_issued = version.values.iter().map(|value| value.issued).max();
        (version.login, version.seen.get(), last_issued)
    };
    let Session { key, revision, is_established, .. } = *copy;
    let is_same = || Session { key, revision, is_established, ..session.clone() } == *copy;
    rank(session) > rank(copy) || (rank(session) == rank(copy) && !is_same())
}
