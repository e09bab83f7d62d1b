//! The attacks. None knows which bank it plays against: each outcome is read from the responses.

use std::net::SocketAddr;
use std::thread;
use std::time::Duration;

use http::StatusCode;

use crate::Result;
use crate::browser::{Browser, Reply};
use crate::network::{Network, Place};

pub struct Scenario {
    pub title: &'static str,
    /// Guard settings that its banks start with, of which the table shows the first.
    pub settings: &'static [(&'static str, &'static str)],
    /// What the row leaves unsaid.
    pub note: Option<&'static str>,
    pub play: fn(&Stage) -> Result<Outcome>,
}

impl Scenario {
    /// Whether it plays against the bank with tokens.
    pub fn is_api(&self) -> bool {
        [TOKENS, REFRESHING].contains(&self.settings)
    }
}

const TOKENS: &[(&str, &str)] = &[("token_headers", "authorization")];
const REFRESHING: &[(&str, &str)] = &[("refresh_routes", "POST /refresh")];

pub const SCENARIOS: &[Scenario] = &[
    Scenario { title: "Stolen cookies, used elsewhere", settings: &[], note: None, play: theft },
    Scenario {
        title: "Fixation from elsewhere",
        settings: &[],
        note: None,
        play: |stage| fixation(stage, Place::Away),
    },
    Scenario {
        title: "Fixation from the same address",
        settings: &[],
        note: None,
        play: |stage| fixation(stage, Place::Home),
    },
    Scenario {
        title: "Replay after logout",
        settings: &[],
        note: None,
        play: |stage| replay(stage.owner()?),
    },
    Scenario { title: "Cross-site POST", settings: &[], note: None, play: cross_site },
    Scenario { title: "The owner, after a theft", settings: &[], note: None, play: carrying_on },
    Scenario {
        title: "Stolen token, used elsewhere",
        settings: TOKENS,
        note: Some("The rows with tokens use a second bank, from examples/demo/src/server/api.rs."),
        play: |stage| snooping(&mut stage.api_client()?.copy_to(Place::Away)),
    },
    Scenario {
        title: "Token replayed after logout",
        settings: TOKENS,
        note: None,
        play: |stage| replay(stage.api_client()?),
    },
    Scenario {
        title: "App moves, and a thief follows",
        settings: REFRESHING,
        note: None,
        play: refreshing,
    },
    Scenario {
        title: "Owner moves to another network",
        settings: &[("browser_key", "true"), ("proof", "true")],
        note: None,
        play: moving,
    },
    Scenario {
        title: "Thief on the owner's network",
        settings: &[
            ("browser_key", "true"),
            ("rotate_proof", "1s"),
            ("rotate_grace", "1s"),
            ("proof", "true"),
        ],
        note: Some(
            "The last row adds rotate_proof=1s and rotate_grace=1s, which catch a copy late: the thief tries\n\
             for 10 at once, and for 50 four seconds later. The owner has the key, and stays logged in.",
        ),
        play: neighbour,
    },
];

/// Outlasts a setting of one second, which the guard rounds up to whole seconds.
const TICK: Duration = Duration::from_millis(2050);

pub struct Outcome {
    /// Whether it went as the owner would want.
    pub safe: bool,
    /// The answer to the deciding request.
    pub status: StatusCode,
    pub effect: String,
}

/// A running bank, and the way to reach it.
pub struct Stage {
    bank: SocketAddr,
    network: Network,
}

impl Stage {
    pub fn new(bank: SocketAddr, network: Network) -> Self {
        Self { bank, network }
    }

    fn browser(&self, place: Place) -> Browser {
        Browser::new(self.bank, self.network, place)
    }

    fn api_client(&self) -> Result<Browser> {
        Ok(self.app()?.0)
    }

    /// Also its refresh token.
    fn app(&self) -> Result<(Browser, String)> {
        let mut client = self.browser(Place::Home);
        let login = client.post("/login", "user=demo&password=secret")?;
        let refresh = take_tokens(&mut client, &login)?;
        balance(&client.get("/account")?).ok_or("the token does not work for its owner")?;
        Ok((client, refresh))
    }

    fn owner(&self) -> Result<Browser> {
        log_in(self.browser(Place::Home))
    }
}

fn theft(stage: &Stage) -> Result<Outcome> {
    let mut owner = stage.owner()?;
    let mut thief = owner.copy_to(Place::Away);
    spending(&mut owner, 0, |_| thief.post("/transfer", "amount=50"))
}

/// The attacker gets an ID from the bank, plants it in the victim's browser and awaits the login.
fn fixation(stage: &Stage, place: Place) -> Result<Outcome> {
    let mut attacker = stage.browser(place);
    attacker.get("/")?;
    log_in(attacker.copy_to(Place::Home))?;
    snooping(&mut attacker)
}

/// The copy is used at the owner's own address, as on a shared computer.
fn replay(mut owner: Browser) -> Result<Outcome> {
    let mut copy = owner.copy_to(Place::Home);
    owner.post("/logout", "")?;
    snooping(&mut copy)
}

fn cross_site(stage: &Stage) -> Result<Outcome> {
    spending(&mut stage.owner()?, 0, |owner| {
        owner.post_from("cross-site", "/transfer", "amount=50")
    })
}

fn carrying_on(stage: &Stage) -> Result<Outcome> {
    let mut owner = stage.owner()?;
    owner.copy_to(Place::Away).get("/account")?;
    spending(&mut owner, 7, |owner| owner.post("/transfer", "amount=7"))
}

fn moving(stage: &Stage) -> Result<Outcome> {
    spending(&mut stage.owner()?, 7, |owner| {
        owner.move_to(Place::Cellular);
        owner.post("/transfer", "amount=7")
    })
}

/// Gives `client` its access token, and returns the refresh token.
fn take_tokens(client: &mut Browser, reply: &Reply) -> Result<String> {
    let (access, refresh) = reply
        .body
        .split_once('\n')
        .filter(|_| reply.status.is_success())
        .ok_or("no tokens came")?;
    client.token = Some(access.into());
    Ok(refresh.into())
}

/// The app refreshes on a 401, as apps do. The thief has its newest access token, and tries the same.
fn refreshing(stage: &Stage) -> Result<Outcome> {
    let (mut app, refresh) = stage.app()?;
    app.move_to(Place::Cellular);
    if app.get("/account")?.status == StatusCode::UNAUTHORIZED {
        app.token = Some(refresh);
        let reply = app.post("/refresh", "")?;
        take_tokens(&mut app, &reply)?;
    }
    let mut thief = app.copy_to(Place::Away);
    thief.post("/refresh", "")?;
    let (Outcome { safe, status, .. }, is_app_in) =
        (snooping(&mut thief)?, balance(&app.get("/account")?).is_some());
    let effect = match (is_app_in, safe) {
        (false, _) => "app logged out",
        (true, true) => "only the app is in",
        (true, false) => "both are in",
    };
    Ok(Outcome { safe: safe && is_app_in, status, effect: effect.into() })
}

/// Safe if the copy has stopped working by the second attempt, and the owner is still in.
/// What the first took is reported.
fn neighbour(stage: &Stage) -> Result<Outcome> {
    // A login of its own reads the balance, whatever has become of the stolen session.
    let funds = || -> Result<u64> {
        Ok(balance(&stage.owner()?.get("/account")?).ok_or("the account page shows no balance")?)
    };
    let (mut owner, before) = (stage.owner()?, funds()?);
    let mut thief = owner.copy_to(Place::Home);
    thief.post("/transfer", "amount=10")?;
    let early = before - funds()?;
    thread::sleep(TICK);
    // The first answer brings a new proof, and the second request shows that it arrived.
    owner.get("/account")?;
    owner.get("/account")?;
    thread::sleep(TICK);
    let status = thief.post("/transfer", "amount=50")?.status;
    let late = before - early - funds()?;
    let is_owner_in = balance(&owner.get("/account")?).is_some();
    let safe = late == 0 && status == StatusCode::FORBIDDEN && is_owner_in;
    let then = if safe { "caught".to_owned() } else { late.to_string() };
    Ok(Outcome { safe, status, effect: format!("took {early}, then {then}") })
}

/// Safe if `request` costs the owner exactly what they `intended` to pay.
fn spending(
    owner: &mut Browser,
    intended: u64,
    request: impl FnOnce(&mut Browser) -> Result<Reply>,
) -> Result<Outcome> {
    let before = balance(&owner.get("/account")?).ok_or("the account page shows no balance")?;
    let status = request(owner)?.status;
    let after = balance(&owner.get("/account")?);
    let effect = match after {
        None => "owner logged out".to_owned(),
        Some(after) if after == before => format!("balance still {after}"),
        Some(after) => format!("balance {before} -> {after}"),
    };
    let safe = after == Some(before - intended) && !status.is_server_error();
    Ok(Outcome { safe, status, effect })
}

/// Safe if the attacker is turned away from the account page. A broken bank is not safe.
fn snooping(attacker: &mut Browser) -> Result<Outcome> {
    let reply = attacker.get("/account")?;
    let (safe, effect) = match (balance(&reply), reply.status) {
        (Some(_), _) => (false, "reads the account"),
        (None, StatusCode::FORBIDDEN) => (true, "refused"),
        (None, StatusCode::SEE_OTHER | StatusCode::UNAUTHORIZED) => (true, "sent to log in"),
        (None, _) => (false, "unexpected answer"),
    };
    Ok(Outcome { safe, status: reply.status, effect: effect.to_owned() })
}

fn log_in(mut browser: Browser) -> Result<Browser> {
    browser.get("/")?;
    browser.post("/login", "user=demo&password=secret")?;
    let account = browser.get("/account")?;
    if balance(&account).is_none() {
        return Err(
            format!("the owner could not log in: /account answered {}", account.status).into()
        );
    }
    Ok(browser)
}

fn balance(reply: &Reply) -> Option<u64> {
    let (_, rest) = reply.body.split_once("balance: ")?;
    rest.split('<').next()?.parse().ok()
}
