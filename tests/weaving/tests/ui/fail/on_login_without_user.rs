use session_guard::on_login;

#[on_login]
fn check() -> bool {
    true
}

fn main() {}
