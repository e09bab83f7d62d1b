//! The scripted application in a process of its own, for tests of what is process-wide: the
//! environment and the global guard. It prints its address once start-up has succeeded.

use session_guard::{Builder, on_init};
use session_guard_tests::app::App;
use session_guard_tests::{HOME, targets};
use tokio::net::TcpListener;
use tracing::Level;
use tracing_subscriber::prelude::*;
use tracing_subscriber::{filter::Targets, fmt};

#[tokio::main]
async fn main() {
    match std::env::var("LOGGER").as_deref() {
        Ok("log") => env_logger::init(),
        Ok("own-crate-only") => tracing_subscriber::registry()
            .with(fmt::layer())
            .with(Targets::new().with_target("scripted_server", Level::TRACE))
            .init(),
        _ => fmt().with_writer(std::io::stderr).init(),
    }
    match std::env::args().nth(1).as_deref() {
        Some("axum") => on_axum().await,
        Some("axum-without-gate") => without_gate().await,
        Some("plain") => plain_after_init().await,
        Some("plain-without-init") => plain().await,
        other => {
            panic!("expected axum, axum-without-gate, plain or plain-without-init, not {other:?}")
        }
    }
}

fn spell_out_the_ipv6_prefix(builder: Builder) -> Builder {
    builder.ipv6_prefix(64)
}

// Defaults are spelled out so that tests can see the environment win over them.
#[on_init(cookie = "id", ipv4_prefix = 32, config = spell_out_the_ipv6_prefix)]
async fn on_axum() {
    let listener = TcpListener::bind((HOME, 0)).await.unwrap();
    let server = axum::serve(listener, targets::axum::router(App::default()));
    println!("{}", server.local_addr().unwrap());
    server.await.unwrap();
}

async fn without_gate() {
    let listener = TcpListener::bind((HOME, 0)).await.unwrap();
    println!("{}", listener.local_addr().unwrap());
    axum::serve(listener, targets::axum::router(App::default())).await.unwrap();
}

#[on_init(cookie = "id", gate = false)]
async fn plain_after_init() {
    plain().await;
}

async fn plain() {
    let routes = |request| targets::plain::route_without_gate(App::default(), request);
    let listener = TcpListener::bind((HOME, 0)).await.unwrap();
    println!("{}", listener.local_addr().unwrap());
    targets::plain::serve(listener, tower::service_fn(routes)).await;
}
