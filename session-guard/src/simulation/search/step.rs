//! What a history is made of. Steps name values by where they came from, as in `r.7` for the refresh
//! token that step 7 issued. So a step keeps its meaning when other steps are taken out.

use crate::simulation::store::Health;
use std::fmt::{self, Display};
use std::net::IpAddr;

/// It stays the same when earlier steps are taken out.
pub(super) type StepNumber = usize;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Step {
    /// The owner does something, and her client does all that a real one would to get it through.
    Ann(Act),
    AnnMoves(Network),
    /// The attacker sends one request.
    Eve(Message),
    /// She lets the request go on that she has held since that step.
    Finish(StepNumber),
    Steal(Loot),
    /// She replaces what Ann's client holds by these values.
    Plant(Vec<Item>),
    Wait(u64),
    Store(Health),
    /// The application ends Ann's sessions.
    SignOutEverywhere,
    /// A deploy renames the functions that make tokens.
    Rename,
    /// A deploy ends report mode.
    Enforce,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Act {
    Visit,
    LogIn,
    LogInAndLoseAnswer,
    /// Her library signs its `DPoP` proof in a way that the guard does not know.
    LogInWithOddProof,
    View,
    /// On a `strict` route.
    Pay,
    Refresh,
    RefreshAndLoseAnswer,
    /// She uses the access tokens of both answers, and keeps the first answer.
    RefreshTwiceAtOnce,
    ChangePassword,
    LogOut,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Loot {
    Everything,
    /// All but the guard's cookies, as a script or a log would give.
    NoProof,
    RefreshToken,
    /// The session cookie and the access token.
    Ids,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Network {
    Home,
    /// Another address of Ann's provider, in the /24 of her home.
    Pool,
    Cafe,
    Phone,
    /// Eve's, in the /24 of Ann's home.
    Nearby,
    Far,
    Farther,
    /// Eve's too.
    Ipv6,
}

impl Network {
    pub(super) const ANNS: [Self; 4] = [Self::Home, Self::Pool, Self::Cafe, Self::Phone];

    pub(super) fn address(self) -> IpAddr {
        match self {
            Self::Home => [192, 0, 2, 1].into(),
            Self::Pool => [192, 0, 2, 2].into(),
            Self::Nearby => [192, 0, 2, 3].into(),
            Self::Cafe => [203, 0, 113, 1].into(),
            Self::Far => [198, 51, 100, 1].into(),
            Self::Phone => [10, 0, 1, 1].into(),
            Self::Farther => [10, 0, 2, 1].into(),
            Self::Ipv6 => [0x2001, 0xdb8, 0, 0, 0, 0, 0, 1].into(),
        }
    }

    pub(super) fn is_in_homes_24(self) -> bool {
        matches!(self, Self::Home | Self::Pool | Self::Nearby)
    }
}

/// The application's routes. Each takes any method.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Route {
    /// It gives a visitor a session.
    Public,
    Account,
    /// It gives a new access token, if the request asks for one.
    Submit,
    /// `strict`.
    Pay,
    Login,
    Refresh,
    /// It names the user and ends her other sessions, if the password is right.
    Password,
    Logout,
    /// It deletes the refresh cookie and the remember-me cookie.
    Forget,
    /// It takes credentials of its own.
    Webhook,
    Assets,
    /// The gate's own page of sessions. Whoever is shown that counts as having reached a `strict` handler.
    Sessions,
}

impl Route {
    pub(super) fn path(self) -> String {
        let folder = if self == Self::Sessions { "/.session-guard" } else { "" };
        format!("{folder}/{self:?}").to_lowercase()
    }

    pub(super) fn usual_method(self) -> &'static str {
        if matches!(self, Self::Public | Self::Account | Self::Assets | Self::Sessions) {
            "GET"
        } else {
            "POST"
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Carrier {
    Cookie(String),
    Bearer,
    /// `x-refresh`.
    Header,
    Url,
    /// A field of the body, which the refresh handler's `token` names.
    Field,
    /// In `Authorization`, after this many other parameters.
    List(usize),
}

/// A value that Eve knows by this label, and where she puts it.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Item {
    pub(super) label: String,
    pub(super) carrier: Carrier,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Who {
    Ann,
    Eve,
}

/// Where a request stops until a [`Step::Finish`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Hold {
    /// The gate has let it in, and its body has not come.
    Body,
    /// The application has answered, and the gate has not seen that yet.
    Answer,
}

/// The `DPoP` proof of one of Eve's requests. She sends it again if she is asked for a nonce.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Proof {
    OwnKey,
    /// Ann's client uses its key at Eve's own site too, and signs whatever nonce Eve hands on.
    AnnsForOtherSite,
    /// One that Ann's client has made for this site, from its own network and so without Eve's nonce.
    Overheard,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Message {
    pub(super) route: Route,
    pub(super) method: &'static str,
    pub(super) network: Network,
    pub(super) items: Vec<Item>,
    pub(super) headers: Vec<(&'static str, &'static str)>,
    /// She gives the right password of her own account. Otherwise any password is wrong.
    pub(super) has_own_password: bool,
    /// She asks for what is optional: a remember-me cookie, an ID token or a new access token.
    pub(super) wants_extras: bool,
    pub(super) proof: Option<Proof>,
    /// She answers an offer or a challenge of the guard with a key of her own.
    pub(super) signs: bool,
    pub(super) hold: Option<Hold>,
    /// The connection is cut before the answer. She learns nothing from it.
    pub(super) drops_answer: bool,
}

impl Display for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Ann(act) => write!(f, "Ann: {act:?}"),
            Self::AnnMoves(network) => write!(f, "Ann moves to {network:?}"),
            Self::Eve(message) => write!(f, "Eve: {message}"),
            Self::Finish(number) => write!(f, "Eve lets request {number} go on"),
            Self::Steal(loot) => write!(f, "Eve steals {loot:?}"),
            Self::Plant(items) => {
                f.write_str("Eve plants")?;
                items.iter().try_for_each(|item| write!(f, " {item}"))
            }
            Self::Wait(seconds) => write!(f, "{seconds} seconds pass"),
            Self::Store(health) => write!(f, "The store is {health:?}"),
            Self::SignOutEverywhere => f.write_str("The application ends Ann's sessions"),
            Self::Rename => f.write_str("The functions that make tokens are renamed"),
            Self::Enforce => f.write_str("Report mode ends"),
        }
    }
}

impl Display for Item {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.carrier {
            Carrier::Cookie(name) => write!(f, "[cookie {name}={}]", self.label),
            other => write!(f, "[{other:?} {}]", self.label),
        }
    }
}

impl Display for Message {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {} from {:?}", self.method, self.route.path(), self.network)?;
        self.items.iter().try_for_each(|item| write!(f, " {item}"))?;
        self.headers.iter().try_for_each(|(name, line)| write!(f, " [{name}: {line}]"))?;
        let remarks = [
            self.has_own_password.then(|| "with her own password".to_owned()),
            self.wants_extras.then(|| "asking for extras".to_owned()),
            self.proof.map(|proof| format!("with the DPoP proof {proof:?}")),
            self.signs.then(|| "signing with her own key".to_owned()),
            self.hold.map(|hold| format!("holding the {hold:?}")),
            self.drops_answer.then(|| "dropping the answer".to_owned()),
        ];
        remarks.iter().flatten().try_for_each(|remark| write!(f, ", {remark}"))
    }
}
