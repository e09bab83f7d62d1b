//! One visitor: an address, a cookie jar and standing headers.

use std::cell::RefCell;
use std::net::IpAddr;
use std::rc::Rc;

use super::jar::Jar;
use super::{Cookie, Endpoint, Request};

/// The methods that return a `Browser` make a copy with a jar of its own, as a thief would.
#[derive(Debug)]
pub struct Browser {
    pub(super) endpoint: Endpoint,
    pub(super) address: IpAddr,
    pub(super) headers: Vec<(String, Vec<u8>)>,
    pub(super) jar: Rc<RefCell<Jar>>,
}

impl Browser {
    pub fn new(endpoint: Endpoint, address: IpAddr) -> Self {
        Self { endpoint, address, headers: Vec::new(), jar: Rc::default() }
    }

    pub fn copy(&self) -> Self {
        Self {
            headers: self.headers.clone(),
            jar: Rc::new(RefCell::new(self.jar.borrow().clone())),
            ..Self::new(self.endpoint.clone(), self.address)
        }
    }

    pub fn endpoint(&self) -> Endpoint {
        self.endpoint.clone()
    }

    /// A copy at another address.
    pub fn at(&self, address: IpAddr) -> Self {
        Self { address, ..self.copy() }
    }

    /// A copy that talks to another server.
    pub fn visiting(&self, endpoint: Endpoint) -> Self {
        Self { endpoint, ..self.copy() }
    }

    /// A copy that sends these lines of a header, in place of any it sent before.
    pub fn sending(&self, name: &str, lines: &[impl AsRef<[u8]>]) -> Self {
        let mut copy = self.copy();
        copy.headers.retain(|(sent, _)| sent != name);
        for line in lines {
            copy.headers.push((name.into(), line.as_ref().into()));
        }
        copy
    }

    /// A copy that also sends these headers.
    pub fn sending_all(&self, headers: &[(&str, &str)]) -> Self {
        headers.iter().fold(self.copy(), |copy, (name, line)| copy.sending(name, &[line]))
    }

    /// A copy whose only cookie of this name has this value.
    pub fn with_cookie(&self, name: &str, value: &str) -> Self {
        let copy = self.without(name);
        let cookie = Cookie::parse(&format!("{name}={value}"), "/").unwrap();
        copy.jar.borrow_mut().store(cookie);
        copy
    }

    /// A copy without the cookie of this name.
    pub fn without(&self, name: &str) -> Self {
        let copy = self.copy();
        copy.jar.borrow_mut().forget(name);
        copy
    }

    pub fn cookies(&self) -> Vec<Cookie> {
        self.jar.borrow().live().cloned().collect()
    }

    /// The names of its cookies, sorted.
    pub fn cookie_names(&self) -> Vec<String> {
        let mut names: Vec<_> = self.cookies().into_iter().map(|cookie| cookie.name).collect();
        names.sort();
        names
    }

    #[track_caller]
    pub fn cookie(&self, name: &str) -> Cookie {
        match self.cookies().into_iter().find(|c| c.name == name) {
            Some(cookie) => cookie,
            None => panic!("no cookie {name} in {:?}", self.cookies()),
        }
    }

    pub fn request(&self, method: &str, path: &str) -> Request<'_> {
        Request::new(self, method, path)
    }

    pub fn get(&self, path: &str) -> Request<'_> {
        self.request("GET", path)
    }

    pub fn post(&self, path: &str) -> Request<'_> {
        self.request("POST", path)
    }
}
