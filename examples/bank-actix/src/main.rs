//! The example bank on actix-web and actix-session: `cargo run -p bank-actix -- 127.0.0.1:3000`.

mod handlers;

use std::io;
use std::process::ExitCode;

use actix_session::SessionMiddleware;
use actix_session::storage::CookieSessionStore;
use actix_web::cookie::Key;
use actix_web::{App, HttpServer, web};
use bank::Ledger;
use session_guard::on_init;

fn main() -> ExitCode {
    bank::run(serve)
}

#[on_init(cookie = "id", login_url = "/", config = bank::with_its_look)]
#[actix_web::main]
async fn serve() -> io::Result<()> {
    let address = bank::listen_address()?;
    let (key, ledger) = (Key::from(&bank::key()), web::Data::new(Ledger::default()));
    let server = HttpServer::new(move || {
        // The example runs over plain HTTP, where a browser drops a `Secure` cookie.
        let sessions = SessionMiddleware::builder(CookieSessionStore::default(), key.clone())
            .cookie_secure(false);
        App::new()
            .app_data(ledger.clone())
            .app_data(web::FormConfig::default().limit(bank::BODY_LIMIT))
            .service((handlers::home, handlers::login, handlers::logout))
            .service((handlers::account, handlers::transfer, handlers::whoami))
            .default_service(web::to(handlers::not_found))
            .wrap(sessions.build())
    });
    server.listen(bank::listen(address)?)?.run().await
}
