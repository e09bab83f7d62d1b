//! A login through an `OpenID` provider, and that provider's back-channel logout.

use std::collections::HashMap;
use std::net::SocketAddr;
use std::sync::{Arc, OnceLock};

use axum::Router;
use axum::extract::{Form, Query, State};
use axum::http::{HeaderMap, StatusCode};
use axum::response::Redirect;
use axum::routing::{get, post};
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use jsonwebtoken::jwk::JwkSet;
use jsonwebtoken::{Algorithm, DecodingKey, Validation};
use serde_json::Value;
use session_guard::{Sessions, on_init};
use session_guard_tests::tab::{self, Launch, Tab};
use session_guard_tests::{Browser, Endpoint, FAR, HOME, Process, Server};
use sha2::{Digest, Sha256};
use tower_sessions::cookie::SameSite;
use tower_sessions::{MemoryStore, Session, SessionManagerLayer};

type Fields = HashMap<String, String>;
type Answer<T> = Result<T, StatusCode>;

async fn callback(
    State(provider): State<Provider>,
    sessions: Sessions,
    session: Session,
    Query(query): Query<Fields>,
) -> Answer<Redirect> {
    let claims = provider.finish_login(&session, &query).await.ok_or(StatusCode::UNAUTHORIZED)?;
    sessions.set_user(claims["sub"].as_str().ok_or(StatusCode::UNAUTHORIZED)?);
    if let Some(sid) = claims["sid"].as_str() {
        sessions.tag(sid);
    }
    Ok(Redirect::to("/account"))
}

async fn backchannel(
    State(provider): State<Provider>,
    sessions: Sessions,
    Form(form): Form<Fields>,
) -> Answer<()> {
    let claims = provider.verify_logout_token(&form).ok_or(StatusCode::BAD_REQUEST)?;
    let ended = match (claims["sid"].as_str(), claims["sub"].as_str()) {
        (Some(sid), _) => sessions.guard().end_tagged(sid).await,
        (None, Some(user)) => sessions.guard().end_sessions_of(user).await,
        (None, None) => return Err(StatusCode::BAD_REQUEST),
    };
    ended.map(drop).or(Err(StatusCode::SERVICE_UNAVAILABLE))
}

#[on_init(cookie = "id", guard_routes = "/*", public_routes = "/start", login_routes = "/callback")]
fn guarded(app: Router) -> Router {
    app
}

/// The provider's address and the site's own URL, which are known only once both listen.
#[derive(Clone, Default)]
struct Provider(Arc<OnceLock<(SocketAddr, String)>>);

impl Provider {
    fn client(&self) -> Browser {
        let address = self.0.wait().0;
        Browser::new(Endpoint::Tcp(address), HOME).sending("host", &[address.to_string()])
    }

    fn verify(&self, token: &str) -> Option<Value> {
        let keys: JwkSet = serde_json::from_value(self.client().get("/jwks").send().json()).ok()?;
        let mut validation = Validation::new(Algorithm::RS256);
        validation.set_issuer(&[format!("http://{}", self.0.wait().0)]);
        validation.set_audience(&["shop"]);
        validation.set_required_spec_claims(&["iss", "aud"]);
        let key = DecodingKey::from_jwk(&keys.keys[0]).ok()?;
        Some(jsonwebtoken::decode(token, &key, &validation).ok()?.claims)
    }

    async fn finish_login(&self, session: &Session, query: &Fields) -> Option<Value> {
        let (state, verifier): (String, String) = session.remove("login").await.ok()??;
        if *query.get("state")? != state {
            return None;
        }
        let form = serde_urlencoded::to_string([
            ("grant_type", "authorization_code"),
            ("code", query.get("code")?),
            ("code_verifier", &verifier),
            ("redirect_uri", &format!("{}/callback", self.0.wait().1)),
            ("client_id", "shop"),
            ("client_secret", "secret"),
        ])
        .ok()?;
        let tokens = post_form(&self.client(), "/token", &form).json();
        let claims = self.verify(tokens["id_token"].as_str()?)?;
        session.cycle_id().await.ok()?;
        session.insert("user", &claims["sub"]).await.ok()?;
        Some(claims)
    }

    fn verify_logout_token(&self, form: &Fields) -> Option<Value> {
        let event = "http://schemas.openid.net/event/backchannel-logout";
        self.verify(form.get("logout_token")?)
            .filter(|it| it["events"][event].is_object() && it["nonce"].is_null())
    }
}

fn post_form(client: &Browser, path: &str, form: &str) -> session_guard_tests::Reply {
    client.post(path).header("content-type", "application/x-www-form-urlencoded").with_body(form)
}

/// 256 bits from the operating system.
pub fn random_text() -> String {
    let mut bytes = [0; 32];
    getrandom::fill(&mut bytes).expect("the operating system has random bytes");
    URL_SAFE_NO_PAD.encode(bytes)
}

async fn start(State(provider): State<Provider>, session: Session) -> Redirect {
    let (address, site) = provider.0.wait();
    let (state, verifier) = (random_text(), random_text());
    let challenge = URL_SAFE_NO_PAD.encode(Sha256::digest(&verifier));
    session.insert("login", (&state, &verifier)).await.unwrap();
    Redirect::to(&format!(
        "http://{address}/auth?client_id=shop&response_type=code&scope=openid&redirect_uri={site}/callback\
         &state={state}&code_challenge={challenge}&code_challenge_method=S256"
    ))
}

/// It also shows the cookies, for the test to copy, and how many sessions the guard has under the user's name.
async fn account(sessions: Sessions, session: Session, headers: HeaderMap) -> String {
    let user = session.get("user").await.unwrap().unwrap_or("nobody".to_owned());
    let count = sessions.guard().sessions_of(&user).await.unwrap().len();
    let cookies = headers.get("cookie").map_or("", |it| it.to_str().unwrap());
    format!("signed in as {user}, {count} in all|{cookies}")
}

fn log_in(launch: Launch, site: &str, user: &str) -> Box<dyn Tab> {
    let mut tab = launch(true);
    tab.visit(&format!("{site}/start"), "Sign-in");
    tab.leave_by(&format!("const form = document.forms[0]; form.login.value = '{user}'; form.password.value = 'any'; form.submit()"));
    tab.expect("Authorize");
    tab.leave_by("document.forms[0].submit()");
    tab.expect(&format!("signed in as {user}"));
    tab
}

/// `user` logs in with two browsers, and logs out at the provider with one. Returns what the other is then shown.
/// `logout_names` is the claim by which the provider's logout token names what to end.
fn after_the_providers_logout(launch: Launch, user: &str, logout_names: &str) -> String {
    let provider = Provider::default();
    let routes = (Router::new().route("/start", get(start)).route("/callback", get(callback)))
        .route("/account", get(account))
        .route("/backchannel", post(backchannel))
        .layer(SessionManagerLayer::new(MemoryStore::default()).with_same_site(SameSite::Lax));
    let server = Server::axum(guarded(routes.with_state(provider.clone())));
    let site = format!("http://localhost:{}", server.address.port());
    let mut process = Process::node("provider.mjs", &format!("{site} {logout_names}"));
    let Some(Endpoint::Tcp(address)) = process.announced() else { panic!("{}", process.stderr()) };
    provider.0.set((address, site.clone())).unwrap();

    let (mut leaving, mut staying) = (log_in(launch, &site, user), log_in(launch, &site, user));
    staying.expect("2 in all");
    let cookies = leaving.run("document.body.innerText.split('|')[1]");
    let copy = server.browser(FAR).sending("cookie", &[cookies.as_str().unwrap()]);
    assert_eq!(copy.get("/account").send().status, 403);
    assert_eq!(post_form(&server.browser(FAR), "/backchannel", "logout_token=a.b.c").status, 400);

    leaving.visit(&format!("http://{address}/session/end"), "sign-out");
    leaving.leave_by("document.querySelector('button[name=logout]').click()");
    leaving.expect("Sign-out Success");
    leaving.visit(&format!("{site}/account"), "signed in as nobody");
    staying.visit(&format!("{site}/account"), "signed in as");
    staying.run("document.body.innerText.split('|')[0]").as_str().unwrap().into()
}

#[test]
#[ignore = "needs chromium, node, and `npm install` in tests/npm"]
fn a_logout_token_with_a_sid_ends_that_browsers_session_and_no_other() {
    assert_eq!(
        after_the_providers_logout(tab::chromium, "ida", "sid"),
        "signed in as ida, 1 in all"
    );
}

#[test]
#[ignore = "needs firefox-esr, node, and `npm install` in tests/npm"]
fn one_with_only_a_sub_ends_all_of_that_users() {
    assert_eq!(
        after_the_providers_logout(tab::firefox, "sue", "sub"),
        "signed in as nobody, 0 in all"
    );
}
