//! A simulated browser with a browser key, which acts as the guard's worker does.

use serde_json::json;

use crate::{Browser, DeviceKey, Reply, Request, Verdict};

pub const FOLDER: &str = "/.session-guard/";

/// Copies of `browser` have its cookies and not the key.
pub struct KeyBrowser {
    pub browser: Browser,
    pub key: DeviceKey,
}

impl Browser {
    /// A copy whose requests are those of a page being loaded.
    pub fn navigating(&self) -> Self {
        self.sending("sec-fetch-mode", &["navigate"]).sending("accept", &["text/html"])
    }

    /// A copy whose requests are those of a script.
    pub fn fetching(&self) -> Self {
        self.sending("sec-fetch-mode", &["cors"]).sending("accept", &["*/*"])
    }
}

impl Reply {
    /// The query of the guard's `page`, if this redirects there.
    pub fn leads_to(&self, page: &str) -> Option<String> {
        Some(self.header("location").split_once(&format!("{FOLDER}{page}?"))?.1.into())
    }

    /// The challenge in a redirect to `prove`, or else in the header.
    #[track_caller]
    pub fn key_challenge(&self) -> String {
        let in_query = self.leads_to("prove").map(|query| {
            query.split('&').find_map(|it| it.strip_prefix("challenge=")).unwrap().to_owned()
        });
        let in_header =
            self.header("session-guard-challenge").split(' ').next().unwrap().to_owned();
        in_query
            .or(Some(in_header).filter(|text| !text.is_empty()))
            .unwrap_or_else(|| panic!("no challenge: {self:?}"))
    }
}

impl KeyBrowser {
    pub fn new(browser: &Browser) -> Self {
        Self { browser: browser.navigating(), key: DeviceKey::random() }
    }

    /// Is issued this ID by a login that names the user `ann` and redirects, and enrols.
    #[track_caller]
    pub fn log_in(browser: &Browser, id: &str) -> Self {
        let keyed = Self::new(browser);
        let login =
            keyed.browser.post("/login").naming("ann").issue(id).redirect("/account").send();
        let enrolled = keyed.register(&login.leads_to("enrol").expect("an offer"));
        assert_eq!((enrolled.status, &*enrolled.header("session-guard-next")), (204, "/account"));
        keyed
    }

    pub fn register(&self, query: &str) -> Reply {
        let mut header = self.key.header();
        header["typ"] = "key+jwt".into();
        self.call(&format!("key?{query}"), &self.key.sign_under(&header, "enrol"))
    }

    pub fn jwt(&self, challenge: &str) -> String {
        self.key.sign_under(&json!({ "alg": "ES256", "typ": "key+jwt" }), challenge)
    }

    pub fn sign(&self, challenge: &str) -> Reply {
        self.call("sign", &self.jwt(challenge))
    }

    fn call(&self, endpoint: &str, jwt: &str) -> Reply {
        self.browser
            .post(&format!("{FOLDER}{endpoint}"))
            .header("session-guard-signature", jwt)
            .send()
    }

    /// The same key in a copy of the browser, changed by `change`.
    pub fn with(&self, change: impl FnOnce(&Browser) -> Browser) -> Self {
        Self { browser: change(&self.browser), key: self.key.clone() }
    }

    /// Sends a request. If it is sent to prove, it signs or else gives up, and sends it again.
    pub fn send(&self, request: impl Fn(&Browser) -> Request<'_>) -> Reply {
        for detours in 0..20 {
            let mut reply = request(&self.browser).send();
            let Some(query) = reply.leads_to("prove") else {
                reply.detours = detours;
                return reply;
            };
            if self.sign(&reply.key_challenge()).status != 204 {
                self.browser.get(&format!("{FOLDER}skip?{query}")).send();
            }
        }
        panic!("the redirects loop");
    }

    /// Asks for a guarded page.
    #[track_caller]
    pub fn verdict(&self) -> Verdict {
        let reply = self.send(|browser| browser.get("/account"));
        if reply.status == 403
            && ["another network", "change of network"].iter().any(|it| reply.body.contains(it))
        {
            Verdict::Foreign
        } else {
            reply.verdict()
        }
    }
}
