//! A relay that makes a store slow, so that a test can offer it more than it can do.

use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::SeqCst};
use std::time::Duration;

use tokio::io::{self, AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

use crate::{HOME, Server};

#[derive(Default)]
struct State {
    delay_in_ms: AtomicU64,
    connections: AtomicUsize,
}

pub struct Slow {
    server: Server,
    port: u16,
    state: Arc<State>,
}

impl Slow {
    /// It adds no delay at first.
    pub fn before(port: u16) -> Self {
        let state = Arc::<State>::default();
        let shared = state.clone();
        let server = Server::start(move |listener| async move {
            while let Ok((client, _)) = listener.accept().await {
                shared.connections.fetch_add(1, SeqCst);
                tokio::spawn(relay(client, (HOME, port).into(), shared.clone()));
            }
        });
        Self { server, port, state }
    }

    /// The store's `url`, by way of this relay.
    pub fn url(&self, url: &str) -> String {
        url.replace(&format!(":{}", self.port), &format!(":{}", self.server.address.port()))
    }

    /// Holds each of the store's answers back for this long.
    pub fn delay(&self, milliseconds: u64) {
        self.state.delay_in_ms.store(milliseconds, SeqCst);
    }

    /// How many have been opened so far.
    pub fn connections(&self) -> usize {
        self.state.connections.load(SeqCst)
    }
}

async fn relay(client: TcpStream, store: SocketAddr, state: Arc<State>) -> io::Result<()> {
    let (mut from_store, mut to_store) = TcpStream::connect(store).await?.into_split();
    let (mut from_client, mut to_client) = client.into_split();
    tokio::spawn(async move { io::copy(&mut from_client, &mut to_store).await });
    let mut buffer = vec![0; 1 << 16];
    while let length @ 1.. = from_store.read(&mut buffer).await? {
        tokio::time::sleep(Duration::from_millis(state.delay_in_ms.load(SeqCst))).await;
        to_client.write_all(&buffer[..length]).await?;
    }
    Ok(())
}
