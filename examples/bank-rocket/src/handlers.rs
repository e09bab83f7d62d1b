//! Ordinary Rocket handlers, none of them `async`. Only the attributes know of the guard.

use bank::{Ledger, pages};
use rocket::form::Form;
use rocket::http::uri::Origin;
use rocket::http::{Cookie, CookieJar, Header, SameSite, Status};
use rocket::response::Redirect;
use rocket::response::content::RawHtml;
use rocket::response::status::BadRequest;
use rocket::{Either, FromForm, Request, Responder, State, catch, get, post};
use session_guard::{guard_get, guard_post, on_invalidate};

/// Holds the user's name, which is empty for an anonymous visitor.
const COOKIE: &str = "id";

type Page = RawHtml<String>;

/// A page that Back must not show after logout.
#[derive(Responder)]
pub struct Private(Page, Header<'static>);

#[derive(FromForm)]
pub struct Login<'r> {
    #[field(default = "")]
    user: &'r str,
    #[field(default = "")]
    password: &'r str,
}

#[derive(FromForm)]
pub struct Transfer<'r> {
    #[field(default = "")]
    amount: &'r str,
}

#[guard_get(public)]
#[get("/")]
pub fn home(jar: &CookieJar<'_>, uri: &Origin<'_>) -> Page {
    if jar.get_private(COOKIE).is_none() {
        remember(jar, "");
    }
    RawHtml(pages::login(uri.query().map(|query| query.as_str())))
}

#[guard_post(login)]
#[post("/login", data = "<form>")]
pub fn login(jar: &CookieJar<'_>, form: Form<Login<'_>>) -> Redirect {
    let Login { user, password } = form.into_inner();
    if !bank::password_matches(user, password) {
        return Redirect::to(pages::LOGIN_FAILED);
    }
    remember(jar, user);
    Redirect::to("/account")
}

#[guard_get]
#[get("/account")]
pub fn account(jar: &CookieJar<'_>, ledger: &State<Ledger>) -> Either<Private, Redirect> {
    match customer(jar) {
        Some(user) => {
            let page = RawHtml(pages::account(&user, ledger.balance(&user)));
            Either::Left(Private(page, Header::new("cache-control", "no-store")))
        }
        None => Either::Right(Redirect::to("/")),
    }
}

#[guard_post]
#[post("/transfer", data = "<form>")]
pub fn transfer(
    jar: &CookieJar<'_>,
    ledger: &State<Ledger>,
    form: Form<Transfer<'_>>,
) -> Result<Redirect, BadRequest<Page>> {
    let Some(user) = customer(jar) else { return Ok(Redirect::to("/")) };
    match ledger.transfer(&user, form.into_inner().amount) {
        Ok(()) => Ok(Redirect::to("/account")),
        Err(error) => Err(BadRequest(RawHtml(pages::problem(&error.to_string())))),
    }
}

#[on_invalidate]
#[post("/logout")]
pub fn logout(jar: &CookieJar<'_>) -> Redirect {
    jar.remove_private(COOKIE);
    Redirect::to("/")
}

/// Has no attribute, on purpose: the gate still keeps a stolen cookie from it.
#[get("/whoami")]
pub fn whoami(jar: &CookieJar<'_>) -> String {
    pages::whoami(customer(jar).as_deref())
}

#[catch(default)]
pub fn problem(status: Status, _: &Request<'_>) -> Page {
    RawHtml(pages::problem(status.reason_lossy()))
}

fn customer(jar: &CookieJar<'_>) -> Option<String> {
    jar.get_private(COOKIE).map(|cookie| cookie.value().to_owned()).filter(|user| !user.is_empty())
}

fn remember(jar: &CookieJar<'_>, user: &str) {
    // Under Rocket's default, `Strict`, a link from another site would arrive without the cookie,
    // and `home` would replace it.
    jar.add_private(Cookie::build((COOKIE, user.to_owned())).same_site(SameSite::Lax));
}
