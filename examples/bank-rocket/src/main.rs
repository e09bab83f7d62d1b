//! The example bank on Rocket and its private cookies: `cargo run -p bank-rocket -- 127.0.0.1:3000`.

mod handlers;

use std::io;
use std::net::SocketAddr;
use std::process::ExitCode;

use bank::Ledger;
use rocket::config::{Config, LogLevel};
use rocket::data::Limits;
use rocket::fairing::AdHoc;
use rocket::figment::Figment;
use rocket::{catchers, routes};
use session_guard::on_init;

fn main() -> ExitCode {
    bank::run(serve)
}

#[on_init(cookie = "id", login_url = "/", config = bank::with_its_look)]
#[rocket::main]
async fn serve() -> io::Result<()> {
    let address = bank::listen_address()?;
    let launched = rocket::custom(config(address))
        .manage(Ledger::default())
        .mount("/", routes![handlers::home, handlers::login, handlers::logout])
        .mount("/", routes![handlers::account, handlers::transfer, handlers::whoami])
        .register("/", catchers![handlers::problem])
        .attach(announcement())
        .launch()
        .await;
    launched
        .map(drop)
        .map_err(|error| io::Error::other(format!("cannot listen on {address}: {error}")))
}

fn config(address: SocketAddr) -> Figment {
    Figment::from(Config {
        address: address.ip(),
        port: address.port(),
        limits: Limits::new().limit("form", bank::BODY_LIMIT.into()),
        log_level: LogLevel::Off,
        ..Config::default()
    })
    // A key inside `Config` would be lost: Rocket serializes it as zeros.
    .merge((Config::SECRET_KEY, bank::key().as_slice()))
}

/// Rocket binds its own socket, so the port is known only at liftoff.
fn announcement() -> AdHoc {
    AdHoc::on_liftoff("announcement", |rocket| {
        let Config { address, port, .. } = *rocket.config();
        println!("listening on http://{}", SocketAddr::new(address, port));
        Box::pin(async {})
    })
}
