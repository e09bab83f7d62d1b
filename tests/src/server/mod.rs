//! A server on an ephemeral loopback port, with threads and logs of its own.

mod actix;
mod rocket;

use std::net::{IpAddr, SocketAddr};
use std::thread;

use axum::Router;
use tokio::net::TcpListener;
use tokio::runtime::Runtime;
use tokio::sync::oneshot;

use crate::{Browser, Endpoint, HOME, Logs};

/// Completes when the [`Server`] is dropped.
pub struct Stop(oneshot::Receiver<()>);

impl Stop {
    pub async fn requested(self) {
        let _ = self.0.await;
    }
}

/// Stops when dropped.
pub struct Server {
    pub address: SocketAddr,
    pub logs: Logs,
    /// Rocket cannot withhold an ID, so there the gate turns the whole request away.
    pub is_rocket: bool,
    /// The target itself sets `login_routes`, so it refuses no session that never logged in.
    pub has_login_routes: bool,
    _running: oneshot::Sender<()>,
    kept: Vec<Box<dyn Send + Sync>>,
}

impl Server {
    /// For code that brings its own runtime. The listener is non-blocking.
    pub fn on_thread(serve: impl FnOnce(std::net::TcpListener, Stop) + Send + 'static) -> Self {
        Self::spawn(|listener, stop, _| serve(listener, stop))
    }

    /// Runs `serve` on a runtime of its own.
    pub fn start<F: Future>(serve: impl FnOnce(TcpListener) -> F + Send + 'static) -> Self {
        Self::spawn(|listener, stop, logs| {
            runtime(logs).block_on(async {
                tokio::select! {
                    _ = serve(TcpListener::from_std(listener).unwrap()) => {}
                    () = stop.requested() => {}
                }
            });
        })
    }

    /// Serves the router as it is, with axum's `ConnectInfo`.
    pub fn axum(router: Router) -> Self {
        let service = router.into_make_service_with_connect_info::<SocketAddr>();
        Self::start(|listener| axum::serve(listener, service).into_future())
    }

    fn spawn(serve: impl FnOnce(std::net::TcpListener, Stop, Logs) + Send + 'static) -> Self {
        let listener = std::net::TcpListener::bind((HOME, 0)).unwrap();
        listener.set_nonblocking(true).unwrap();
        let (running, stopped) = oneshot::channel();
        let server = Self {
            address: listener.local_addr().unwrap(),
            logs: Logs::default(),
            is_rocket: false,
            has_login_routes: false,
            _running: running,
            kept: Vec::new(),
        };
        let logs = server.logs.clone();
        thread::spawn(move || {
            logs.attach_this_thread();
            serve(listener, Stop(stopped), logs);
        });
        server
    }

    /// Drops `needed` when the server is dropped.
    pub fn keeping(mut self, needed: impl Send + Sync + 'static) -> Self {
        self.kept.push(Box::new(needed));
        self
    }

    pub fn endpoint(&self) -> Endpoint {
        Endpoint::Tcp(self.address)
    }

    pub fn browser(&self, address: IpAddr) -> Browser {
        Browser::new(self.endpoint(), address)
    }
}

/// Two worker threads, so that parallel requests truly overlap.
fn runtime(logs: Logs) -> Runtime {
    tokio::runtime::Builder::new_multi_thread()
        .worker_threads(2)
        .on_thread_start(move || logs.attach_this_thread())
        .enable_all()
        .build()
        .unwrap()
}
