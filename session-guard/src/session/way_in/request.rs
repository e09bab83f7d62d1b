//! Reading a request.

use crate::base::reason::Reason;
use crate::base::secret::{Digest, Hashing};
use crate::base::time::Now;
use crate::session::keys::protocol::{Call, Dpop};
use crate::session::moves::{Leave, Question};
use crate::session::{Pass, Rules, Scopes, Verdict};
use crate::settings::{Config, Settings};
use crate::wire::agent::Agent;
use crate::wire::client::Client;
use crate::wire::cookie::{self, Scope};
use crate::wire::edits::Edits;
use crate::wire::head::{HeadersMut, RequestHead};
use crate::wire::origin;
use crate::wire::route::Demand;
use crate::wire::shown::{Carrier, Ids, Shown, Standing};
use crate::wire::token::{self, MAX_SIZE, MAX_TOKENS};
use http::header::AUTHORIZATION;
use std::sync::Arc;

/// A request, as the gate found it on the way in.
#[derive(Clone, Default)]
#[allow(clippy::struct_excessive_bools, reason = "they are independent facts")]
pub(crate) struct Request {
    pub(crate) verdict: Verdict,
    /// With an unknown ID: the pass that only time has cost it. That is still good for a logout.
    pub(crate) expired: Option<Box<Pass>>,
    /// A foreign cookie beside one that passes: why it is foreign, and its session's key.
    pub(crate) set_aside: Option<(Reason, u64)>,
    /// `false` for a static route, and where the guard is off. Nothing is known of its client then.
    pub(crate) is_read: bool,
    /// Why it could not be judged.
    pub(crate) fault: Option<Reason>,
    /// Every ID that it came with. The verdict is about one of them.
    pub(crate) ids: Ids,
    pub(crate) client: Client,
    pub(crate) arrived: Now,
    /// What the route patterns ask of it.
    pub(crate) demand: Demand,
    /// Its origin, if that is one of `trusted_origins`, which may read a refusal.
    pub(crate) trusted_origin: Option<Box<[u8]>>,
    /// It is for one of the gate's own endpoints.
    pub(crate) call: Option<Box<Call>>,
    /// Its headers, for `on_move`. Only a request that has to wait for the store has them.
    pub(crate) question: Option<Arc<Question>>,
    /// For a refresh from a new network: its session's key, and the leave to move if the application accepts it.
    pub(crate) moving: Option<Box<(u64, Leave)>>,
    /// On a refresh route: the token in `Authorization`.
    pub(crate) bearer: Option<Digest>,
    /// One of its IDs is the first sign that its client has got the answer to a refresh.
    pub(crate) has_refresh_news: bool,
    /// On a refresh route: a spent token, which shows that two clients hold the session with this key.
    pub(crate) copied_token: Option<Box<(Digest, u64)>>,
    /// It is for a refresh route from a new network, and none of the IDs that the gate has found is a refresh
    /// token. A client may send its old access token along, and the refresh token in the body.
    pub(crate) lacks_refresh_token: bool,
    pub(crate) dpop: Option<Arc<Dpop>>,
    /// What that proof lacks to move the session.
    pub(crate) nonce: Option<Box<str>>,
    /// The verdict comes from `store_cache`, whose copy may have outlived the session.
    pub(crate) is_cached: bool,
    /// The store could not be asked, and its route is public, so it runs without its IDs.
    pub(crate) is_unjudged: bool,
    /// The framework has parsed its cookies already, so none can be withheld.
    pub(crate) has_fixed_cookies: bool,
    /// It has an ID under a spelling that gets round the name's prefix.
    pub(crate) has_misspelled: bool,
    /// Its URL holds a token, or may, so the guard must not redirect to it.
    pub(crate) has_secret_url: bool,
    /// It left the browser before the answer to that browser's login arrived.
    pub(crate) crossed_login: bool,
    /// Its method is safe, and it says that it comes from a prefetch proxy. Any client can say so.
    pub(crate) claims_prefetch_proxy: bool,
}

impl Rules {
    /// Fills in `request`, which is large, where it lies: all but the time and the client's address.
    /// `on_id` gets each cookie's ID at once, so that its look-up can begin.
    #[inline]
    pub(crate) fn read<'a, H: RequestHead>(
        &self,
        request: &mut Request,
        head: &H,
        cookies: impl Iterator<Item = &'a [u8]>,
        on_id: impl Fn(Digest),
    ) {
        let config = &self.config;
        if config.has_routes {
            request.demand = Demand::of_route(head.method(), head.path(), config);
        }
        request.trusted_origin = origin::trusted(head, config).map(Box::from);
        request.has_fixed_cookies = !H::CAN_WITHHOLD;
        // The gate answers its own endpoints before any pattern applies, and they need the cookies.
        request.demand.is_static =
            request.demand.is_static && H::CAN_WITHHOLD && Call::read(head, &[], config).is_none();
        request.claims_prefetch_proxy = head.is_safe() && head.is_anonymous_prefetch();
        request.is_read = !config.is_off() && !request.demand.is_static;
        if !request.is_read {
            return;
        }
        let Request { ids, client, fault, .. } = request;
        let read = cookie::read(cookies, config, ids, client, on_id);
        *fault = read.is_none().then_some(Reason::TooManyCookies);
        request.has_misspelled = read == Some(true);
        client.agent = config.user_agent.then(|| Agent::of(head));
        if config.has_tokens() && fault.is_none() {
            request.has_secret_url = token::is_in_query(head.query(), config);
            *fault = (!token::read(head, config, config.hashing(), ids))
                .then_some(Reason::TooManyTokens);
            if request.demand.takes_other_tokens {
                token::read_words(head, config, config.hashing(), ids);
            }
            if request.demand.is_refresh {
                request.bearer = head
                    .lines(&AUTHORIZATION)
                    .next()
                    .and_then(|line| token::id(config.hashing(), line));
            }
        }
        if config.dpop {
            request.dpop = Dpop::read(head, config);
        }
        if config.device || config.browser_key {
            request.call = Call::read(head, &request.client.proofs, config);
        }
    }
}

impl Request {
    /// Keeps what a look-up may need of `head`, which is not at hand then.
    pub(crate) fn prepare_to_wait(&mut self, head: &impl RequestHead, config: &Config) {
        if config.on_move.is_some() {
            self.question.get_or_insert_with(|| Question::about(head));
        }
    }

    /// The same request with other IDs: what a handler's `token` option gave, as from a form.
    pub(crate) fn with_fields(&self, tokens: &[Vec<u8>], hashing: Hashing, now: Now) -> Self {
        let mut later = Self { demand: self.demand, ..self.without_ids(now) };
        if tokens.len() > MAX_TOKENS || tokens.iter().any(|token| token.len() > MAX_SIZE) {
            later.fault = Some(Reason::TooManyTokens);
            return later;
        }
        later.dpop = self.dpop.as_ref().map(|proof| proof.beside(tokens));
        for id in tokens.iter().filter_map(|text| token::id(hashing, text)) {
            later.ids.add(id, Carrier::Field);
        }
        later
    }

    /// The same request, as a second gate with this `config` reads it: only the tokens that are new.
    pub(crate) fn with_more_tokens(
        &self,
        head: &impl RequestHead,
        config: &Config,
        hashing: Hashing,
        now: Now,
    ) -> Self {
        let (mut later, mut ids) = (self.without_ids(now), Ids::default());
        let own = Demand::of_route(head.method(), head.path(), config);
        // What the outer gate's patterns say of the route holds for this gate's tokens too.
        later.demand = Demand {
            is_guarded: own.is_guarded || self.demand.is_strict,
            is_strict: own.is_strict || self.demand.is_strict,
            is_login: own.is_login || self.demand.is_login,
            is_refresh: self.demand.is_refresh,
            may_name_token: self.demand.is_refresh,
            // The outer gate has checked the site, unless this one's patterns ask again.
            allows_cross_site: own.allows_cross_site || !own.is_guarded,
            ..own
        };
        if self.fault.is_none() && !token::read(head, config, hashing, &mut ids) {
            later.fault = Some(Reason::TooManyTokens);
        }
        later.dpop = self.dpop.as_ref().map(|proof| proof.beside(&token::texts(head, config)));
        if own.takes_other_tokens {
            token::read_words(head, config, hashing, &mut ids);
        }
        for new in ids
            .iter()
            .filter(|it| !self.ids.iter().any(|old| (old.id, old.carrier) == (it.id, it.carrier)))
        {
            later.ids.add(new.id, new.carrier);
        }
        later
    }

    fn without_ids(&self, now: Now) -> Self {
        Self {
            client: self.client.clone(),
            bearer: self.bearer,
            trusted_origin: self.trusted_origin.clone(),
            question: self.question.clone(),
            dpop: self.dpop.clone(),
            arrived: now,
            has_secret_url: true,
            crossed_login: self.crossed_login,
            claims_prefetch_proxy: self.claims_prefetch_proxy,
            ..Self::default()
        }
    }

    /// Whether no ID in the response may be bound to this client. A static route has no session, and
    /// in an outage the session is not known. A prefetch proxy's address is not the browser's, but
    /// such a proxy gets no cookies, so a request whose ID passes does not come from one.
    #[inline]
    pub(crate) fn binds_nothing(&self) -> bool {
        self.demand.is_static
            || self.is_unjudged
            || (self.claims_prefetch_proxy && self.verdict.pass().is_none())
    }

    #[inline]
    pub(crate) fn moving_session(&self) -> Option<u64> {
        self.moving.as_ref().map(|it| it.0)
    }

    /// For the headers of a refusal.
    pub(crate) fn let_origin_read(&self, headers: &mut impl HeadersMut) {
        self.trusted_origin.as_ref().inspect(|it| origin::allow(headers, it));
    }

    pub(crate) fn has_field(&self) -> bool {
        self.ids.iter().any(|it| it.carrier == Carrier::Field && it.standing != Standing::Exempt)
    }

    /// On a route that is a login too, only a request whose handler's `token` names an ID is a refresh.
    pub(crate) fn is_refresh(&self) -> bool {
        self.demand.is_refresh && (!self.demand.is_login || self.has_field())
    }

    /// Whether it has a token that a refresh would replace by one that passes: a foreign one, or one that
    /// has expired beside a refresh cookie that is foreign only for its network.
    pub(crate) fn has_token_to_refresh(&self, settings: &Settings) -> bool {
        let is_expired =
            |shown: &Shown| shown.standing == Standing::Unknown && !shown.carrier.is_cookie();
        self.ids.has_foreign_token()
            || (!settings.refresh_routes.is_empty()
                && self
                    .verdict
                    .foreign()
                    .is_some_and(|foreign| foreign.is_move && foreign.can_move)
                && self.ids.iter().any(is_expired))
    }

    /// Why its `DPoP` proof is not valid, if it has such a one.
    pub(crate) fn unusable_dpop(&self) -> Option<&'static str> {
        self.dpop.as_ref()?.signer().err().map(|unusable| unusable.0)
    }

    /// Whether a token has got through only because of `other_token_routes`.
    pub(crate) fn has_unjudged_token(&self) -> bool {
        self.ids
            .iter()
            .any(|it| it.standing == Standing::Exempt && it.carrier != Carrier::OtherToken)
    }

    /// Of a foreign session's `scopes`, those whose cookie the browser must lose. A cookie that
    /// passes stays, and beside one, so does any that was not sent.
    pub(crate) fn failing<'a>(&self, scopes: &'a Scopes, settings: &Settings) -> Vec<&'a Scope> {
        let fails = |scope: &&Scope| {
            let carrier = Carrier::of_cookie(scope.cookie.as_bytes(), settings);
            !self.ids.has_sound() || self.ids.iter().any(|it| it.carrier == carrier && it.fails())
        };
        scopes.iter().filter(|scope| !scope.is_of_tokens()).filter(fails).collect()
    }

    /// Rule 5: takes those from a refused browser, and the guard's own too unless some ID passes.
    pub(crate) fn expire_cookies(&self, edits: &mut Edits, scopes: &Scopes, settings: &Settings) {
        for scope in self.failing(scopes, settings) {
            edits.expire(scope, &*scope.cookie);
        }
        if !self.ids.has_sound() {
            edits.expire_own(scopes.iter(), settings);
        }
    }
}
