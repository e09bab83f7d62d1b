use session_guard::on_login;

enum Outcome {
    WrongPassword,
}

#[on_login(user = name)]
fn check(name: &str) -> Result<Outcome, ()> {
    Ok(Outcome::WrongPassword)
}

fn main() {}
