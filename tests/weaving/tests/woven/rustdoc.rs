//! Each handler's page says what advice it got.

use std::fs;
use std::path::Path;
use std::process::Command;

const SOURCE: &str = r#"
#[session_guard::pointcut(get = "show", login = "login", invalidate = "logout", skip = "audit", request = req)]
pub mod pages {
    use session_guard::http::{Request, Response};

    pub fn audit(_: &session_guard::JoinPoint) {}

    /// Shows the balance.
    pub fn show(req: Request<()>) -> Response<()> { Response::new(()) }
    pub fn login(req: Request<()>) -> Response<()> { Response::new(()) }
    pub fn logout(req: Request<()>) -> Response<()> { Response::new(()) }

    #[session_guard::guard_post(before = audit)]
    pub fn pay(req: Request<()>) -> Response<()> { Response::new(()) }
}
"#;

#[test]
#[ignore = "needs a second build of the library"]
fn rustdoc_names_each_handlers_advice() {
    let workspace = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..");
    let case = Path::new(env!("CARGO_TARGET_TMPDIR")).join("documented");
    let manifest = format!(
        "[package]\nname = 'documented'\nedition = '2024'\n[lib]\npath = 'lib.rs'\n[workspace]\n\
         [dependencies]\nsession-guard.path = '{}'\n",
        workspace.join("session-guard").display()
    );
    fs::create_dir_all(&case).unwrap();
    fs::write(case.join("Cargo.toml"), manifest).unwrap();
    fs::write(case.join("lib.rs"), SOURCE).unwrap();
    fs::copy(workspace.join("Cargo.lock"), case.join("Cargo.lock")).unwrap();
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args(["doc", "--no-deps", "--offline", "--target-dir", "target"]).current_dir(&case);
    let output = cargo.output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));

    let page = |name: &str| {
        fs::read_to_string(case.join(format!("target/doc/documented/pages/fn.{name}.html")))
            .unwrap()
    };
    for (name, advice) in [
        ("show", "refuses a foreign session ID"),
        (
            "login",
            "runs without a foreign session ID; refuses cross-site requests; renews the session, as a login",
        ),
        ("logout", "refuses a foreign session ID; ends the session if it succeeds"),
        (
            "pay",
            "refuses a foreign session ID; refuses cross-site requests; runs <code>audit</code> before it",
        ),
    ] {
        let paragraph = format!("<p><strong>Advice from session-guard:</strong> {advice}.</p>");
        assert!(page(name).contains(&paragraph), "{}", page(name));
    }
    assert!(page("show").contains("<p>Shows the balance.</p>"));
    assert!(!page("audit").contains("Advice from"));
}
