//! From the peer of a connection to the client's address, with a word on what looks wrong.

use crate::base::address::{self, Peer};
use crate::base::error::Error;
use crate::base::log::Notice;
use crate::base::reason::Reason;
use crate::settings::Settings;
use crate::wire::client::Client;
use crate::wire::forwarding::{self, Syntax, USUAL_HEADERS};
use crate::wire::head::{Headers, RequestHead};
use http::HeaderName;
use smallvec::SmallVec;
use std::net::IpAddr;

pub(crate) struct Addresses {
    header: HeaderName,
    syntax: Syntax,
    /// That header, and the usual ones.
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

    /// Gives `client` its address, which may be unknown. `Err` is a server that is set up wrongly.
    #[inline]
    pub(crate) fn locate(
        &self,
        client: &mut Client,
        headers: &impl RequestHead,
        peer: Option<Peer>,
        settings: &Settings,
    ) -> Result<(), Reason> {
        let proxy = peer.filter(|peer| settings.trusted_proxies.trusts(*peer));
        if proxy.is_some() || settings.proxy_hops.is_some() {
            (client.address, client.is_proxied) = (self.forwarded(headers, proxy, settings), true);
            return Ok(());
        }
        let Some(peer) = peer.and_then(Peer::address) else {
            let fix = headers.no_peer_fix();
            self.no_peer.error(Reason::NoPeer, format_args!(
                "the request has no peer address. {fix}. Behind a Unix socket, add `unix` to `trusted_proxies`. \
                 For tests that are not about the guard, set SESSION_GUARD_MODE=off"
            ));
            return Err(Reason::NoPeer);
        };
        if address::is_internal(peer)
            && self.untrusted_proxy.is_pending()
            && let Some(name) = headers.any_of(&self.forwarding_headers)
        {
            self.untrusted_proxy.warn(format_args!(
                "{peer} sent `{name}` but is not trusted, so its clients count as one. If it is your proxy, add it to `trusted_proxies`"
            ));
        }
        client.address = address::of_client(peer);
        if client.address.is_none() {
            self.unreadable.warn(format_args!(
                "the server gave {peer} as a request's peer. That names no client, so it can keep no session. Give the real address, or set `proxy_hops`"
            ));
        }
        Ok(())
    }

    /// `proxy` is `None` where proxies are counted.
    #[inline(never)]
    fn forwarded(
        &self,
        headers: &impl Headers,
        proxy: Option<Peer>,
        settings: &Settings,
    ) -> Option<IpAddr> {
        let (header, syntax) = (&self.header, self.syntax);
        let lines: SmallVec<[&[u8]; 4]> = headers.lines(header).collect();
        let named = match proxy {
            Some(proxy) => forwarding::client(proxy, &lines, syntax, &settings.trusted_proxies),
            None => forwarding::client_behind(settings.proxy_hops?, &lines, syntax),
        };
        let client = named.and_then(address::of_client);
        if client.is_none() {
            self.unreadable.warn(format_args!(
                "a request's `{header}` was missing, too short or unreadable, so its client has no address and can keep no session. \
                 Check what your proxy sends against `client_ip_header`, and `trusted_proxies` or `proxy_hops`"
            ));
        } else if lines.is_empty()
            && self.silent_proxy.is_pending()
            && let Some(name) = headers.any_of(&self.forwarding_headers)
        {
            self.silent_proxy.warn(format_args!(
                "a trusted proxy sent `{name}` but no `{header}`, so its clients count as one. Set `client_ip_header`"
            ));
        }
        client
    }
}
