//! Withholding a token rewrites the URI, and Rocket's parser is stricter than its server.

use rocket::http::uri::Origin;
use session_guard::Guard;
use session_guard_tests::{HOME, Server};

#[rocket::get("/")]
fn home() -> &'static str {
    "the home page"
}

/// The URL as Rocket decodes it.
#[rocket::get("/files/<name>")]
fn file(name: &str, uri: &Origin<'_>) -> String {
    let fields = uri.query().into_iter().flat_map(|query| query.segments());
    let fields: Vec<_> = fields.map(|(name, value)| format!("{name}={value}")).collect();
    format!("/files/{name}?{}", fields.join("&"))
}

#[test]
fn withholding_one_leaves_the_request_on_its_route() {
    let gate = Guard::builder().token_params(["token"]).build().unwrap().fairing();
    let server =
        Server::rocket(|| rocket::build().mount("/", rocket::routes![home, file]).attach(gate));
    let client = server.browser(HOME);
    for url in [
        "/files/a?x=1",
        "/files/a|b?x=1",
        "/files/{a}?x=1",
        "/files/a\"b?x=1",
        "/files/a^b?x=1",
        "/files/a?x=a|b",
        "/files/a?x=100%",
        "/files/a?x[0]=1",
    ] {
        assert_eq!(client.get(url).send().body, url);
        assert_eq!(client.get(&format!("{url}&token=unknown")).send().body, url);
    }
}
