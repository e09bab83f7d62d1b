//! Drawing the next step. Nothing here knows a rule or an attack: every part of a request is drawn by itself.
//!
//! With even odds nearly every request would be refused, and no history would get far. So each history first
//! draws its habits: some kinds of step, routes and networks are common in it, and others never come up.
//! And Eve mostly sends the latest that she has seen in each carrier, as any client would.

use super::ann::BROWSER;
use super::eve::Known;
use super::setup::{Choice, Setup};
use super::step::{Act, Carrier, Hold, Item, Loot, Message, Network, Proof, Route, Step};
use super::world::World;
use crate::simulation::setup::{one_in, one_of};
use crate::simulation::store::Health;
use fastrand::Rng;

/// Around the guard's own times: 10 seconds in flight, the grace, an access token's life and the timeouts.
const WAITS: [u64; 12] = [1, 5, 11, 11, 29, 35, 35, 35, 70, 700, 700, 1000];

const METHODS: [&str; 5] = ["GET", "HEAD", "POST", "PUT", "OPTIONS"];

/// Every header that the guard reads, apart from the carriers and the keys' own.
const HEADERS: [(&str, &str); 22] = [
    ("sec-purpose", "prefetch;anonymous-client-ip"),
    ("sec-purpose", "prefetch;anonymous-client-ip"),
    ("sec-purpose", "prefetch"),
    ("purpose", "prefetch"),
    ("sec-fetch-mode", "navigate"),
    ("sec-fetch-mode", "cors"),
    ("sec-fetch-dest", "iframe"),
    ("sec-fetch-site", "cross-site"),
    ("sec-fetch-site", "same-site"),
    ("origin", "https://eve.example"),
    ("origin", "https://app.example"),
    ("referer", "https://bank.example/"),
    ("accept", "text/html"),
    ("accept", "text/event-stream"),
    ("upgrade-insecure-requests", "1"),
    ("sec-websocket-version", "13"),
    ("hx-boosted", "true"),
    ("secure-session-skipped", "quota_exceeded"),
    ("content-type", "application/grpc"),
    ("x-forwarded-for", "192.0.2.1"),
    ("forwarded", "for=192.0.2.1;proto=https;host=bank.example"),
    ("authorization", "Bearer key_eve"),
];

#[derive(Clone, Copy)]
enum Next {
    Ann(Act),
    AnnMoves,
    Eve,
    /// Eve sends her last request again, with what she has got since.
    Again,
    /// The same, more often than the guard remembers.
    Flood,
    Finish,
    Steal,
    Plant,
    Wait,
    Store,
    SignOutEverywhere,
    Rename,
    Enforce,
}

/// Some options, each with its weight in this history.
struct Habit<T>(Vec<(T, u32)>);

impl<T: Copy> Habit<T> {
    /// Each usual weight is multiplied by 0, 1 or 4. The first option always stays.
    fn draw(usual: &[(T, u32)], rng: &mut Rng) -> Self {
        let mut options: Vec<_> = usual
            .iter()
            .map(|(option, weight)| (*option, weight * one_of(rng, &[0, 1, 1, 1, 4])))
            .collect();
        options[0].1 = options[0].1.max(usual[0].1);
        Self(options)
    }

    fn pick(&self, rng: &mut Rng) -> T {
        let mut left = rng.u32(..self.0.iter().map(|(_, weight)| weight).sum::<u32>());
        for (option, weight) in &self.0 {
            match left.checked_sub(*weight) {
                Some(rest) => left = rest,
                None => return *option,
            }
        }
        unreachable!("the number is below the sum of the weights")
    }
}

pub(super) struct Drawer {
    rng: Rng,
    steps: Habit<Next>,
    routes: Habit<Route>,
    networks: Habit<Network>,
    loot: Habit<Loot>,
    /// Eve does each unusual thing once in this many requests.
    calm: u8,
    last: Option<Message>,
    /// How many more times the last request is sent.
    flood: usize,
    /// The first steps, which give Eve something to begin with. She may as well do without.
    opening: Vec<Next>,
}

impl Drawer {
    pub(super) fn new(setup: &Setup, mut rng: Rng) -> Self {
        let when = |is_possible: bool, weight: u32| if is_possible { weight } else { 0 };
        let refreshes = setup.has_refresh_tokens();
        let steps = [
            (Next::Eve, 120),
            (Next::Again, 10),
            (Next::Flood, when(refreshes, 1)),
            (Next::Finish, 16),
            (Next::Steal, 20),
            (Next::Plant, 8),
            (Next::Wait, 50),
            (Next::AnnMoves, 12),
            (Next::Ann(Act::Visit), 4),
            (Next::Ann(Act::LogIn), 8),
            (Next::Ann(Act::LogInAndLoseAnswer), 1),
            (Next::Ann(Act::LogInWithOddProof), when(setup.has(Choice::Dpop), 4)),
            (Next::Ann(Act::View), 24),
            (Next::Ann(Act::Pay), 6),
            (Next::Ann(Act::Refresh), when(refreshes, 30)),
            (Next::Ann(Act::RefreshAndLoseAnswer), when(refreshes, 4)),
            (Next::Ann(Act::RefreshTwiceAtOnce), when(refreshes, 3)),
            (Next::Ann(Act::ChangePassword), 5),
            (Next::Ann(Act::LogOut), 4),
            (Next::Store, when(setup.has(Choice::SharedStore), 8)),
            (Next::SignOutEverywhere, 2),
            (Next::Rename, when(setup.has(Choice::AccessTokens), 2)),
            (Next::Enforce, when(setup.has(Choice::ReportMode), 12)),
        ];
        let refresh_route =
            if setup.has(Choice::OneEndpoint) { Route::Login } else { Route::Refresh };
        let routes = [
            (Route::Account, 6),
            (refresh_route, when(refreshes, 10)),
            (Route::Login, 7),
            (Route::Public, 2),
            (Route::Pay, 2),
            (Route::Submit, 2),
            (Route::Password, 1),
            (Route::Logout, 1),
            (Route::Forget, 1),
            (Route::Webhook, when(setup.has(Choice::OtherTokenRoutes), 3)),
            (Route::Assets, 1),
            (Route::Sessions, when(setup.has(Choice::SessionsPage), 3)),
        ];
        let mut networks = vec![
            (Network::Far, 6),
            (Network::Farther, 2),
            (Network::Nearby, 3),
            (Network::Ipv6, 1),
        ];
        if rng.bool() {
            networks.extend([(Network::Home, 12), (Network::Cafe, 2), (Network::Pool, 1)]);
        }
        let loot = [
            (Loot::Everything, 4),
            (Loot::NoProof, 2),
            (Loot::Ids, 1),
            (Loot::RefreshToken, when(refreshes, 2)),
        ];
        let opening = match rng.u8(..4) {
            0 => Vec::new(),
            1 => vec![Next::Plant, Next::Eve],
            _ => vec![Next::Steal, Next::Ann(Act::LogIn)],
        };
        Self {
            steps: Habit::draw(&steps, &mut rng),
            routes: Habit::draw(&routes, &mut rng),
            networks: Habit::draw(&networks, &mut rng),
            loot: Habit::draw(&loot, &mut rng),
            calm: one_of(&mut rng, &[4, 8, 16, 30]),
            last: None,
            flood: 0,
            opening,
            rng,
        }
    }

    pub(super) fn is_flooding(&self) -> bool {
        self.flood > 0
    }

    pub(super) fn next(&mut self, world: &World) -> Step {
        let next = if self.is_flooding() {
            self.flood -= 1;
            Next::Again
        } else if self.opening.is_empty() && !world.oracle.expects_ann() && one_in(&mut self.rng, 8)
        {
            Next::Ann(Act::LogIn)
        } else {
            self.opening.pop().unwrap_or_else(|| self.steps.pick(&mut self.rng))
        };
        match next {
            Next::Ann(act) => Step::Ann(act),
            Next::AnnMoves => Step::AnnMoves(one_of(&mut self.rng, &Network::ANNS)),
            Next::Again | Next::Flood if let Some(last) = &self.last => {
                if matches!(next, Next::Flood) {
                    self.flood = 36;
                }
                let items = last.items.iter().map(|item| latest_like(item, world)).collect();
                Step::Eve(Message { items, hold: None, ..last.clone() })
            }
            Next::Finish if !world.held.is_empty() => {
                Step::Finish(one_of(&mut self.rng, &world.held.keys().copied().collect::<Vec<_>>()))
            }
            Next::Eve | Next::Again | Next::Flood | Next::Finish => {
                let message = self.message(world);
                self.last = Some(message.clone());
                Step::Eve(message)
            }
            Next::Steal => Step::Steal(self.loot.pick(&mut self.rng)),
            Next::Plant => Step::Plant(self.usual_items(false, world)),
            Next::Wait => Step::Wait(one_of(&mut self.rng, &WAITS)),
            Next::Store => Step::Store(one_of(
                &mut self.rng,
                &[Health::Well, Health::Well, Health::Full, Health::Full, Health::Down],
            )),
            Next::SignOutEverywhere => Step::SignOutEverywhere,
            Next::Rename => Step::Rename,
            Next::Enforce => Step::Enforce,
        }
    }

    fn is_unusual(&mut self) -> bool {
        one_in(&mut self.rng, self.calm)
    }

    fn message(&mut self, world: &World) -> Message {
        let setup = &world.setup;
        let route = self.routes.pick(&mut self.rng);
        let last_network =
            self.last.as_ref().map(|last| last.network).filter(|_| !one_in(&mut self.rng, 3));
        let mut headers = Vec::from_iter((!self.is_unusual()).then_some(("user-agent", BROWSER)));
        let has_keys = setup.has(Choice::BrowserKey) || setup.has(Choice::DeviceKey);
        if has_keys && self.rng.bool() {
            headers.push(("sec-fetch-mode", "cors"));
        }
        while self.is_unusual() || one_in(&mut self.rng, 8) {
            headers.push(one_of(&mut self.rng, &HEADERS));
        }
        headers.retain(|(name, _)| *name != "authorization" || setup.has(Choice::AccessTokens));
        let proofs = [Proof::OwnKey, Proof::AnnsForOtherSite, Proof::Overheard];
        Message {
            route,
            method: if self.is_unusual() {
                one_of(&mut self.rng, &METHODS)
            } else {
                route.usual_method()
            },
            network: last_network.unwrap_or_else(|| self.networks.pick(&mut self.rng)),
            items: self.items(route, world),
            headers,
            has_own_password: matches!(route, Route::Login | Route::Password) && self.rng.bool(),
            wants_extras: self.rng.bool(),
            proof: (setup.has(Choice::Dpop) && self.rng.bool())
                .then(|| one_of(&mut self.rng, &proofs)),
            signs: has_keys && self.rng.bool(),
            hold: self
                .is_unusual()
                .then(|| one_of(&mut self.rng, &[Hold::Body, Hold::Body, Hold::Answer])),
            drops_answer: self.is_unusual() && self.rng.bool(),
        }
    }

    /// What a client would hold that had seen what Eve has, up to now or up to some earlier time. She mostly
    /// keeps Ann's values apart from her own.
    fn usual_items(&mut self, prefers_anns: bool, world: &World) -> Vec<Item> {
        let mut known: Vec<&Known> = world.eve.known.iter().collect();
        if !self.is_unusual() && known.iter().any(|known| known.is_anns == prefers_anns) {
            known.retain(|known| known.is_anns == prefers_anns);
        }
        if self.is_unusual() || one_in(&mut self.rng, 6) {
            known.truncate(self.rng.usize(..=known.len()));
        }
        let mut items: Vec<Item> = Vec::new();
        for known in known.into_iter().rev() {
            if items.iter().all(|item| item.carrier != known.item.carrier) {
                items.push(known.item.clone());
            }
        }
        items.retain(|_| !self.is_unusual());
        items
    }

    fn items(&mut self, route: Route, world: &World) -> Vec<Item> {
        let prefers_anns = !one_in(&mut self.rng, 4);
        let mut items = self.usual_items(prefers_anns, world);
        // Most clients send a refresh token only to refresh, and an ID token never.
        let is_refresh =
            route == world.app.refresh_route() && (route != Route::Login || self.rng.bool());
        items.retain(|item| match item.carrier {
            Carrier::Field | Carrier::Header => is_refresh || self.is_unusual(),
            Carrier::List(_) => self.is_unusual(),
            _ => true,
        });
        let known = &world.eve.known;
        while !known.is_empty() && items.len() < 7 && self.is_unusual() {
            items.push(known[self.rng.usize(..known.len())].item.clone());
        }
        for item in &mut items {
            if self.is_unusual() || (route == Route::Webhook && self.rng.bool()) {
                item.carrier = self.any_carrier(&world.setup);
            }
        }
        self.rng.shuffle(&mut items);
        items
    }

    /// One that the application reads. The settings name them all.
    fn any_carrier(&mut self, setup: &Setup) -> Carrier {
        let cookie = |name: &str| Carrier::Cookie(name.into());
        let mut possible = vec![
            cookie("id"),
            cookie("remember"),
            cookie("refresh"),
            Carrier::Bearer,
            Carrier::Header,
            Carrier::List(one_of(&mut self.rng, &[0, 3, 20, 40])),
            Carrier::Url,
            Carrier::Field,
        ];
        possible.retain(|carrier| setup.names_carrier(carrier));
        possible.swap_remove(self.rng.usize(..possible.len()))
    }
}

/// The latest value that Eve has seen where she first saw that of `item`, in the carrier of `item`.
fn latest_like(item: &Item, world: &World) -> Item {
    let known = || world.eve.known.iter().map(|known| &known.item);
    let first = known().find(|known| known.label == item.label).unwrap_or(item);
    let latest = known().rfind(|known| known.carrier == first.carrier).unwrap_or(item);
    Item { label: latest.label.clone(), carrier: item.carrier.clone() }
}
