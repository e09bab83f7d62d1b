//! Makes the unguarded banks from the guarded ones' source.

fn main() -> std::io::Result<()> {
    unguard::copy("../bank-hyper/src/handlers.rs", "unguarded.rs")?;
    unguard::copy("src/server/api.rs", "unguarded_api.rs")
}
