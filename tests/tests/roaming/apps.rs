//! Plays every cell of the table for apps in docs/roaming.md.

use session_guard::Builder;
use session_guard_tests::targets::axum::layered;
use session_guard_tests::{Browser, DeviceKey, Reply, Site};

use crate::world::{CELLULAR, DISTANT, LINE, Roaming, proxied, visitor};

type Setting = fn(Builder) -> Builder;

const SETTINGS: [(&str, Setting); 3] = [
    ("Default", |builder| builder),
    ("`refresh_routes`", |builder| builder.refresh_routes("/transfer")),
    ("`dpop`", |builder| builder.dpop(true)),
];

/// It signs every request, and refreshes on a 401. The application gives it the next pair of its `chain`.
struct App {
    client: Browser,
    key: DeviceKey,
    chain: &'static str,
    held: String,
}

impl App {
    fn log_in(site: &Site) -> Self {
        let (client, key) = (visitor(site, LINE), DeviceKey::random());
        let app = Self { client, key, chain: "own", held: "0".into() };
        app.send("/login", "", "declared_pair a0 r0");
        app
    }

    fn send(&self, path: &str, token: &str, order: &str) -> Reply {
        let send = |nonce: &str| {
            let (client, proof) = (self.client.copy(), self.key.dpop("POST", path, nonce));
            client.post(path).bearing(token).header("dpop", proof).call(order).send()
        };
        let reply = send("");
        Some(reply.header("dpop-nonce")).filter(|it| !it.is_empty()).map_or(reply, |it| send(&it))
    }

    fn is_seen(&self, path: &str, kind: char, order: &str) -> bool {
        let reply = self.send(path, &format!("{kind}{}", self.held), order);
        reply.status == 200 && !reply.token_seen().is_empty()
    }

    fn views(&self) -> bool {
        self.is_seen("/account", 'a', "list")
    }

    fn refreshes(&mut self) -> bool {
        let next = format!("{}{}", self.held, self.chain);
        let is_answered = self.is_seen("/transfer", 'r', &format!("declared_pair a{next} r{next}"));
        if is_answered {
            self.held = next;
        }
        is_answered && self.views()
    }

    fn copy(&self) -> Self {
        let (client, held) = (self.client.via(DISTANT), self.held.clone());
        Self { client, key: DeviceKey::random(), chain: "stolen", held }
    }
}

fn moving(site: &Site) -> &'static str {
    let mut app = App::log_in(site);
    app.client = app.client.via(CELLULAR);
    if app.views() || app.refreshes() { "stays in" } else { "**logged out**" }
}

fn access_token(site: &Site) -> &'static str {
    if App::log_in(site).copy().views() { "**gets in**" } else { "refused" }
}

fn refresh_token(site: &Site) -> &'static str {
    let mut app = App::log_in(site);
    let mut thief = app.copy();
    if !thief.refreshes() {
        return "refused";
    }
    site.pass_seconds(900);
    match (app.refreshes(), thief.refreshes()) {
        (false, false) => "in until the app refreshes, then both out",
        _ => "**gets in**",
    }
}

#[test]
fn the_manuals_table_for_apps_is_what_happens() {
    let mut table =
        format!("| Situation | {} |\n|---|---|---|---|\n", SETTINGS.map(|it| it.0).join(" | "));
    for (name, play) in [
        ("Wi-Fi to cellular", moving as fn(&Site) -> &'static str),
        ("Distant thief with the access token", access_token),
        ("Distant thief with the refresh token", refresh_token),
    ] {
        let cells = SETTINGS
            .map(|(_, set)| play(&proxied(layered, |it| set(it.token_headers(["authorization"])))));
        table.extend(["| ", name, " | ", &cells.join(" | "), " |\n"]);
    }
    let page = include_str!("../../../docs/roaming.md").replace("\r\n", "\n");
    assert!(page.contains(&table), "docs/roaming.md should hold:\n\n{table}");
}
