//! From the peer of a connection to the client's address, and the warnings about proxies that are set up wrongly.

use crate::base::address::{self, Peer};
use crate::base::error::Error;
use crate::base::log::Notice;
use crate::base::reason::Reason;
use crate::settings::Settings;
use crate::wire::client::Location;
use crate::wire::forwarding::{self, Syntax, USUAL_HEADERS};
use crate::wire::head::{Headers, RequestHead};
use http::HeaderName;
use smallvec::SmallVec;
use std::net::IpAddr;

pub(crate) struct Addresses {
    /// The header that `client_ip_header` names.
    header: HeaderName,
    syntax: Syntax,
    /// That header, and the others that proxies usually send.
    forwarding_headers: Vec<HeaderName>,
    no_peer: Notice,
    untrusted_proxy: Notice,
    silent_proxy: Notice,
    unreadable: Notice,
}

impl Addresses {
    pub(crate) fn new(settings: &Settings) -> Result<Self, Error> {
        let name = &settings.client_ip_header;
        let header: HeaderName =
            name.parse().map_err(|error| Error::new("client_ip_header", error))?;
        let usual = USUAL_HEADERS.map(HeaderName::from_static);
        Ok(Self {
            forwarding_headers: usual.into_iter().chain([header.clone()]).collect(),
            header,
            syntax: Syntax::of(name),
            no_peer: Notice::new(),
            untrusted_proxy: Notice::new(),
            silent_proxy: Notice::new(),
            unreadable: Notice::new(),
        })
    }

    /// `None` if the server has not said who is connected.
    #[inline]
    pub(crate) fn locate(
        &self,
        headers: &impl Headers,
        peer: Option<Peer>,
        settings: &Settings,
    ) -> Option<Location> {
        let proxy = peer.filter(|peer| settings.trusted_proxies.trusts(*peer));
        if proxy.is_some() || settings.proxy_hops.is_some() {
            let address = self.forwarded(headers, proxy, settings);
            return Some(Location { address, is_proxied: true });
        }
        Some(Location { address: address::of_client(peer?.address()?), is_proxied: false })
    }

    /// The client that the proxies name. `proxy` is `None` where they are counted by `proxy_hops`.
    #[inline(never)]
    fn forwarded(
        &self,
        headers: &impl Headers,
        proxy: Option<Peer>,
        settings: &Settings,
    ) -> Option<IpAddr> {
        let lines: SmallVec<[&[u8]; 4]> = headers.lines(&self.header).collect();
        let named = match proxy {
            Some(proxy) => {
                forwarding::client(proxy, &lines, self.syntax, &settings.trusted_proxies)
            }
            None => forwarding::client_behind(settings.proxy_hops?, &lines, self.syntax),
        };
        address::of_client(named?)
    }

    /// Says in the log what looks wrong about the `location` that was found for a request.
    #[inline]
    pub(crate) fn check_set_up(
        &self,
        location: Option<Location>,
        head: &impl RequestHead,
        peer: Option<Peer>,
    ) {
        match (location, peer.and_then(Peer::address)) {
            (Some(location), _) if location.is_proxied => self.check_proxy(location, head),
            (Some(location), Some(peer)) => self.check_peer(location, head, peer),
            _ => {
                let fix = head.no_peer_fix();
                self.no_peer.error(Reason::NoPeer, format_args!(
                    "the request has no peer address. {fix}. Behind a Unix socket, add `unix` to `trusted_proxies`. \
                     For tests that are not about the guard, set SESSION_GUARD_MODE=off"
                ));
            }
        }
    }

    #[inline]
    fn check_peer(&self, location: Location, headers: &impl Headers, peer: IpAddr) {
        if address::is_internal(peer)
            && self.untrusted_proxy.is_pending()
            && let Some(name) = headers.any_of(&self.forwarding_headers)
        {
            self.untrusted_proxy.warn(format_args!(
                "{peer} sent `{name}` but is not trusted, so its clients count as one. If it is your proxy, add it to `trusted_proxies`"
            ));
        }
        if location.address.is_none() {
            self.unreadable.warn(format_args!(
                "the server gave {peer} as a request's peer. That names no client, so it can keep no session. Give the real address, or set `proxy_hops`"
            ));
        }
    }

    fn check_proxy(&self, location: Location, headers: &impl Headers) {
        let header = &self.header;
        if location.address.is_none() {
            self.unreadable.warn(format_args!(
                "a request's `{header}` was missing, too short or unreadable, so its client has no address and can keep no session. \
                 Check what your proxy sends against `client_ip_header`, and `trusted_proxies` or `proxy_hops`"
            ));
        } else if self.silent_proxy.is_pending()
            && headers.lines(header).next().is_none()
            && let Some(name) = headers.any_of(&self.forwarding_headers)
        {
            self.silent_proxy.warn(format_args!(
                "a trusted proxy sent `{name}` but no `{header}`, so its clients count as one. Set `client_ip_header`"
            ));
        }
    }
}
