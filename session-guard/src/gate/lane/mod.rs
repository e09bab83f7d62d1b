//! The fast lane: a request that shows what another has just passed with, passes too.
//!
//! A verdict follows from what the request shows, from the session and from the time. So a pass holds
//! while the first is the same to the byte, the second has not [changed](Changes), and none of its
//! deadlines has come. No rule is repeated here, and the verdict is built only if somebody asks.

mod table;
#[cfg(test)]
mod tests;

use super::{Entry, Exchange, Gate, Guard};
use crate::base::address::Peer;
use crate::base::log;
use crate::base::secret;
use crate::base::time::Now;
use crate::session::{Handle, Pass, Reach, Request, Verdict, verdict};
use crate::settings::Config;
use crate::store::{Changes, Listener, Moment, Store};
use crate::wire::agent::Agent;
use crate::wire::client::Client;
use crate::wire::cookie::FOLDER;
use crate::wire::credentials::{Copied, Credentials};
use crate::wire::head::RequestHead;
use crate::wire::route::Ruling;
use crate::wire::shown::Standing;
use siphasher::sip128::{Hasher128, SipHasher13};
use std::hash::Hasher;
use std::net::IpAddr;
use std::sync::Arc;
use table::{Kept, Table, Tag};

pub(super) struct Lane {
    /// With a random key that never leaves the process, so that nobody can aim at another's tag.
    hasher: SipHasher13,
    table: Table,
    changes: Arc<Changes>,
}

/// What is known of a request before any ID is judged.
#[derive(Clone, Copy)]
pub(crate) struct Arrival {
    pub(super) now: Now,
    pub(super) ruling: Ruling,
    /// `None` if its pass is not to be kept.
    ticket: Option<(Tag, Moment)>,
}

/// A request that has passed in the lane. Its verdict can be built from this and its credentials.
#[derive(Clone, Copy)]
pub(crate) struct Recent {
    kept: Kept,
    tag: Tag,
    now: Now,
    address: IpAddr,
    agent: Option<Agent>,
}

impl Lane {
    /// `None` where every request must ask the store.
    pub(super) fn new(store: &dyn Store, config: &Config) -> Option<Self> {
        if config.is_off() || (store.local().is_none() && config.store_cache.is_none()) {
            return None;
        }
        let changes = Arc::new(Changes::new());
        store.report_to(&changes);
        Some(Self {
            hasher: SipHasher13::new_with_key(&secret::random()),
            table: Table::new(),
            changes,
        })
    }

    #[inline]
    fn tag(&self, address: IpAddr, agent: Option<Agent>, credentials: &Credentials) -> Tag {
        let mut hasher = self.hasher;
        let Agent { browser, system } = agent.unwrap_or_default();
        let agent = u64::from(u16::from_le_bytes([browser, system])) << 32;
        match address {
            IpAddr::V4(address) => hasher.write_u64(agent | u64::from(address.to_bits())),
            IpAddr::V6(address) => {
                hasher.write_u64(agent | 1 << 63);
                hasher.write(&address.octets());
            }
        }
        credentials.feed(&mut hasher);
        let (one, other) = hasher.finish128().as_u64();
        Tag(one, other)
    }
}

impl Gate {
    /// For a change that a request has found out about, and whose push may be lost.
    pub(super) fn forget_passes(&self, handle: Handle) {
        self.lane.as_ref().inspect(|lane| lane.changes.changed(handle.key));
    }
}

impl Arrival {
    #[inline]
    fn of(gate: &Gate, head: &impl RequestHead) -> Self {
        let path =
            gate.config.has_routes.then(|| head.path()).filter(|path| !path.starts_with(FOLDER));
        let ruling = path.map(|path| Ruling::of(head.method(), path, &gate.config));
        Self { ruling: ruling.unwrap_or_default(), ..Self::late(gate) }
    }

    /// For IDs that are judged after the gate.
    #[inline]
    pub(super) fn late(gate: &Gate) -> Self {
        Self { now: gate.now(), ruling: Ruling::default(), ticket: None }
    }

    /// Keeps the verdict on `request`, if it is a pass that leaves the gate nothing to do.
    pub(super) fn remember(&self, gate: &Gate, request: &Request) {
        let (Some(lane), Some((tag, moment)), Verdict::Pass(pass)) =
            (&gate.lane, self.ticket, &request.verdict)
        else {
            return;
        };
        let is_plain = !pass.needs_write
            && !request.crossed_login
            && pass.browser_key.is_none()
            && pass.enrols_in.is_none()
            && pass.proof == first_proof(&request.client)
            && request.ids.iter().all(|it| it.standing == Standing::Kept);
        let Some(mark) =
            lane.changes.mark_if_unchanged(pass.handle.key, moment).filter(|_| is_plain)
        else {
            return;
        };
        let Pass { handle, login, user, named, seen, mut until, .. } = *pass;
        if let Some(longest) = gate.config.store_cache.filter(|_| gate.local.is_none()) {
            // The request that is due to note the session's use has to go to the store.
            until = until.min(self.now.passed.saturating_add(longest)).min(pass.next_note);
        }
        let is_near = pass.reach == Reach::Near;
        lane.table.put(tag, mark, &Kept { handle, login, user, named, is_near, until, seen });
    }
}

fn first_proof(client: &Client) -> Option<usize> {
    (!client.proofs.is_empty()).then_some(0)
}

/// A request whose line of the table is on its way from memory. That takes longer than all the rest
/// of the lane, so everything that can be done meanwhile comes between `start` and `finish`.
struct Probe<'a> {
    lane: &'a Lane,
    tag: Tag,
    address: IpAddr,
    agent: Option<Agent>,
}

impl<'a> Probe<'a> {
    #[inline]
    fn start<'h>(
        gate: &'a Gate,
        head: &'h impl RequestHead,
        peer: Option<Peer>,
        credentials: &mut Credentials<'h>,
    ) -> Option<Self> {
        let lane = gate.lane.as_ref().filter(|_| credentials.find(head, &gate.config))?;
        let address = gate.addresses.quietly(head, peer, &gate.config)?;
        let agent = gate.config.user_agent.then(|| Agent::of(head));
        let tag = lane.tag(address, agent, credentials);
        lane.table.expect(tag);
        Some(Self { lane, tag, address, agent })
    }

    #[inline]
    fn finish(
        self,
        gate: &Gate,
        head: &impl RequestHead,
        arrival: Arrival,
    ) -> Result<Recent, Arrival> {
        let (Self { lane, tag, address, agent }, Arrival { now, ruling, .. }) = (self, arrival);
        let is_for_guard =
            || (gate.config.device || gate.config.browser_key) && head.path().starts_with(FOLDER);
        if ruling.is_static || is_for_guard() || head.is_anonymous_prefetch() {
            return Err(arrival);
        }
        // A push can be lost, so a shared store decides whatever may change something.
        let may_answer = gate.local.is_some()
            || (head.is_safe() && !ruling.is_strict && !ruling.is_login && !ruling.is_logout);
        match lane.table.get(tag, |key| lane.changes.mark_of(key)) {
            Some(kept) if may_answer && !now.reached(kept.until) => {
                Ok(Recent { kept, tag, now, address, agent })
            }
            _ => Err(Arrival { ticket: Some((tag, lane.changes.now())), ..arrival }),
        }
    }
}

/// The lane's part of a check, without an exchange.
#[inline]
pub(crate) fn try_pass<'a>(
    gate: &Gate,
    head: &'a impl RequestHead,
    peer: Option<Peer>,
    credentials: &mut Credentials<'a>,
) -> Result<Recent, Arrival> {
    let (probe, arrival) = (Probe::start(gate, head, peer, credentials), Arrival::of(gate, head));
    probe.ok_or(arrival)?.finish(gate, head, arrival)
}

/// Lets the request in, or gives what a [`Check`](super::Check) starts from. `outer` is the exchange
/// of a gate for another cookie, further out, and is taken if the request is let in.
#[inline]
pub(crate) fn enter<H: RequestHead>(
    guard: &Guard,
    head: &H,
    peer: Option<Peer>,
    outer: &mut Option<Arc<Exchange>>,
) -> Result<Entry, Arrival> {
    let (gate, mut credentials) = (&*guard.0, Credentials::default());
    let (probe, arrival) =
        (Probe::start(gate, head, peer, &mut credentials), Arrival::of(gate, head));
    let probe = probe.ok_or(arrival)?;
    let mut exchange = Arc::new(Exchange::new(guard, head, None));
    let own = Arc::get_mut(&mut exchange).ok_or(arrival)?;
    own.credentials.fill(&credentials);
    let recent = own.recent.insert(probe.finish(gate, head, arrival)?);
    let (key, address) = (recent.kept.handle.key, recent.address);
    own.outer = outer.take();
    log::passed(key);
    if gate.config.browser_key && (!head.is_safe() || head.is_page_load()) {
        exchange.note_browser(head);
        #[cfg(feature = "device")]
        super::browser::forget_trips(gate, key, head);
    }
    if !H::CAN_WITHHOLD {
        gate.repeats.forget(Some(address), head);
    }
    Ok(Entry::under(arrival.ruling, exchange, head))
}

impl Recent {
    /// The session, and the login under which it passed.
    #[inline]
    pub(super) fn passed(&self) -> (Handle, u64) {
        (self.kept.handle, self.kept.login)
    }

    /// Notes the session's use, once a second.
    #[inline]
    pub(crate) fn touch(&self, gate: &Gate) {
        let Self { kept: Kept { handle, seen, .. }, now, .. } = *self;
        if seen < now.stamp
            && let (Some(map), Some(lane)) = (&gate.local, &gate.lane)
        {
            lane.table.set_seen(self.tag, now.stamp);
            if let Some(Some(touch)) = map.peek(handle, |it| verdict::touch(it, &gate.config, now))
            {
                gate.store.touch(handle, touch);
            }
        }
    }

    /// The request as a check would have found it.
    #[cold]
    pub(super) fn request(&self, credentials: &Copied, config: &Config) -> Request {
        let client = Client { address: Some(self.address), agent: self.agent, ..Client::default() };
        let mut request = Request::absent(client, self.now);
        credentials.read(config, &mut request.ids, &mut request.client);
        request.ids.iter_mut().for_each(|it| it.standing = Standing::Kept);
        let Kept { handle, login, user, named, is_near, until, seen } = self.kept;
        let pass = |id| Pass {
            id,
            handle,
            login,
            reach: if is_near { Reach::Near } else { Reach::Own },
            user,
            named,
            proof: first_proof(&request.client),
            touch: None,
            needs_write: false,
            browser_key: None,
            enrols_in: None,
            seen,
            until,
            next_note: until,
        };
        request.verdict =
            request.ids.first().map_or(Verdict::Absent, |it| Verdict::Pass(pass(it.id)));
        request
    }
}
