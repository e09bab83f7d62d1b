use session_guard::on_init;

#[on_init(cookie = "id", guard_routes = "/users/{id}")]
fn app() -> axum::Router {
    axum::Router::new()
}

fn main() {}
