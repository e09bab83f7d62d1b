//! Peers, and when two addresses count as one client. Addresses here are never IPv4-mapped.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};

/// The other end of a connection, as a request extension.
///
/// A server of plain `http` handlers inserts it, and a test uses it to play an address.
/// Behind a proxy, see the manual on [proxies](crate::manual::proxies).
///
/// ```
/// # use session_guard::Peer;
/// # use std::net::IpAddr;
/// let home = Peer::from(IpAddr::from([192, 0, 2, 10]));
/// let request = http::Request::get("/account").extension(home).body(());
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Peer(Option<IpAddr>);

impl Peer {
    /// A peer on a Unix socket. It has no address, so `trusted_proxies` must list `unix`.
    #[must_use]
    pub fn unix() -> Self {
        Self(None)
    }

    #[inline]
    pub(crate) fn address(self) -> Option<IpAddr> {
        self.0
    }
}

impl From<IpAddr> for Peer {
    #[inline]
    fn from(address: IpAddr) -> Self {
        Self(Some(address.to_canonical()))
    }
}

impl From<SocketAddr> for Peer {
    #[inline]
    fn from(address: SocketAddr) -> Self {
        address.ip().into()
    }
}

/// The client that `address` stands for. `0.0.0.0` and `::` are placeholders, and name nobody.
#[inline]
pub(crate) fn of_client(address: IpAddr) -> Option<IpAddr> {
    let address = match address.to_canonical() {
        // A NAT64 translator puts the IPv4 address behind this prefix (RFC 6052).
        IpAddr::V6(outer) if matches!(outer.segments(), [0x64, 0xff9b, 0, 0, 0, 0, ..]) => {
            let [.., a, b, c, d] = outer.octets();
            Ipv4Addr::new(a, b, c, d).into()
        }
        address => address,
    };
    (!address.is_unspecified()).then_some(address)
}

/// Whether unrelated clients share the /64 of `address`, so that only all of it tells them apart.
fn is_translated(address: IpAddr) -> bool {
    let IpAddr::V6(address) = address else { return false };
    // IPv4-compatible and SIIT addresses, NAT64's prefixes (RFC 6052, RFC 8215), and Teredo.
    matches!(address.segments(), [0, 0, 0, 0, ..] | [0x64, 0xff9b, 0 | 1, ..] | [0x2001, 0, ..])
}

pub(crate) fn share_prefix(one: IpAddr, other: IpAddr, v4_bits: u8, v6_bits: u8) -> bool {
    // With no bit to match in either family, the operator has switched the comparison off.
    if v4_bits == 0 && v6_bits == 0 {
        return true;
    }
    // ISATAP tunnels share their router's prefix, and end in the IPv4 address (RFC 5214).
    let is_isatap = |address| match address {
        IpAddr::V4(_) => false,
        IpAddr::V6(address) => matches!(address.segments(), [.., 0 | 0x200, 0x5efe, _, _]),
    };
    if [one, other].into_iter().any(|address| is_translated(address) || is_isatap(address)) {
        return one == other;
    }
    in_range(one, (other, if other.is_ipv4() { v4_bits } else { v6_bits }))
}

pub(crate) fn in_range(address: IpAddr, (base, bits): (IpAddr, u8)) -> bool {
    let shared = match (address, base) {
        (IpAddr::V4(one), IpAddr::V4(other)) => (one.to_bits() ^ other.to_bits()).leading_zeros(),
        (IpAddr::V6(one), IpAddr::V6(other)) => (one.to_bits() ^ other.to_bits()).leading_zeros(),
        _ => return false,
    };
    shared >= u32::from(bits)
}

/// One IPv4 address or one IPv6 subnet, which is what one connection to a provider has.
pub(crate) fn is_same_line(one: IpAddr, other: IpAddr) -> bool {
    share_prefix(one, other, 32, 64)
}

/// The unit in which one party can flood: an IPv4 address, or the /48 that an IPv6 site is given.
pub(crate) fn site(address: Option<IpAddr>) -> u128 {
    match address {
        None => u128::MAX,
        Some(IpAddr::V4(address)) => address.to_ipv6_mapped().to_bits(),
        // A Teredo client picks its own port and flags. Its IPv4 address is last, inverted.
        Some(IpAddr::V6(address)) if matches!(address.segments(), [0x2001, 0, ..]) => {
            0xffff << 32 | !address.to_bits() & 0xffff_ffff
        }
        Some(IpAddr::V6(address)) if is_translated(address.into()) => address.to_bits(),
        Some(IpAddr::V6(address)) => address.to_bits() >> 80 << 80,
    }
}

#[inline]
pub(crate) fn is_internal(address: IpAddr) -> bool {
    match address {
        IpAddr::V4(address) => {
            address.is_loopback() || address.is_private() || address.is_link_local()
        }
        IpAddr::V6(address) => {
            address.is_loopback() || address.is_unique_local() || address.is_unicast_link_local()
        }
    }
}
