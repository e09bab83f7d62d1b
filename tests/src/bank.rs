//! What each example bank must do in a real browser.

use std::net::SocketAddr;
use std::process::Command;

use crate::tab::chromium;
use crate::{AWAY, FAR, HOME, Network, Process, free_port};

/// Starts the bank `binary` with one setting switched on.
pub fn start(binary: &str, variable: &str) -> (Process, SocketAddr) {
    let address = SocketAddr::new(HOME, free_port());
    let mut bank =
        Process::spawn(Command::new(binary).arg(address.to_string()).env(variable, "true"));
    bank.prints(&address.to_string()).unwrap();
    (bank, address)
}

pub fn the_owner_roams_and_back_shows_no_account_after_logout(binary: &str) {
    let (_bank, address) = start(binary, "SESSION_GUARD_BROWSER_KEY");
    let (network, mut tab) = (Network::plain(address, HOME), chromium(true));
    tab.visit(&network.url, "Log in");
    tab.leave_by("const form = document.forms[0]; form.user.value = 'demo'; form.password.value = 'secret'; form.submit()");
    tab.expect("Balance: 100");
    tab.run("(async () => { while (!(await navigator.serviceWorker.getRegistrations())[0]?.active) await new Promise(done => setTimeout(done, 10)) })()");

    network.move_to(FAR);
    tab.visit(&format!("{}/whoami", network.url), "user: demo");
    tab.visit(&format!("{}/account", network.url), "Balance: 100");
    network.move_to(AWAY);
    tab.leave_by("const form = document.forms[0]; form.amount.value = 30; form.submit()");
    tab.expect("Balance: 70");

    tab.leave_by("document.forms[1].submit()");
    tab.expect("Log in");
    tab.leave_by("document.body.remove(); history.back()");
    tab.expect("Log in");
}
