use session_guard::on_init;

#[on_init(cookie = "id")]
fn app() -> String {
    String::new()
}

fn main() {}
