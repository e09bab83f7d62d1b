//! The program `session-guard`, where the tests can find it.

fn main() -> std::process::ExitCode {
    session_guard::__private::run_program()
}
