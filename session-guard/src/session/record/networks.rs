//! All the networks of a session, and which clients they let in.

use super::{Session, push_within};
use crate::base::address::is_same_line;
use crate::base::rare::{Empty, Rare};
use crate::base::time::Seconds;
use crate::settings::Config;
use std::net::IpAddr;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Networks {
    /// Where the session began or last logged in. `None` if that address was unreadable, which matches nothing.
    pub(crate) home: Option<IpAddr>,
    pub(crate) others: Rare<OtherNetworks>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct OtherNetworks {
    /// Where the session's key has signed, oldest first. These count as much as the home network.
    pub(crate) proven: Vec<IpAddr>,
    /// Those that joined by a refresh or by `on_move`'s decision, oldest first.
    pub(crate) joined: Vec<Network>,
    /// The address of the last move, if that added to `joined`.
    pub(crate) last_joined: Option<IpAddr>,
    /// Under `dual_stack`: the first IPv6 network of a session that began on IPv4, or the other way round.
    pub(crate) other_family: Option<IpAddr>,
}

impl Empty for OtherNetworks {
    const EMPTY: &'static Self =
        &Self { proven: Vec::new(), joined: Vec::new(), last_joined: None, other_family: None };
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Network {
    pub(crate) address: IpAddr,
    /// It is not good enough for a `strict` or `fresh` handler.
    pub(crate) is_limited: bool,
    /// For a network that joined by a refresh, the time of that refresh's tokens. An older token stays
    /// foreign here, since it may be stolen. For any other network, 0.
    pub(crate) since: Seconds,
}

/// How a client's address relates to a session, best first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Reach {
    /// The login's own /32 or /64, one that a key has proven, or one that `on_move` has allowed.
    Own,
    /// It is accepted only because a setting is lenient, such as `ipv4_prefix = 24`.
    Near,
    /// A network that has joined with limits: by a refresh, unless `on_move` allowed it in full, or because `on_move`
    /// said `Limit`. It is not good enough for a `strict` or `fresh` handler.
    Limited,
    /// The first network of the other IP family, which `dual_stack` lets the session learn.
    Learnable,
    /// It is not accepted yet. The request is a refresh, and if the application accepts that, the network joins.
    PendingRefresh,
}

impl Networks {
    pub(crate) fn only(home: Option<IpAddr>) -> Self {
        Self { home, others: Rare::empty() }
    }

    /// Where the session last moved to, if it has moved since its login.
    pub(crate) fn moved_to(&self) -> Option<IpAddr> {
        self.others.last_joined.or(self.others.proven.last().copied())
    }

    /// Where the session last moved to, or else where it began.
    pub(in crate::session) fn latest(&self) -> Option<IpAddr> {
        self.moved_to().or(self.home)
    }

    /// How `address` relates to these networks. `None` if it is foreign.
    pub(super) fn reach(&self, address: Option<IpAddr>, config: &Config) -> Option<Reach> {
        Some(self.reach_since(address?, config)?.0)
    }

    /// How `client` relates to these networks, and the [`since`](Network::since) of the network that accepts it. A
    /// token that was issued before that time is foreign there.
    #[inline]
    fn reach_since(&self, client: IpAddr, config: &Config) -> Option<(Reach, Seconds)> {
        if self.home == Some(client) {
            return Some((Reach::Own, 0));
        }
        self.best_match(client, config).or_else(|| Some((self.in_other_family(client, config)?, 0)))
    }

    /// A network counts only while a setting that could have added it is still on.
    fn best_match(&self, client: IpAddr, config: &Config) -> Option<(Reach, Seconds)> {
        let has_keys = config.device || config.browser_key || config.dpop;
        let proven = self.others.proven.iter().copied().filter(|_| has_keys);
        let own = self.home.into_iter().chain(proven);
        let own = own.map(|address| Network { address, is_limited: false, since: 0 });
        let joined = self.others.joined.iter().copied().filter(|_| config.has_moves());

        let accepting = own.chain(joined).filter(|network| config.accepts(network.address, client));
        accepting.map(|network| (network.reach_of(client), network.since)).min()
    }

    fn in_other_family(&self, client: IpAddr, config: &Config) -> Option<Reach> {
        if !config.dual_stack {
            return None;
        }
        match self.others.other_family {
            Some(learned) => config.accepts(learned, client).then_some(Reach::Near),
            None => (self.home?.is_ipv4() != client.is_ipv4()).then_some(Reach::Learnable),
        }
    }

    /// At a login: `home` becomes the home network, and the session loses all its other networks except the proven
    /// ones.
    pub(in crate::session) fn start_over_at(&mut self, home: Option<IpAddr>) {
        self.home = home;
        self.others.joined.clear();
        self.others.last_joined = None;
        self.others.other_family = None;
    }

    /// Adds a network on which the session's key has signed. The last `most` of those are kept.
    pub(in crate::session) fn add_proven(&mut self, address: IpAddr, most: usize) {
        self.others.proven.retain(|known| !is_same_line(*known, address));
        push_within(&mut self.others.proven, address, most);
        self.others.last_joined = None;
    }

    /// Adds a network that has joined by a refresh or by `on_move`'s decision. The last `most` limited ones are kept,
    /// and as many that are not limited.
    pub(in crate::session) fn add_joined(&mut self, network: Network, most: usize) {
        self.others.last_joined = Some(network.address);
        let joined = &mut self.others.joined;
        joined.retain(|known| !is_same_line(known.address, network.address));
        joined.push(network);

        let is_alike = |known: &Network| known.is_limited == network.is_limited;
        if joined.iter().copied().filter(is_alike).count() > most
            && let Some(oldest) = joined.iter().position(is_alike)
        {
            joined.remove(oldest);
        }
    }

    /// Drops the joined networks that `goes` picks.
    pub(in crate::session) fn drop_joined(&mut self, goes: impl Fn(&Network) -> bool) {
        self.others.joined.retain(|network| !goes(network));
    }
}

impl Network {
    pub(in crate::session) fn has_joined_by_refresh(&self) -> bool {
        self.since > 0
    }

    /// For a `client` that this network accepts.
    fn reach_of(&self, client: IpAddr) -> Reach {
        if self.is_limited {
            Reach::Limited
        } else if is_same_line(self.address, client) {
            Reach::Own
        } else {
            Reach::Near
        }
    }
}

impl Session {
    /// How `address` relates to this session. `None` if it is foreign.
    #[inline]
    pub(in crate::session) fn reach(
        &self,
        address: Option<IpAddr>,
        config: &Config,
    ) -> Option<Reach> {
        Some(self.reach_since(address, config)?.0)
    }

    /// How `address` relates to this session, and the [`since`](Network::since) of the network that accepts it. A
    /// token that was issued before that time is foreign there.
    #[inline]
    pub(in crate::session) fn reach_since(
        &self,
        address: Option<IpAddr>,
        config: &Config,
    ) -> Option<(Reach, Seconds)> {
        let (reach, since) = self.networks.reach_since(address?, config)?;
        // `dual_stack` lets a session that began on IPv4 accept the first IPv6 network that it is used from, and a
        // thief could be that first. With a device key or a `DPoP` key the owner can sign for that network instead,
        // so such a session accepts none without a signature.
        let must_be_proven = reach == Reach::Learnable
            && (self.keys.has_device(config) || self.keys.dpop_key(config).is_some());
        (!must_be_proven).then_some((reach, since))
    }

    /// Whether the session accepts `address` as it stands, and without limits.
    pub(in crate::session) fn fully_accepts(
        &self,
        address: Option<IpAddr>,
        config: &Config,
    ) -> bool {
        matches!(self.reach(address, config), Some(Reach::Own | Reach::Near))
    }

    /// Whether the network of `address` is one of the session's already, even if only a limited one.
    pub(in crate::session) fn has_network(&self, address: Option<IpAddr>, config: &Config) -> bool {
        matches!(self.reach(address, config), Some(Reach::Own | Reach::Near | Reach::Limited))
    }
}

#[cfg(test)]
mod tests;
