//! The way in: read a request's IDs and its client, and judge them.

use super::lane::Arrival;
use super::{Gate, commit};
use crate::base::address::Peer;
use crate::base::error::StoreError;
use crate::base::event::{Cause, EventKind};
use crate::base::reason::Reason;
use crate::base::secret::{Digest, Secret};
use crate::session::{self, Handle, Request, Session, Verdict, marker, proof, verdict};
use crate::store::Stored;
use crate::wire::agent::Agent;
use crate::wire::client::Client;
use crate::wire::cookie;
use crate::wire::head::RequestHead;
use crate::wire::route::Ruling;
use crate::wire::shown::Ids;
use crate::wire::token;
use http::header::COOKIE;
use std::sync::Arc;

/// A request on its way in. It is large, so each step works on it in place.
pub(crate) struct Check {
    pub(super) request: Request,
    /// It has an ID under a spelling that gets round the name's prefix.
    pub(super) has_misspelled: bool,
    can_withhold: bool,
    /// What a remote store had for the session that passed.
    pub(super) seen: Option<Arc<Stored>>,
    pub(super) ruling: Ruling,
    arrival: Arrival,

    /// Why there is no verdict.
    pub(super) fault: Option<Reason>,
    #[cfg(feature = "device")]
    call: Option<Box<super::keys::Call>>,
    /// The answer to a request for one of the gate's own endpoints.
    pub(super) served: Option<Box<http::Response<String>>>,
}

impl Check {
    #[inline]
    pub(crate) fn new(arrival: Arrival) -> Self {
        Self {
            request: Request::absent(Client::default(), arrival.now),
            has_misspelled: false,
            can_withhold: true,
            seen: None,
            ruling: arrival.ruling,
            arrival,

            fault: None,
            #[cfg(feature = "device")]
            call: None,
            served: None,
        }
    }

    /// `new`, `start` and `finish` in one, for an adapter that is `async` anyway.
    pub(crate) fn run<'a, H: RequestHead>(
        gate: &'a Arc<Gate>,
        arrival: Arrival,
        head: &H,
        peer: Option<Peer>,
    ) -> impl Future<Output = Self> + Send + use<'a, H> {
        let mut check = Self::new(arrival);
        let is_done = check.start(gate, head, peer);
        async move {
            if !is_done {
                check.finish(gate).await;
            }
            check
        }
    }

    /// Does all that needs neither waiting nor an allocation. `false` if that leaves work for
    /// `finish`, which with a local store is rare.
    pub(crate) fn start<H: RequestHead>(
        &mut self,
        gate: &Gate,
        head: &H,
        peer: Option<Peer>,
    ) -> bool {
        self.can_withhold = H::CAN_WITHHOLD;
        if gate.config.is_off() {
            return true;
        }
        self.ruling.is_static &= H::CAN_WITHHOLD;
        if self.ruling.is_static {
            self.request.binds_nothing = true;
            return true;
        }
        self.fault = self.read(gate, head, peer).err();
        #[cfg(feature = "device")]
        if self.fault != Some(Reason::NoPeer) {
            self.call = super::keys::Call::read(head, &self.request, &gate.config);
            if self.call.is_some() {
                return false;
            }
        }
        self.fault.is_some() || self.judge_now(gate)
    }

    /// For `ids` that a handler has found, from the client of `earlier`.
    pub(super) async fn of_more(gate: &Arc<Gate>, earlier: &Request, ids: Ids) -> Self {
        let mut check = Self::new(Arrival::late(gate));
        check.request = Request {
            ids,
            has_secret_url: true,
            client: earlier.client.clone(),
            crossed_login: earlier.crossed_login,
            binds_nothing: earlier.binds_nothing,
            ..check.request
        };
        if !check.judge_now(gate) {
            check.finish(gate).await;
        }
        check
    }

    #[inline]
    fn judge_now(&mut self, gate: &Gate) -> bool {
        if self.request.ids.is_empty() {
            return true;
        }
        let Some(map) = &gate.local else { return false };
        self.judge(gate, |id, judge| map.visit(id, judge));
        !self.may_show_copy(gate)
    }

    pub(crate) async fn finish(&mut self, gate: &Arc<Gate>) {
        #[cfg(feature = "device")]
        if let Some(call) = self.call.take() {
            self.served = Some(Box::new(
                Box::pin(call.serve(gate, &self.request, &self.request.ids.digests())).await,
            ));
            return;
        }
        if let Err(error) = self.ask_store(gate).await {
            gate.emit(EventKind::StoreFault(error), None, self.request.client.address);
            self.fault = Some(Reason::StoreUnavailable);
        }
    }

    fn read(
        &mut self,
        gate: &Gate,
        head: &impl RequestHead,
        peer: Option<Peer>,
    ) -> Result<(), Reason> {
        let (config, client) = (&gate.config, &mut self.request.client);
        self.request.binds_nothing = head.is_anonymous_prefetch();
        client.address = gate.addresses.of_client(head, peer, config)?;
        client.agent = config.user_agent.then(|| Agent::of(head));
        let ids = &mut self.request.ids;
        self.has_misspelled =
            cookie::read(head.lines(&COOKIE), config, ids, client).ok_or(Reason::TooManyCookies)?;
        if config.has_tokens() {
            self.request.has_secret_url = token::is_in_query(head.query(), config);
            token::read(head, config, ids).then_some(()).ok_or(Reason::TooManyTokens)?;
        }
        Ok(())
    }

    /// `show` hands its second argument every record that may have the ID.
    #[inline]
    fn judge(&mut self, gate: &Gate, show: impl Fn(Digest, &mut dyn FnMut(Handle, &Session))) {
        let Request { verdict, ids, client, arrived, crossed_login, .. } = &mut self.request;
        *verdict = session::weigh(ids, self.can_withhold, |shown| {
            let mut best = Verdict::Unknown(shown.id);
            show(shown.id, &mut |handle, record| {
                *crossed_login |=
                    marker::is_crossed(record, shown.id, client.address, &gate.config, *arrived);
                best.raise_to(session::judge(
                    record,
                    handle,
                    shown,
                    client,
                    &gate.config,
                    *arrived,
                ));
            });
            best
        });
    }

    async fn ask_store(&mut self, gate: &Arc<Gate>) -> Result<(), StoreError> {
        if gate.local.is_none() {
            let found = gate.store.find(&self.request.ids.digests()).await?;
            // A write starts from what the store has, which is without the uses that it may have lost.
            let used = gate.noted.applied_to(&found);
            let current = used.as_ref().unwrap_or(&found);
            self.judge(gate, |_, judge| {
                for stored in current {
                    judge(stored.handle, &stored.session);
                }
            });
            self.seen = found
                .into_iter()
                .find(|it| Some(it.handle.key) == self.request.verdict.key())
                .map(Arc::new);
        }
        if self.may_show_copy(gate) {
            self.end_if_copied(gate).await?;
        }
        Ok(())
    }

    #[inline]
    fn may_show_copy(&self, gate: &Gate) -> bool {
        match &self.request.verdict {
            Verdict::Foreign(foreign) => foreign.reason == Reason::ProofReused,
            Verdict::Unknown(_) => {
                gate.config.rotate_proof.is_some() && !self.request.client.proofs.is_empty()
            }
            _ => false,
        }
    }

    /// The one refusal that touches the owner: only a key tells which of two browsers that is.
    async fn end_if_copied(&self, gate: &Arc<Gate>) -> Result<(), StoreError> {
        let Request { verdict, client, arrived, .. } = &self.request;
        let copied = if let Some(foreign) = verdict.foreign() {
            Some(foreign.handle)
        } else {
            let origins: Vec<Digest> = client.proofs.iter().map(Secret::origin).collect();
            let found = gate.store.find(&origins).await?;
            let copied = found
                .iter()
                .find(|it| verdict::shows_copy(&it.session, client, &gate.config, *arrived));
            copied.map(|stored| stored.handle)
        };
        let Some(handle) = copied else { return Ok(()) };
        if verdict.foreign().is_some_and(|foreign| foreign.mended_by.is_some()) {
            let (own, client, now) = (gate.clone(), client.clone(), *arrived);
            let rule =
                move |session: Option<&Session>| proof::on_copy(session, &client, &own.config, now);
            commit::update(gate, handle, None, rule).await?;
        } else if gate.config.enforces() {
            commit::end(gate, vec![handle], Cause::ProofReused, client.address).await?;
        } else {
            gate.emit(EventKind::Ended(Cause::ProofReused), Some(handle.key), client.address);
        }
        Ok(())
    }

    /// Offers the verdict to the fast lane.
    #[inline]
    pub(super) fn remember(&self, gate: &Gate) {
        if self.fault.is_none() && !self.has_misspelled {
            self.arrival.remember(gate, &self.request);
        }
    }

    /// All that the gate does to the store for a passing request, if this is one.
    pub(crate) fn pass_and_touch(&self, gate: &Gate) -> bool {
        self.remember(gate);
        gate.touch(&self.request.verdict);
        self.request.verdict.pass().is_some()
    }
}
