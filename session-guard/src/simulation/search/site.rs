//! The search's only contact with the gate. It does what an adapter and the attributes do.

use super::app::{Answer, Call};
use super::setup::{Choice, Setup};
use super::step::Route;
use super::wire::{Reply, Request};
use crate::advice::{self, FromExchange, Options, PutTheGuardAttributeFirst, Sessions, User, With};
use crate::base::address::Peer;
use crate::base::clock::Clock;
use crate::base::moves::Move;
use crate::base::wait::block_on;
use crate::gate::{self, Entry, Exchange, Guard, Hooks, current};
use crate::settings::{Config, Mode};
use crate::simulation::store::{Health, Remote};
use crate::store::{Opened, SessionMap};
use crate::wire::head::{Headers, HeadersMut, RequestHead, RequestMut};
use crate::wire::refusal::Refusal;
use parking_lot::Mutex;
use std::net::IpAddr;
use std::pin::pin;
use std::sync::Arc;
use std::task::{Context, Waker};

/// The options of `#[guard_get]`.
type Get<const PUBLIC: bool> = With<PUBLIC, false, false, false, false, 0, false, false, false>;
/// Those of `#[guard_post]` and `#[on_invalidate]`.
type Post<const LOGIN: bool, const LOGOUT: bool, const STRICT: bool, const TOKEN: bool> =
    With<false, LOGIN, LOGOUT, true, STRICT, 0, true, false, TOKEN>;

pub(super) struct Site {
    setup: Setup,
    map: SessionMap,
    pub(super) clock: Clock,
    pub(super) health: Arc<Mutex<Health>>,
    /// Each is its gates, the outer one first. They take turns with the requests.
    servers: Vec<Vec<Guard>>,
    requests: usize,
}

/// A request that has got past the gates and the handler's attribute.
pub(super) struct Admitted {
    exchange: Arc<Exchange>,
    /// As the application gets it.
    pub(super) head: http::Request<()>,
    attribute: Option<Box<dyn Attribute>>,
}

impl Site {
    pub(super) fn new(setup: &Setup) -> Self {
        let mut site = Self {
            setup: setup.clone(),
            map: SessionMap::new(),
            clock: Clock::new(),
            health: Arc::default(),
            servers: Vec::new(),
            requests: 0,
        };
        site.map.follow(Some(&site.clock));
        site.start(if setup.has(Choice::ReportMode) { Mode::Report } else { Mode::Enforce });
        site
    }

    /// Starts new servers on the same store.
    pub(super) fn start(&mut self, mode: Mode) {
        let servers = if self.setup.has(Choice::SharedStore) { 2 } else { 1 };
        let gates: &[bool] =
            if self.setup.has(Choice::TwoGates) { &[false, true] } else { &[true] };
        let server = |_| gates.iter().map(|reads_tokens| self.gate(mode, *reads_tokens)).collect();
        self.servers = (0..servers).map(server).collect();
    }

    fn gate(&self, mode: Mode, reads_tokens: bool) -> Guard {
        let mut settings = self.setup.settings(reads_tokens);
        settings.mode = mode;
        let mut config = Config::new(settings).expect("the search's settings fit together");
        if self.setup.has_on_move() {
            let setup = self.setup.clone();
            config.on_move = Some(Arc::new(move |moved: &Move| setup.decide(moved.evidence())));
        }
        let store = if self.setup.has(Choice::SharedStore) {
            let remote = Arc::new(Remote::without_delay(&self.map, &self.health));
            Opened::shared(remote, &config, Some(&self.clock))
        } else {
            Opened::Memory(self.map.clone())
        };
        let hooks = Hooks { clock: Some(self.clock.clone()), ..Hooks::default() };
        Guard::new(config, store, hooks).expect("the search's settings fit together")
    }

    /// `false` if the store failed.
    pub(super) fn end_sessions_of(&self, user: &str) -> bool {
        block_on(self.servers[0][0].end_sessions_of(user)).is_ok()
    }

    /// The request's head arrives. `Err` is the guard's own reply.
    pub(super) fn admit(&mut self, request: &Request) -> Result<Admitted, Box<Reply>> {
        self.requests += 1;
        let mut head = request.head();
        let mut peer = request.network.address();
        if self.setup.has(Choice::BehindProxy) {
            head.headers_mut().append("x-forwarded-for", peer.to_string().parse().unwrap());
            peer = IpAddr::from([127, 0, 0, 1]);
        }
        let mut outer: Option<Arc<Exchange>> = None;
        for guard in &self.servers[self.requests % self.servers.len()] {
            let peer = Some(Peer::from(peer));
            let Entry { exchange, answer } = if self.setup.has(Choice::Rocket) {
                block_on(gate::let_in(guard, &mut FixedCookies(&mut head), peer, None))
            } else {
                block_on(gate::let_in(guard, &mut head, peer, outer.clone()))
            };
            outer = outer.or(exchange);
            // The gate's answer is then only a stand-in, which the way out replaces by the page.
            let may_see_page = |exchange: &Arc<Exchange>| {
                exchange.notes.read(|notes| notes.sessions_page().is_some())
            };
            if let Some(answer) = answer.filter(|_| !outer.as_ref().is_some_and(may_see_page)) {
                let reply = Reply::of_guard(*answer);
                return Err(Box::new(match &outer {
                    Some(exchange) => let_out(exchange, reply),
                    None => reply,
                }));
            }
        }
        let exchange = outer.expect("a request that is let in has an exchange");
        if !self.setup.has(Choice::Rocket) {
            exchange.watch();
        }
        match request.route.map_or(Ok(None), |route| self.attribute(route, &exchange, &head)) {
            Ok(attribute) => Ok(Admitted { exchange, head, attribute }),
            Err(refusal) => Err(Box::new(let_out(&exchange, Reply::of_guard(refusal.render())))),
        }
    }

    fn attribute(
        &self,
        route: Route,
        exchange: &Arc<Exchange>,
        head: &http::Request<()>,
    ) -> Checked {
        let check = match route {
            // `login_routes` has the endpoint, so its attribute need not say `login`.
            Route::Login if self.setup.has(Choice::OneEndpoint) => {
                if self.setup.has(Choice::NoAttributes) {
                    check::<Post<false, false, false, true>>
                } else {
                    check::<Post<true, false, false, true>>
                }
            }
            Route::Refresh if self.setup.has(Choice::RefreshInBody) => {
                check::<Post<false, false, false, true>>
            }
            _ if self.setup.has(Choice::NoAttributes) => return Ok(None),
            Route::Assets | Route::Webhook | Route::Sessions => return Ok(None),
            Route::Public => check::<Get<true>>,
            Route::Account => check::<Get<false>>,
            Route::Pay => check::<Post<false, false, true, false>>,
            Route::Login => check::<Post<true, false, false, false>>,
            Route::Logout => check::<Post<false, true, false, false>>,
            Route::Submit | Route::Refresh | Route::Password | Route::Forget => {
                check::<Post<false, false, false, false>>
            }
        };
        check(exchange, head)
    }
}

impl Admitted {
    /// The request's body arrives, with these `fields`. `Err` is the guard's own reply.
    pub(super) fn enter(&self, fields: &[&str]) -> Result<(), Box<Reply>> {
        let Some(attribute) = &self.attribute else { return Ok(()) };
        let entered = attribute.enter(&self.exchange, fields);
        entered
            .map_err(|refusal| Box::new(let_out(&self.exchange, Reply::of_guard(refusal.render()))))
    }

    /// Makes the calls that the application's handler makes.
    pub(super) fn call(&self, answer: &Answer) {
        let sessions =
            || Sessions::from_exchange(&self.exchange, &self.head).expect("it never refuses");
        for call in &answer.calls {
            current::within(&mut Some(self.exchange.clone()), || match call {
                Call::TakeSessions => drop(sessions()),
                Call::SetUser(user) => sessions().set_user(user),
                Call::OnLogin(user) => advice::login_returned(user.and_then(User::named)),
                Call::OnIssue(token, maker) => {
                    advice::issue_returned(Some(vec![token.clone().into()]), *maker);
                }
                Call::EndOthers => drop(block_on(sessions().end_others())),
            });
        }
    }

    pub(super) fn leave(&self, reply: Reply) -> Reply {
        let_out(&self.exchange, reply)
    }
}

fn let_out(exchange: &Arc<Exchange>, mut reply: Reply) -> Reply {
    let Some(amending) = gate::let_out(exchange, reply.status, &reply.headers) else {
        return reply;
    };
    block_on(amending).apply(&mut reply.headers).map_or(reply, Reply::of_guard)
}

/// A handler's hidden first parameter, whatever its options.
trait Attribute {
    fn enter(&self, exchange: &Exchange, fields: &[&str]) -> Result<(), Refusal>;
}

type Checked = Result<Option<Box<dyn Attribute>>, Refusal>;

fn check<P: Options>(exchange: &Arc<Exchange>, head: &http::Request<()>) -> Checked {
    if let Some(confirmation) = PutTheGuardAttributeFirst::<P>::confirmation(Some(exchange), head) {
        block_on(confirmation)?;
    }
    Ok(Some(Box::new(PutTheGuardAttributeFirst::<P>::from_exchange(exchange, head)?)))
}

impl<P: Options> Attribute for PutTheGuardAttributeFirst<P> {
    fn enter(&self, exchange: &Exchange, fields: &[&str]) -> Result<(), Refusal> {
        if P::HAS_TOKEN {
            block_on(
                self.judge(Some(fields.iter().map(|field| field.as_bytes().to_vec()).collect())),
            )?;
        }
        // A handler that is refused here never wakes, and the adapter answers in its place.
        let entering = pin!(Self::enter(self)).poll(&mut Context::from_waker(Waker::noop()));
        if entering.is_ready() {
            return Ok(());
        }
        Err(exchange.abandoned(Waker::noop()).expect("nothing else waits in the search"))
    }
}

/// A request as Rocket has it, whose cookies the application gets whatever the gate does.
struct FixedCookies<'a>(&'a mut http::Request<()>);

impl Headers for FixedCookies<'_> {
    fn lines(&self, name: &http::HeaderName) -> impl Iterator<Item = &[u8]> {
        self.0.lines(name)
    }
}

impl RequestHead for FixedCookies<'_> {
    const CAN_WITHHOLD: bool = false;

    fn method(&self) -> &str {
        RequestHead::method(self.0)
    }

    fn path(&self) -> &str {
        self.0.path()
    }

    fn query(&self) -> Option<&str> {
        self.0.query()
    }

    fn host(&self) -> Option<&str> {
        self.0.host()
    }

    fn all_lines(&self) -> impl Iterator<Item = (impl AsRef<str>, impl AsRef<[u8]>)> {
        self.0.all_lines()
    }
}

impl RequestMut for FixedCookies<'_> {
    fn headers_to_edit(&mut self) -> &mut impl HeadersMut {
        self.0.headers_mut()
    }

    fn set_query(&mut self, query: &str) {
        self.0.set_query(query);
    }
}
