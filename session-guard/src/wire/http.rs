//! The guard's traits for requests and headers, implemented for the types of the `http` crate.

use super::head::{Headers, HeadersMut, RequestHead, RequestMut, path_with};
use crate::base::address::Peer;
use http::request::Parts;
use http::{Extensions, HeaderMap, HeaderName, HeaderValue, Request, Uri};

impl Headers for HeaderMap {
    #[inline]
    fn lines(&self, name: &HeaderName) -> impl Iterator<Item = &[u8]> {
        self.get_all(name).into_iter().map(HeaderValue::as_bytes)
    }

    /// A message has few headers, so comparing them all costs less than hashing each of `names`.
    #[inline]
    fn any_of<'a>(&self, names: &'a [HeaderName]) -> Option<&'a HeaderName> {
        self.keys().find_map(|present| names.iter().find(|name| *name == present))
    }
}

impl HeadersMut for HeaderMap {
    fn remove(&mut self, name: &HeaderName) {
        Self::remove(self, name);
    }

    fn append(&mut self, name: &HeaderName, value: HeaderValue) {
        Self::append(self, name, value);
    }
}

impl<B> Headers for Request<B> {
    fn lines(&self, name: &HeaderName) -> impl Iterator<Item = &[u8]> {
        self.headers().lines(name)
    }

    fn any_of<'a>(&self, names: &'a [HeaderName]) -> Option<&'a HeaderName> {
        self.headers().any_of(names)
    }
}

impl<B> RequestHead for Request<B> {
    fn all_lines(&self) -> impl Iterator<Item = (impl AsRef<str>, impl AsRef<[u8]>)> {
        self.headers().iter()
    }

    fn scheme(&self) -> Option<&str> {
        self.uri().scheme_str()
    }

    fn no_peer_fix(&self) -> &'static str {
        #[cfg(feature = "axum")]
        if self.extensions().get::<axum::extract::OriginalUri>().is_some() {
            return "Serve the `Router` with `into_make_service_with_connect_info::<SocketAddr>()`, or put `#[on_init]` on the function that calls `serve`. \
            Where a host serves it for you, set `proxy_hops`. In a test, add the layer `MockConnectInfo(SocketAddr)` outside the gate";
        }
        "Insert a `session_guard::Peer` extension into each request, ahead of the gate"
    }

    fn method(&self) -> &str {
        self.method().as_str()
    }

    fn query(&self) -> Option<&str> {
        self.uri().query()
    }

    fn host(&self) -> Option<&str> {
        host(self.uri(), self.headers())
    }

    #[inline]
    fn path(&self) -> &str {
        original(self.uri(), self.extensions()).path()
    }
}

impl<B> RequestMut for Request<B> {
    fn headers_to_edit(&mut self) -> &mut impl HeadersMut {
        self.headers_mut()
    }

    fn set_query(&mut self, query: &str) {
        let set = |uri: &mut Uri| {
            let target = path_with(uri.path(), query).parse().ok();
            let mut parts = std::mem::take(uri).into_parts();
            parts.path_and_query = target;
            *uri = Uri::from_parts(parts).unwrap_or_default();
        };
        set(self.uri_mut());
        #[cfg(feature = "axum")]
        if let Some(axum::extract::OriginalUri(original)) = self.extensions_mut().get_mut() {
            set(original);
        }
    }
}

impl Headers for Parts {
    fn lines(&self, name: &HeaderName) -> impl Iterator<Item = &[u8]> {
        self.headers.lines(name)
    }
}

impl RequestHead for Parts {
    fn all_lines(&self) -> impl Iterator<Item = (impl AsRef<str>, impl AsRef<[u8]>)> {
        self.headers.iter()
    }

    fn method(&self) -> &str {
        self.method.as_str()
    }

    fn query(&self) -> Option<&str> {
        self.uri.query()
    }

    fn host(&self) -> Option<&str> {
        host(&self.uri, &self.headers)
    }

    fn path(&self) -> &str {
        original(&self.uri, &self.extensions).path()
    }
}

/// A copy of the request that has only its method and its headers.
pub(crate) fn copy_of(head: &impl RequestHead) -> Request<()> {
    let mut copy = Request::new(());
    *copy.method_mut() = head.method().parse().unwrap_or_default();
    for (name, line) in head.all_lines() {
        let name = HeaderName::try_from(name.as_ref());
        if let (Ok(name), Ok(line)) = (name, HeaderValue::from_bytes(line.as_ref())) {
            let _ = copy.headers_mut().try_append(name, line);
        }
    }
    copy
}

fn host<'a>(uri: &'a Uri, headers: &'a HeaderMap) -> Option<&'a str> {
    let named = headers.get(http::header::HOST).and_then(|host| host.to_str().ok());
    named.or_else(|| Some(uri.authority()?.as_str()))
}

/// The URI as the client sent it. Under axum's `nest("/api", ..)` a request for `/api/me` has the
/// URI `/me`, and the whole one is in an extension.
#[cfg_attr(not(feature = "axum"), allow(unused_variables))]
#[inline]
fn original<'a>(uri: &'a Uri, extensions: &'a Extensions) -> &'a Uri {
    #[cfg(feature = "axum")]
    if let Some(axum::extract::OriginalUri(original)) = extensions.get() {
        return original;
    }
    uri
}

#[inline]
pub(crate) fn peer_in(extensions: &Extensions) -> Option<Peer> {
    let peer = extensions.get().copied();
    #[cfg(feature = "axum")]
    let peer = peer.or_else(|| connect_info(extensions));
    peer
}

#[cfg(feature = "axum")]
#[inline]
fn connect_info(extensions: &Extensions) -> Option<Peer> {
    use axum::extract::connect_info::{ConnectInfo, MockConnectInfo};
    use std::net::{IpAddr, Ipv4Addr, SocketAddr};
    if let Some(ConnectInfo::<SocketAddr>(address)) = extensions.get() {
        return Some((*address).into());
    }
    // axum's documentation mocks the address `0.0.0.0`. The guard takes that for an unknown client,
    // who can keep no session, so a mock of it counts as `127.0.0.1`.
    let MockConnectInfo::<SocketAddr>(mock) = extensions.get()?;
    let address =
        if mock.ip().is_unspecified() { IpAddr::V4(Ipv4Addr::LOCALHOST) } else { mock.ip() };
    Some(address.into())
}
