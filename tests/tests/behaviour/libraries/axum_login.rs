//! axum-login, which changes the ID at login only if nobody was logged in.

use std::convert::Infallible;

use axum_login::{AuthManagerLayerBuilder, AuthSession, AuthUser, AuthnBackend};
use session_guard::{guard_get, guard_post, on_invalidate, on_login};
use session_guard_tests::Server;

use super::tower_sessions::{home, layer, write};
use super::{USER, name, routes, serve};

pub fn server() -> Server {
    serve("id", routes!().layer(AuthManagerLayerBuilder::new(Everybody, layer()).build()))
}

#[test]
fn on_login_on_the_backend_names_the_user() {
    let count =
        async |sessions: session_guard::Sessions| sessions.list().await.unwrap().len().to_string();
    let routes = routes!().route("/count", axum::routing::get(count));
    let server =
        serve("id", routes.layer(AuthManagerLayerBuilder::new(Everybody, layer()).build()));
    let owner = server.browser(session_guard_tests::HOME);
    owner.post("/login").send();
    assert_eq!(owner.get("/count").send().body, "1");
}

#[derive(Clone, Debug)]
struct User(String);

impl AuthUser for User {
    type Id = String;

    fn id(&self) -> String {
        self.0.clone()
    }

    fn session_auth_hash(&self) -> &[u8] {
        self.0.as_bytes()
    }
}

#[derive(Clone)]
struct Everybody;

impl AuthnBackend for Everybody {
    type User = User;
    type Credentials = String;
    type Error = Infallible;

    #[on_login(user = |user| &user.0)]
    async fn authenticate(&self, name: String) -> Result<Option<User>, Infallible> {
        self.get_user(&name).await
    }

    async fn get_user(&self, name: &String) -> Result<Option<User>, Infallible> {
        Ok(Some(User(name.clone())))
    }
}

#[guard_post(login)]
async fn login(auth: AuthSession<Everybody>) {
    let user = auth.authenticate(USER.into()).await.unwrap().unwrap();
    auth.login(&user).await.unwrap();
}

#[guard_get]
async fn account(auth: AuthSession<Everybody>) -> String {
    whoami(auth).await
}

async fn whoami(auth: AuthSession<Everybody>) -> String {
    name(auth.user().await.map(|user| user.0))
}

#[on_invalidate]
async fn logout(auth: AuthSession<Everybody>) {
    auth.logout().await.unwrap();
}
