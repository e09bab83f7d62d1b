//! The way in: read a request's IDs and its client, and judge them.

use super::{Gate, commit};
use crate::base::address::Peer;
use crate::base::error::StoreError;
use crate::base::event::{Cause, EventKind};
use crate::base::reason::Reason;
use crate::base::secret::{Digest, Secret};
use crate::session::{self, Handle, Request, Session, Verdict, marker, proof, verdict};
use crate::wire::agent::Agent;
use crate::wire::client::Client;
use crate::wire::cookie::{FOLDER, Presented};
use crate::wire::head::RequestHead;
use crate::wire::route::Ruling;
use http::header::COOKIE;
use std::sync::Arc;

/// A request on its way in. It is large, so each step works on it in place.
pub(crate) struct Check {
    pub(super) request: Request,
    pub(super) presented: Presented,
    can_withhold: bool,
    pub(super) ruling: Ruling,
    /// One of its IDs passed, whatever the verdict on all of them is.
    pub(super) some_passed: bool,
    /// Why there is no verdict.
    pub(super) fault: Option<Reason>,
    #[cfg(feature = "device")]
    call: Option<Box<super::keys::Call>>,
    /// The answer to a request for one of the gate's own endpoints.
    pub(super) served: Option<Box<http::Response<String>>>,
}

impl Check {
    #[inline]
    pub(crate) fn new(gate: &Gate) -> Self {
        Self {
            request: Request::absent(Client::default(), gate.now()),
            presented: Presented::default(),
            can_withhold: true,
            ruling: Ruling::default(),
            some_passed: false,
            fault: None,
            #[cfg(feature = "device")]
            call: None,
            served: None,
        }
    }

    /// `new`, `start` and `finish` in one, for an adapter that is `async` anyway.
    pub(crate) fn run<'a, H: RequestHead>(
        gate: &'a Arc<Gate>,
        head: &H,
        peer: Option<Peer>,
    ) -> impl Future<Output = Self> + Send + use<'a, H> {
        let mut check = Self::new(gate);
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
        if gate.config.has_routes && !head.path().starts_with(FOLDER) {
            self.ruling = Ruling::of(head.method(), head.path(), &gate.config);
            self.ruling.is_static &= H::CAN_WITHHOLD;
            if self.ruling.is_static {
                self.request.binds_nothing = true;
                return true;
            }
        }
        self.fault = self.read(gate, head, peer).err();
        #[cfg(feature = "device")]
        if self.fault != Some(Reason::NoPeer) {
            self.call = super::keys::Call::read(head, &self.request, &gate.config);
            if self.call.is_some() {
                return false;
            }
        }
        if self.fault.is_some() || self.presented.ids.is_empty() {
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
                Box::pin(call.serve(gate, &self.request, &self.presented.ids)).await,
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
        let is_within_limit =
            head.lines(&COOKIE).all(|line| self.presented.read(line, &config.cookie, client));
        if is_within_limit { Ok(()) } else { Err(Reason::TooManyCookies) }
    }

    /// `show` hands its second argument every record that may have the ID.
    #[inline]
    fn judge(&mut self, gate: &Gate, show: impl Fn(Digest, &mut dyn FnMut(Handle, &Session))) {
        let Request { verdict: overall, client, arrived, crossed_login, .. } = &mut self.request;
        for &id in &self.presented.ids {
            let mut best = Verdict::Unknown(id);
            show(id, &mut |handle, record| {
                *crossed_login |=
                    marker::is_crossed(record, id, client.address, &gate.config, *arrived);
                best.raise_to(session::judge(record, handle, id, client, &gate.config, *arrived));
            });
            self.some_passed |= best.pass().is_some();
            if self.can_withhold { overall.raise_to(best) } else { overall.add_unremovable(best) }
        }
    }

    async fn ask_store(&mut self, gate: &Arc<Gate>) -> Result<(), StoreError> {
        if gate.local.is_none() {
            let found = gate.store.find(&self.presented.ids).await?;
            self.judge(gate, |_, judge| found.iter().for_each(|it| judge(it.handle, &it.session)));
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
            commit::update(gate, handle, rule).await?;
        } else if gate.config.enforces() {
            commit::end(gate, vec![handle], Cause::ProofReused, client.address).await?;
        } else {
            gate.emit(EventKind::Ended(Cause::ProofReused), Some(handle.key), client.address);
        }
        Ok(())
    }

    /// All that the gate does to the store for a passing request, if this is one.
    pub(crate) fn pass_and_touch(&self, gate: &Gate) -> bool {
        gate.touch(&self.request.verdict);
        self.request.verdict.pass().is_some()
    }
}
