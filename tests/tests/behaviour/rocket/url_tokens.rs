//! Withholding a token rewrites the URI, and Rocket's parser is stricter than its server.

use rocket::http::uri::Origin;
use session_guard::Guard;
use session_guard_tests::{HOME, Server};

#[rocket::get("/")]
fn home() -> &'static str {
    "the home page"
}

#[rocket::get("/files/<_>")]
fn file(uri: &Origin<'_>) -> String {
    uri.to_string()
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
    ] {
        assert_eq!(client.get(url).send().body, url);
        assert_eq!(client.get(&format!("{url}&token=unknown")).send().body, url);
    }
}
