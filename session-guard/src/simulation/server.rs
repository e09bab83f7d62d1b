//! The simulation's only contact with the gate. It does what an adapter and the attributes do.

use super::request::{Action, Answer};
use super::schedule::Schedule;
use super::setup::{Setup, StoreKind};
use super::store::Remote;
use crate::advice::{FromExchange, Options, PutTheGuardAttributeFirst, Sessions, With};
use crate::base::address::Peer;
use crate::base::wait::BoxFuture;
use crate::gate::{self, Entry, Exchange, Guard, Hooks};
use crate::settings::{Config, Settings};
use crate::store::{Opened, SessionMap};
use std::future::poll_fn;
use std::net::IpAddr;
use std::pin::pin;
use std::sync::Arc;
use std::task::Poll;

/// The options of `#[guard_get]`.
type Get<const PUBLIC: bool> = With<PUBLIC, false, false, false, false, 0, false, false, false>;
/// Those of `#[guard_post]` and `#[on_invalidate]`.
type Post<const LOGIN: bool, const LOGOUT: bool> =
    With<false, LOGIN, LOGOUT, true, false, 0, true, false, false>;

pub(super) struct Server(Guard);

impl Server {
    /// Two that share a store.
    pub(super) fn pair(
        settings: &Settings,
        store: StoreKind,
        schedule: &Arc<Schedule>,
    ) -> [Self; 2] {
        let map = SessionMap::new();
        map.follow(Some(&schedule.clock));
        [(); 2].map(|()| {
            let config = Config::new(settings.clone()).unwrap();
            let store = if store == StoreKind::Memory {
                Opened::Memory(map.clone())
            } else {
                let remote = Arc::new(Remote::new(&map, schedule));
                Opened::shared(remote, &config, Some(&schedule.clock))
            };
            let hooks = Hooks { clock: Some(schedule.clock.clone()), ..Hooks::default() };
            Self(Guard::new(config, store, hooks).unwrap())
        })
    }

    pub(super) async fn let_in(&self, head: http::Request<()>, address: IpAddr) -> Call {
        self.try_let_in(head, address).await.expect("the gate answered by itself")
    }

    /// `None` if a route pattern refuses it.
    pub(super) async fn try_let_in(
        &self,
        mut head: http::Request<()>,
        address: IpAddr,
    ) -> Option<Call> {
        let Entry { exchange, answer } =
            gate::let_in(&self.0, &mut head, Some(Peer::from(address)), None).await;
        let call = Call { exchange: exchange?, head };
        call.exchange.watch();
        let Some(refusal) = answer else { return Some(call) };
        call.let_out(&mut answer_of(*refusal)).await;
        None
    }
}

pub(super) fn settings(setup: &Setup) -> Settings {
    let names = |is_used: bool, name: &str| is_used.then(|| name.to_owned()).into_iter();
    let seconds = |time: u64| u32::try_from(time).unwrap();
    Settings {
        cookie: names(!setup.has_tokens(), "id").collect(),
        linked_cookies: names(setup.remembers, "remember").collect(),
        token_headers: names(setup.has_tokens(), "authorization").collect(),
        rotate_proof: setup.rotates_proof.then_some(60),
        store_cache: (setup.store == StoreKind::Cached).then_some(30),
        idle_timeout: setup.idle_timeout.map(seconds),
        max_lifetime: setup.max_lifetime.map(seconds),
        ..Settings::default()
    }
}

/// A request that the gate has let in.
pub(super) struct Call {
    exchange: Arc<Exchange>,
    /// As the application gets it.
    pub(super) head: http::Request<()>,
}

/// The start of a handler's body, to be awaited once the request's body has come. `Err` is a refusal.
pub(super) type Entering = BoxFuture<'static, Result<(), Answer>>;

impl Call {
    /// The handler's hidden first parameter. `Err` is a refusal.
    pub(super) fn extract(&self, action: Action) -> Result<Entering, Answer> {
        match action {
            Action::View => self.extract_as::<Get<false>>(),
            Action::Visit | Action::Browse => self.extract_as::<Get<true>>(),
            Action::Submit | Action::Forged | Action::Refresh => {
                self.extract_as::<Post<false, false>>()
            }
            Action::Login | Action::WrongPassword => self.extract_as::<Post<true, false>>(),
            Action::Logout => self.extract_as::<Post<false, true>>(),
        }
    }

    fn extract_as<P: Options>(&self) -> Result<Entering, Answer> {
        let exchange = self.exchange.clone();
        let checked = PutTheGuardAttributeFirst::<P>::from_exchange(&exchange, &self.head)
            .map_err(|refusal| answer_of(refusal.render()))?;
        Ok(Box::pin(async move {
            let mut entering = pin!(checked.enter());
            // A handler that is refused here never wakes, and the adapter answers in its place.
            poll_fn(|cx| match entering.as_mut().poll(cx) {
                Poll::Ready(()) => Poll::Ready(Ok(())),
                Poll::Pending => exchange
                    .abandoned(cx.waker())
                    .map_or(Poll::Pending, |it| Poll::Ready(Err(answer_of(it.render())))),
            })
            .await
        }))
    }

    /// What `#[guard_post(token = ..)]` does. `false` is a refusal.
    pub(super) async fn judge_field(&self, token: &str) -> bool {
        self.exchange
            .judge_fields(&[token.into()], Post::<false, false>::DEMAND, &self.head)
            .await
            .is_ok()
    }

    pub(super) fn sessions(&self) -> Sessions {
        Sessions::from_exchange(&self.exchange, &self.head).unwrap()
    }

    pub(super) async fn let_out(&self, answer: &mut Answer) {
        if let Some(amendment) = gate::let_out(&self.exchange, answer.status, &answer.headers) {
            assert!(amendment.await.apply(&mut answer.headers).is_none(), "the store failed");
        }
    }
}

fn answer_of(refusal: http::Response<String>) -> Answer {
    let (parts, _) = refusal.into_parts();
    Answer { status: parts.status.as_u16(), headers: parts.headers, token: None }
}
