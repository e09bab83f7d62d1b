//! One request's way from its client to the application and back.

use super::app::App;
use super::client::Client;
use super::oracle::{Oracle, Trace};
use super::request::{Action, Answer, Hold, Request, Who};
use super::schedule::Schedule;
use super::server::{self, Call, Server};
use super::setup::{Setup, StoreKind};
use parking_lot::Mutex;
use std::net::IpAddr;
use std::sync::Arc;

pub(super) struct World {
    setup: Setup,
    servers: [Server; 2],
    pub(super) schedule: Arc<Schedule>,
    pub(super) state: Mutex<State>,
}

pub(super) struct State {
    pub(super) app: App,
    clients: [Client; 3],
    /// How often the owner has moved for good. Whoever lives next door moves along.
    pub(super) moves: u8,
    pub(super) oracle: Oracle,
}

impl State {
    pub(super) fn client(&mut self, who: Who) -> &mut Client {
        &mut self.clients[who as usize]
    }

    fn address(&self, request: &Request) -> IpAddr {
        IpAddr::from(match request.who {
            _ if request.is_home => [192, 0, 2, 1 + self.moves],
            // On the planter's own network, a session that was planted with its proof would pass.
            Who::Owner => [203, 0, 113, 7],
            Who::Thief | Who::Planter => [198, 51, 100, 9],
        })
    }
}

impl World {
    pub(super) fn new(setup: Setup, tells_story: bool) -> Self {
        let schedule = Arc::new(Schedule::new());
        let oracle = Oracle::new(setup, schedule.clone(), tells_story);
        let mut state =
            State { app: App::new(setup), clients: Default::default(), moves: 0, oracle };
        state.client(Who::Owner).jar.is_safari = setup.is_safari;
        let servers = Server::pair(&server::settings(&setup), setup.store, &schedule);
        Self { setup, servers, schedule, state: state.into() }
    }

    pub(super) async fn send(self: Arc<Self>, request: Request) {
        let method = if request.action.is_post() { "POST" } else { "GET" };
        let mut head = http::Request::builder().method(method).uri(request.path).body(()).unwrap();
        let (mut trace, address) = {
            let state = &mut *self.state.lock();
            let now = self.schedule.now();
            *head.headers_mut() = state.client(request.who).headers(&request, &self.setup, now);
            (state.oracle.sent(request, head.headers(), &state.app), state.address(&request))
        };
        self.schedule.pause(request.queued).await;

        self.state.lock().oracle.arrived(&mut trace);
        let call = self.servers[request.server].let_in(head, address).await;
        let (Ok(mut answer) | Err(mut answer)) = self.handle(&call, &mut trace).await;
        self.schedule.pause(0).await;
        self.state.lock().oracle.answered(&mut trace);
        call.let_out(&mut answer).await;
        self.state.lock().oracle.left(&mut trace, &answer);
        self.schedule.pause(5).await;

        let (state, now) = (&mut *self.state.lock(), self.schedule.now());
        if !request.is_lost {
            state.client(request.who).receive(&request, &answer, &self.setup, now);
        }
        let holds = state.client(request.who).credentials(request.path, now);
        state.oracle.landed(&trace, &answer, state.app.read(&holds));
    }

    /// `Err` is the guard's refusal.
    async fn handle(&self, call: &Call, trace: &mut Trace) -> Result<Answer, Answer> {
        let Request { action, hold, handled, .. } = trace.request;
        let entering = call.extract(action);
        {
            let state = &mut *self.state.lock();
            trace.found = state.app.read(call.head.headers());
            state.oracle.let_in(trace, entering.is_err(), &state.app);
        }
        let entering = entering?;
        if action.is_post() {
            // Within milliseconds of real time a shared store is not asked again, which no seed could
            // replay. So there a body comes at once, or is held for a second or more.
            let is_held = hold == Some(Hold::Body);
            if is_held || self.setup.store == StoreKind::Memory {
                self.wait(is_held, 5).await;
                self.state.lock().oracle.body_came(trace);
            }
            let entered = entering.await;
            let state = &mut *self.state.lock();
            // Libraries load the session on first use, so it may have become the owner's by now.
            trace.found = state.app.read(call.head.headers());
            state.oracle.entered(trace, entered.is_err());
            entered?;
        }
        self.wait(hold == Some(Hold::Handler), handled).await;

        let (answer, session) = self.state.lock().app.answer(action, trace.found);
        trace.session = session;
        if self.setup.names_users && action.tries_login() {
            let sessions = call.sessions();
            if action == Action::Login {
                sessions.set_user("owner");
            }
        }
        if let Some(token) = &answer.token {
            call.sessions().issue(token);
        }
        Ok(answer)
    }

    async fn wait(&self, is_held: bool, at_most: u64) {
        if is_held { self.schedule.hold().await } else { self.schedule.pause(at_most).await }
    }
}
