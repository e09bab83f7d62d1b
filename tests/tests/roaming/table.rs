//! Plays every cell of the table in docs/roaming.md.

use std::path::Path;

use session_guard::Builder;
use session_guard_tests::Verdict::Passes;
use session_guard_tests::targets::axum::layered;
use session_guard_tests::{Browser, DeviceBrowser, KeyBrowser, Reply, Site};

use crate::world::{
    CELLULAR, DISTANT, DISTANT_V6, LINE, LINE_V6, PERIOD, Roaming, SAME_POOL, SAME_PROVIDER,
    SAME_SUBNET_V6, chrome, every, providers, proxied, visitor,
};

type Setting = fn(Builder, &Path) -> Builder;

const SETTINGS: [(&str, Setting); 8] = [
    ("Default", |builder, _| builder),
    ("/24", |builder, _| builder.ipv4_prefix(24)),
    ("ASN", |builder, database| builder.asn_db(database)),
    ("Dual stack", |builder, _| builder.dual_stack(true)),
    ("User agent", |builder, _| builder.user_agent(true)),
    ("Rotating proof", |builder, _| every(PERIOD, builder)),
    ("Browser key, rotating proof", |builder, _| every(PERIOD, builder).browser_key(true)),
    ("Device key", |builder, _| builder.device(true)),
];

type Situation = fn(&Site) -> String;

const SITUATIONS: [(&str, Situation); 9] = [
    ("IPv6 privacy address", |site| change(site, LINE_V6, |it| it.via(SAME_SUBNET_V6))),
    ("IPv4/IPv6 flip", |site| change(site, LINE, |it| it.via(LINE_V6))),
    ("Carrier NAT pool", |site| change(site, LINE, |it| it.via(SAME_POOL))),
    ("Wi-Fi to cellular", |site| change(site, LINE, |it| it.via(CELLULAR))),
    ("Browser update", |site| change(site, LINE, |it| it.sending("user-agent", &[chrome(151)]))),
    ("Distant thief", |site| theft(site, DISTANT)),
    ("Distant thief, other IP family", |site| theft(site, DISTANT_V6)),
    ("Thief at the same provider", |site| theft(site, SAME_PROVIDER)),
    ("Thief behind the same NAT", |site| theft(site, LINE)),
];

/// A browser that registers a key if it is asked to.
enum Owner {
    Plain(Browser),
    Device(Box<DeviceBrowser>),
    Script(Box<KeyBrowser>),
}

impl Owner {
    fn log_in(site: &Site, address: &str) -> Self {
        let browser = visitor(site, address).sending("user-agent", &[chrome(150)]).navigating();
        let login = browser.post("/login").naming("ann").issue("a").redirect("/account").send();
        if let Some(query) = login.leads_to("enrol") {
            let keyed = KeyBrowser::new(&browser);
            assert_eq!(keyed.register(&query).status, 204);
            return Self::Script(Box::new(keyed));
        }
        match login.offer() {
            Some(_) => Self::Device(Box::new(DeviceBrowser::accept(browser, &login))),
            None => Self::Plain(browser),
        }
    }

    fn browser(&mut self) -> &mut Browser {
        match self {
            Self::Plain(browser) => browser,
            Self::Device(keyed) => &mut keyed.browser,
            Self::Script(keyed) => &mut keyed.browser,
        }
    }

    fn passes(&self) -> bool {
        match self {
            Self::Plain(browser) => passes(browser),
            Self::Device(keyed) => shows_account(&keyed.send(|it| it.get("/account"))),
            Self::Script(keyed) => keyed.verdict() == Passes,
        }
    }
}

fn shows_account(reply: &Reply) -> bool {
    reply.status == 200 && reply.verdict() == Passes
}

fn passes(browser: &Browser) -> bool {
    shows_account(&browser.get("/account").send())
}

fn change(site: &Site, home: &str, changed: fn(&Browser) -> Browser) -> String {
    let mut owner = Owner::log_in(site, home);
    *owner.browser() = changed(owner.browser());
    if owner.passes() { "stays in" } else { "**logged out**" }.to_owned()
}

/// The copy is made at login. Both then ask for a page twice a minute, for an hour.
fn theft(site: &Site, address: &str) -> String {
    let mut owner = Owner::log_in(site, LINE);
    let thief = owner.browser().via(address);
    for seconds in (0..3600_u32).step_by(30) {
        owner.passes();
        if !passes(&thief) {
            let how = match seconds {
                0 => "refused".to_owned(),
                _ => format!("in for {} min", f64::from(seconds) / 60.0),
            };
            return if owner.passes() { how } else { how + ", then both out" };
        }
        site.pass_seconds(30);
    }
    "**gets in**".to_owned()
}

#[test]
fn the_manuals_table_is_what_happens() {
    let database = providers();
    let names = SETTINGS.map(|(name, _)| name).join(" | ");
    let mut lines =
        vec![format!("| Situation | {names} |"), "|---".repeat(SETTINGS.len() + 1) + "|"];
    lines.extend(SITUATIONS.map(|(name, play)| {
        let cells = SETTINGS
            .map(|(_, set)| play(&proxied(layered, |builder| set(builder, database.path()))));
        format!("| {name} | {} |", cells.join(" | "))
    }));
    let table = lines.join("\n");
    let page = include_str!("../../../docs/roaming.md").replace("\r\n", "\n");
    assert!(
        page.contains(&format!("\n\n{table}\n\n")),
        "docs/roaming.md should hold:\n\n{table}\n"
    );
}
