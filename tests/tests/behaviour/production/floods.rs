//! A full store, and one network that asks for more.

use std::cell::Cell;

use session_guard::EventKind::{Evicted, Refused};
use session_guard::Reason;
use session_guard_tests::Verdict::{Foreign, Passes};
use session_guard_tests::{AWAY, Browser, HOME, PROXY, Site, Target, stores, targets, tests_of};

use super::{Heard, hooked};

const CAPACITY: usize = 40;
const OFFICE: &str = "192.0.2.1";

struct Town {
    site: Site,
    heard: Heard,
    issued: Cell<usize>,
}

/// What a flood does with each new browser. It knows no password, unless it `HasAnAccount`.
#[derive(Clone, Copy, Debug)]
enum Flood {
    Visits,
    VisitsAndReturns,
    FailsLogins,
    FailsLoginsAndReturns,
    HasAnAccount,
}

const FLOODS: [Flood; 5] = [
    Flood::Visits,
    Flood::VisitsAndReturns,
    Flood::FailsLogins,
    Flood::FailsLoginsAndReturns,
    Flood::HasAnAccount,
];

const WITHOUT_A_PASSWORD: &[Flood] = FLOODS.split_last().unwrap().1;

impl Town {
    fn new(target: Target) -> Self {
        let (site, heard) =
            hooked(target, |builder| builder.capacity(CAPACITY).trusted_proxies([PROXY]));
        Self { site, heard, issued: Cell::new(0) }
    }

    fn id(&self) -> String {
        self.issued.replace(self.issued.get() + 1).to_string()
    }

    fn browser(&self, address: &str) -> Browser {
        self.site.browser(PROXY).sending("x-forwarded-for", &[address])
    }

    /// Users who logged in an hour ago, and used their session.
    fn settle(&self, count: usize, named: bool, address: fn(usize) -> String) -> Vec<Browser> {
        let users = (0..count).map(|n| {
            let (browser, id) = (self.browser(&address(n)), self.id());
            if named { browser.logged_in_as(&id, &id) } else { browser.logged_in(&id) }
        });
        let users: Vec<_> = users.collect();
        assert_eq!(lost(&users), 0);
        self.site.pass_seconds(3600);
        users
    }

    fn flood(&self, kind: Flood, count: usize, address: fn(usize) -> String) {
        for n in 0..count {
            let (browser, id) = (self.browser(&address(n)), self.id());
            match kind {
                Flood::Visits => browser.issued(&id),
                Flood::VisitsAndReturns => browser.issued(&id).issued(&id),
                Flood::FailsLogins => browser.logged_in(&id),
                Flood::FailsLoginsAndReturns => browser.logged_in(&id).issued(&id).logged_in(&id),
                Flood::HasAnAccount => browser.logged_in_as("mallory", &id),
            };
        }
    }
}

fn lost(users: &[Browser]) -> usize {
    users.iter().filter(|user| user.verdict() != Passes).count()
}

fn office(_: usize) -> String {
    OFFICE.into()
}

fn homes(n: usize) -> String {
    format!("198.51.100.{n}")
}

fn one_address(_: usize) -> String {
    "203.0.113.7".into()
}

fn one_48(n: usize) -> String {
    format!("2001:db8:7:{n:x}::1")
}

/// Each kind of flood against `count` users. In its midst, one more from `newcomer` logs in.
fn assert_floods_evict_only_their_own(
    target: Target,
    (count, named): (usize, bool),
    users_at: fn(usize) -> String,
    flood_at: fn(usize) -> String,
) {
    // An application that names nobody does not name a flood either.
    for &kind in if named { &FLOODS } else { WITHOUT_A_PASSWORD } {
        let town = Town::new(target);
        let mut users = town.settle(count, named, users_at);
        town.flood(kind, CAPACITY + 10, flood_at);
        let newcomer = town.browser(&users_at(count)).issued("form");
        town.flood(kind, 10, flood_at);
        assert_eq!(newcomer.verdict(), Passes, "{kind:?}");
        users.push(newcomer.logged_in("newcomer"));
        town.flood(kind, 10, flood_at);

        assert_eq!(lost(&users), 0, "{kind:?}");
        let evicted = town.heard.kinds().into_iter().filter(|kind| *kind == Evicted).count();
        assert!(evicted >= users.len() + 30, "{kind:?}: only {evicted} made room");
    }
}

macro_rules! on_both_stores {
    ($($(#[$meta:meta])* fn $name:ident($target:ident: Target) $body:block)*) => {$(
        $(#[$meta])*
        fn $name($target: Target) $body

        tests_of!($name:
            memory = super::targets::axum::layered,
            #[ignore = "needs thousands of writes to disk"]
            file = |builder, app| super::stores::on_file(super::targets::axum::layered, builder, app)
        );
    )*};
}

on_both_stores!(
    fn the_store_holds_as_many_sessions_as_its_capacity(target: Target) {
        let town = Town::new(target);
        let all: Vec<_> =
            (0..2 * CAPACITY).map(|n| town.browser(&homes(n)).issued(&town.id())).collect();
        assert_eq!(lost(&all), CAPACITY);
        assert_eq!(all.last().unwrap().verdict(), Passes);
    }

    fn a_flood_from_one_address_evicts_only_its_own(target: Target) {
        assert_floods_evict_only_their_own(target, (10, false), homes, one_address);
    }

    fn a_flood_from_one_48_spares_users_who_fill_most_of_the_store(target: Target) {
        assert_floods_evict_only_their_own(target, (36, true), homes, one_48);
    }

    fn a_flood_spares_an_office_that_fills_most_of_the_store(target: Target) {
        for named in [false, true] {
            assert_floods_evict_only_their_own(target, (32, named), office, one_address);
        }
    }

    fn a_flood_without_a_password_spares_named_users_on_its_own_address(target: Target) {
        for kind in WITHOUT_A_PASSWORD {
            let town = Town::new(target);
            let users = town.settle(35, true, office);
            town.flood(*kind, 2 * CAPACITY, office);
            assert_eq!(lost(&users), 0, "{kind:?}");
        }
    }

    fn a_flood_that_meets_a_full_store_takes_only_a_foothold(target: Target) {
        for kind in FLOODS {
            for users_at in [homes, office] {
                let town = Town::new(target);
                let users = town.settle(CAPACITY, true, users_at);
                town.flood(kind, CAPACITY, one_address);
                let lost = lost(&users);
                assert!(lost <= 8, "{kind:?} took {lost}");
            }
        }
    }

    fn a_flood_that_has_stopped_still_makes_the_room(target: Target) {
        for kind in FLOODS {
            let town = Town::new(target);
            town.flood(kind, CAPACITY, one_address);
            town.site.pass_days(1);
            let mut users = town.settle(5, true, homes);
            for _ in 0..5 {
                users.extend(town.settle(2, true, office));
            }
            assert_eq!(lost(&users), 0, "{kind:?}");
        }
    }

    fn one_browser_that_fails_logins_without_end_evicts_nobody(target: Target) {
        let town = Town::new(target);
        let users = town.settle(CAPACITY - 2, false, office);
        (0..CAPACITY).fold(town.browser(OFFICE), |browser, _| browser.logged_in(&town.id()));
        assert_eq!(town.browser(&homes(0)).logged_in("newcomer").verdict(), Passes);
        assert_eq!(lost(&users), 0);
    }
);

#[test]
fn refusals_are_logged_ten_a_second_while_the_hook_hears_them_all() {
    let (site, heard) = hooked(targets::axum::layered, |builder| builder);
    let owner = site.browser(HOME).logged_in("a");
    let refusals = || -> Vec<String> {
        let log = site.server.logs.take();
        log.lines().filter(|line| line.contains("refused")).map(str::to_owned).collect()
    };
    for _ in 0..50 {
        assert_eq!(owner.at(AWAY).verdict(), Foreign);
    }
    assert_eq!(refusals().len(), 10);
    let heard = heard.kinds().into_iter().filter(|kind| *kind == Refused(Reason::OtherNetwork));
    assert_eq!(heard.count(), 50);

    owner.post("/transfer").header("sec-fetch-site", "cross-site").send();
    assert_eq!(refusals().len(), 1, "a flood of one reason hides no other");

    site.pass_seconds(1);
    owner.at(AWAY).verdict();
    let line = refusals().concat();
    for field in ["reason=\"other_network\"", "session=", "client=127.0.0.2", "suppressed=40"] {
        assert!(line.contains(field), "{line}");
    }

    (0..20).for_each(|_| drop(owner.at(AWAY).get("/account").send()));
    for number in 1..=120 {
        owner.at([127, 0, 3, number].into()).get("/account").send();
    }
    let firsts = refusals().into_iter().filter(|line| line.contains("client=127.0.3."));
    assert_eq!(firsts.count(), 99, "a busy client hides no other's reference, up to a bound");
}
