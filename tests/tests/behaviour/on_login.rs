//! `#[on_login]`.

use axum::Router;
use axum::extract::RawQuery;
use axum::routing::post;
use session_guard::testing::Clock;
use session_guard::{Guard, Sessions, on_login};
use session_guard_tests::Verdict::{Foreign, Passes};
use session_guard_tests::{HOME, PROOF, Server, Site, suite};

suite!(
    fn a_success_names_the_user_and_is_a_login_on_any_route(target: Target) {
        let site = Site::new(target);
        let owner = site.browser(HOME).issued("a");
        let planter = owner.copy();
        owner.post("/contact").call("authenticate ann secret").send();
        assert_eq!((owner.call("sessions_of ann").listed().len(), planter.verdict()), (1, Foreign));
    }

    fn a_failure_cuts_nobody_off_even_if_it_issues_a_value(target: Target) {
        let site = Site::new(target);
        let owner = site.browser(HOME).logged_in_as("ann", "a");
        let reply =
            owner.copy().post("/login").call("authenticate ann wrong").issue("flash").send();
        assert!(reply.cookies.iter().all(|cookie| cookie.name != PROOF));
        assert_eq!(owner.verdict(), Passes);
    }
);

struct Account {
    name: String,
    is_confirmed: bool,
}

#[on_login(user = |account| account.is_confirmed.then_some(&account.name))]
fn look_up(case: &str) -> Result<Option<Account>, ()> {
    let account = |is_confirmed| Ok(Some(Account { name: "ann".into(), is_confirmed }));
    match case {
        "error" => Err(()),
        "nobody" => Ok(None),
        _ => account(case != "unconfirmed"),
    }
}

#[on_login(user = name)]
#[allow(clippy::unnecessary_wraps, clippy::needless_pass_by_value)]
fn verify(name: String, case: &str) -> Result<bool, ()> {
    drop(name);
    Ok(case == "true")
}

#[test]
fn only_the_innermost_success_inside_a_request_names_anybody() {
    let login = async |sessions: Sessions, RawQuery(case): RawQuery| {
        match &*case.unwrap() {
            "thread" => drop(std::thread::spawn(|| look_up("found")).join()),
            case @ ("true" | "false") => drop(verify("ann".into(), case)),
            case => drop(look_up(case)),
        }
        (
            [("set-cookie", format!("id={}", fastrand::u64(..)))],
            sessions.guard().sessions_of("ann").await.unwrap().len().to_string(),
        )
    };
    let guard = Guard::builder().cookie("id").clock(Clock::new()).build().unwrap();
    let server = Server::axum(Router::new().route("/", post(login)).layer(guard.layer()));
    let cases = ["error", "nobody", "unconfirmed", "false", "thread", "found", "true", "error"];
    let before_each = cases.map(|case| server.browser(HOME).post(&format!("/?{case}")).send().body);
    assert_eq!(before_each, ["0", "0", "0", "0", "0", "0", "1", "2"]);
}

/// Neither `Copy` nor `Clone`.
struct UserId(String);

impl std::fmt::Display for UserId {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.0)
    }
}

struct User {
    uuid: UserId,
}

fn user(name: &str) -> User {
    User { uuid: UserId(name.into()) }
}

#[on_login(user = |user| user.uuid)]
fn in_the_result(name: &str) -> Option<User> {
    (!name.is_empty()).then(|| user(name))
}

#[on_login(user = |_| user.uuid)]
fn behind_a_reference(user: &User) -> bool {
    !user.uuid.0.is_empty()
}

#[on_login(user = |_| user.uuid)]
async fn behind_a_mutable_one(user: &mut User) -> bool {
    std::future::ready(()).await;
    user.uuid.0.push_str("-changed");
    true
}

#[on_login(user = |()| found)]
fn filled_in(name: &str, found: &mut Option<UserId>) {
    *found = Some(UserId(name.into())).filter(|it| it.0 != "nobody");
}

#[on_login(user = |users| users.first()?.uuid.0.get(..4))]
fn with_an_early_return(name: &str) -> Vec<User> {
    vec![user(name)]
}

/// The closure's parameter hides the function's, and has the type that it has always had.
#[on_login(user = |user: &&mut User| user.uuid)]
#[allow(dead_code, reason = "it only has to compile")]
fn handed_back(user: &mut User) -> Option<&mut User> {
    Some(user).filter(|it| !it.uuid.0.is_empty())
}

impl User {
    #[on_login(user = |_| self.uuid)]
    async fn rename(&mut self, name: String) -> bool {
        std::future::ready(()).await;
        self.uuid = UserId(name);
        true
    }
}

#[async_trait::async_trait]
trait Backend {
    async fn fill(&self, other: &mut User) -> bool;
    async fn become_other(&mut self, name: String) -> bool;
}

#[async_trait::async_trait]
impl Backend for User {
    #[on_login(user = |_| other.uuid)]
    async fn fill(&self, other: &mut User) -> bool {
        other.uuid.0.clone_from(&self.uuid.0);
        true
    }

    #[on_login(user = |_| self.uuid)]
    async fn become_other(&mut self, name: String) -> bool {
        self.uuid = UserId(name);
        true
    }
}

#[test]
fn a_name_is_only_borrowed_and_a_mutable_parameter_is_read_after_the_body() {
    let login = async |RawQuery(case): RawQuery| {
        let name = case.unwrap();
        match &*name {
            "result" => drop(in_the_result(&name)),
            "reference" => drop(behind_a_reference(&user(&name))),
            "mutable" => drop(behind_a_mutable_one(&mut user(&name)).await),
            "early" => drop(with_an_early_return(&name)),
            "self" => drop(user("before").rename(name).await),
            "trait" => drop(user(&name).fill(&mut user("before")).await),
            "trait-self" => drop(user("before").become_other(name).await),
            _ => filled_in(&name, &mut None),
        }
        [("set-cookie", format!("id={}", fastrand::u64(..)))]
    };
    let guard = Guard::builder().cookie("id").clock(Clock::new()).build().unwrap();
    let server = Server::axum(Router::new().route("/", post(login)).layer(guard.layer()));
    let methods = ["self", "trait", "trait-self"];
    let functions = ["result", "reference", "mutable", "early", "filled", "nobody"];
    for case in methods.into_iter().chain(functions) {
        server.browser(HOME).post(&format!("/?{case}")).send();
    }
    let names = ["result", "reference", "mutable-changed", "earl", "filled", "nobody"];
    let count = |name| session_guard::__private::block_on(guard.sessions_of(name)).unwrap().len();
    assert_eq!(names.map(count), [1, 1, 1, 1, 1, 0]);
    assert_eq!(methods.map(count), [1, 1, 1]);
}
