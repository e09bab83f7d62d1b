//! The scripted application behind a guard that shares nothing with other tests.

use std::net::IpAddr;
use std::time::Duration;

use session_guard::testing::Clock;
use session_guard::{Builder, Guard, SessionMap};

use crate::app::App;
use crate::{Browser, Server, Target, Verdict};

pub struct Site {
    pub server: Server,
    pub app: App,
    /// Empty unless the store is memory.
    pub map: SessionMap,
    pub clock: Clock,
}

impl Site {
    /// With the default settings, and the cookie `id`.
    pub fn new(target: Target) -> Self {
        Self::with(target, |builder| builder)
    }

    pub fn with(target: Target, configure: impl FnOnce(Builder) -> Builder) -> Self {
        let (app, map, clock) = (App::default(), SessionMap::new(), Clock::new());
        let builder = Guard::builder().cookie("id").map(map.clone()).clock(clock.clone());
        let server = target(configure(builder), app.clone());
        Self { server, app, map, clock }
    }

    pub fn browser(&self, address: IpAddr) -> Browser {
        self.server.browser(address)
    }

    /// `usual`, or `rocket` where no ID can be withheld.
    pub fn unless_rocket<T>(&self, usual: T, rocket: T) -> T {
        if self.server.is_rocket { rocket } else { usual }
    }

    /// What a foreign ID gets on a route that has no attribute, or a lenient one.
    pub fn lenient_verdict(&self) -> Verdict {
        self.unless_rocket(Verdict::Anonymous, Verdict::Foreign)
    }

    /// What the foreign ID of a session that never logged in gets on a guarded route.
    pub fn visitors_verdict(&self) -> Verdict {
        if self.server.has_login_routes { Verdict::Anonymous } else { Verdict::Foreign }
    }

    /// Moves the guard's clock. Browsers keep real time, so they go on presenting cookies that
    /// have expired for the guard, as a thief would.
    pub fn pass_seconds(&self, seconds: u64) {
        self.clock.advance(Duration::from_secs(seconds));
    }

    pub fn pass_days(&self, days: u64) {
        self.pass_seconds(days * 24 * 60 * 60);
    }
}
