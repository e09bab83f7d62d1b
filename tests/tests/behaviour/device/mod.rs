//! `device = true`, with a simulated browser.

mod challenges;
mod lifetime;
mod owner;
mod registration;
mod roaming;

use session_guard_tests::{Browser, DeviceBrowser, HOME, Site, Target};

/// Of the device cookie, in seconds.
const LIFE: u64 = 600;

fn site(target: Target) -> Site {
    Site::with(target, |builder| builder.device(true))
}

fn registered(target: Target) -> (Site, DeviceBrowser) {
    let site = site(target);
    let owner = DeviceBrowser::log_in(site.browser(HOME), "a");
    // The key counts once its cookie has come back.
    assert_eq!(owner.browser.get("/account").send().status, 200);
    (site, owner)
}

fn keeps_session(browser: &Browser) -> bool {
    browser.cookies().iter().filter(|cookie| ["id", "id.proof"].contains(&&*cookie.name)).count()
        == 2
}
