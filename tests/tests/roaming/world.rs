//! A small internet behind a trusted proxy, and the sites that the tests share.

use std::sync::mpsc;
use std::time::Duration;

use mmdb_writer::ipnet::IpNet;
use mmdb_writer::{Value, Writer};
use session_guard::{Builder, Cause, Event, EventKind};
use session_guard_tests::Verdict::Passes;
use session_guard_tests::{Browser, PROOF, PROXY, Site, Target};
use tempfile::NamedTempFile;

pub const LINE: &str = "192.0.2.10";
pub const SAME_POOL: &str = "192.0.2.77";
pub const SAME_PROVIDER: &str = "198.51.100.9";
pub const LINE_V6: &str = "2001:db8:1:1::10";
pub const SAME_SUBNET_V6: &str = "2001:db8:1:1:9c3e::77";
pub const SAME_PROVIDER_V6: &str = "2001:db8:1:2::10";
pub const CELLULAR: &str = "203.0.113.5";
pub const DISTANT: &str = "203.0.113.130";
pub const DISTANT_V6: &str = "2001:db8:f::1";

pub const PERIOD: u64 = 300;
pub const GRACE: u64 = 30;

pub fn chrome(version: u32) -> String {
    format!(
        "Mozilla/5.0 (Windows NT 10.0; Win64; x64) AppleWebKit/537.36 Chrome/{version}.0.0.0 Safari/537.36"
    )
}

/// A database in which each network has one number, called `field`.
pub fn database(field: &str, networks: &[(&str, u32)]) -> NamedTempFile {
    database_of(networks, |number| Value::map([(field, Value::from(number))]))
}

pub fn database_of(networks: &[(&str, u32)], record: impl Fn(u32) -> Value) -> NamedTempFile {
    let mut writer = Writer::builder("Test").description(&[("en", "A test")]).build();
    for (network, number) in networks {
        writer.insert_value(network.parse::<IpNet>().unwrap(), record(*number)).unwrap();
    }
    let file = NamedTempFile::new().unwrap();
    writer.write_to(&file).unwrap();
    file
}

/// It lacks 203.0.113.224/27, and gives the /27 below that to the reserved system 0.
pub fn providers() -> NamedTempFile {
    let networks = [
        ("192.0.2.0/24", 64500),
        ("198.51.100.0/24", 64500),
        ("2001:db8:1::/48", 64500),
        ("203.0.113.0/25", 64501),
        ("203.0.113.128/26", 64502),
        ("2001:db8:f::/48", 64502),
        ("203.0.113.192/27", 0),
    ];
    database("autonomous_system_number", &networks)
}

pub fn proxied(target: Target, configure: impl FnOnce(Builder) -> Builder) -> Site {
    Site::with(target, |builder| configure(builder.trusted_proxies([PROXY])))
}

pub fn visitor(site: &Site, address: &str) -> Browser {
    site.browser(PROXY).via(address)
}

pub trait Roaming {
    /// A copy that the proxy reports at `address`.
    fn via(&self, address: &str) -> Self;
    fn proof(&self) -> String;
    /// Asks for a guarded page, which must pass, and keeps the cookies.
    fn browse(&self);
}

impl Roaming for Browser {
    fn via(&self, address: &str) -> Self {
        self.sending("x-forwarded-for", &[address])
    }

    fn proof(&self) -> String {
        self.cookie(PROOF).value
    }

    #[track_caller]
    fn browse(&self) {
        assert_eq!(self.get("/account").send().verdict(), Passes);
    }
}

pub fn every(seconds: u64, builder: Builder) -> Builder {
    builder.rotate_proof(Duration::from_secs(seconds))
}

/// A site that rotates, and a count of the copies that it has caught since the last call.
pub fn rotating(target: Target) -> (Site, impl Fn() -> usize) {
    let (sender, kinds) = mpsc::channel();
    let hook = move |event: &Event| drop(sender.send(event.kind.clone()));
    let site = Site::with(target, |builder| every(PERIOD, builder).on_event(hook));
    let caught = EventKind::Ended(Cause::ProofReused);
    (site, move || kinds.try_iter().filter(|kind| *kind == caught).count())
}

/// Lets a period pass, in which `owner` gets a successor and presents it.
#[track_caller]
pub fn rotate(site: &Site, owner: &Browser) {
    let before = owner.proof();
    site.pass_seconds(PERIOD);
    owner.browse();
    owner.browse();
    assert_ne!(owner.proof(), before);
}
