//! A child process that does not outlive its test.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};
use std::{env, fs, thread};

use tempfile::NamedTempFile;

use crate::{Endpoint, PATIENCE};

/// Killed when dropped.
pub struct Process {
    child: Child,
    stderr: NamedTempFile,
}

impl Process {
    /// The child sees only the `SESSION_GUARD_*` variables that `command` sets.
    pub fn spawn(command: &mut Command) -> Self {
        for (name, _) in env::vars_os() {
            let is_setting = name.to_string_lossy().starts_with("SESSION_GUARD_");
            if is_setting && command.get_envs().all(|(set, _)| set != name) {
                command.env_remove(name);
            }
        }
        let stderr = NamedTempFile::new().unwrap();
        command.stdout(Stdio::piped()).stderr(stderr.reopen().unwrap());
        match command.spawn() {
            Ok(child) => Self { child, stderr },
            Err(error) => panic!("cannot run {command:?}: {error}"),
        }
    }

    /// The address that the child prints as its first line, or `None` if it exits instead.
    pub fn announced(&mut self) -> Option<Endpoint> {
        let stdout = BufReader::new(self.child.stdout.as_mut().unwrap());
        let line = stdout.lines().next()?.unwrap();
        Some(Endpoint::Tcp(line.parse().expect("a socket address")))
    }

    /// Waits for a line that contains `text`. If the child exits instead, gives all it printed.
    pub fn prints(&mut self, text: &str) -> Result<(), String> {
        let mut printed = String::new();
        let mut stdout = BufReader::new(self.child.stdout.as_mut().unwrap());
        while !printed.contains(text) {
            if stdout.read_line(&mut printed).unwrap() == 0 {
                return Err(printed + &self.stderr());
            }
        }
        Ok(())
    }

    /// Writes a line to the child, whose input must be a pipe, and returns the line that it answers with.
    pub fn ask(&mut self, line: &str) -> String {
        writeln!(self.child.stdin.as_mut().unwrap(), "{line}").unwrap();
        let answer = BufReader::new(self.child.stdout.as_mut().unwrap()).lines().next();
        answer.unwrap_or_else(|| panic!("{}", self.stderr())).unwrap()
    }

    /// Runs one of the scripts in `tests/npm`.
    pub fn node(script: &str, argument: &str) -> Self {
        let path = format!("{}/npm/{script}", env!("CARGO_MANIFEST_DIR"));
        Self::spawn(Command::new("node").args([&path, argument]).stdin(Stdio::piped()))
    }

    /// With `SIGKILL`. Returns once it has gone.
    pub fn kill(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }

    /// Gives a child that has been asked to exit the time to.
    pub fn await_exit(&mut self) {
        let deadline = Instant::now() + PATIENCE;
        while self.is_running() && Instant::now() < deadline {
            thread::sleep(Duration::from_millis(20));
        }
    }

    /// Sends it a signal, such as `STOP`.
    pub fn signal(&self, name: &str) {
        assert!(
            Command::new("sh")
                .args(["-c", &format!("kill -{name} {}", self.id())])
                .status()
                .unwrap()
                .success()
        );
    }

    /// For a child in a static, which is never dropped: ends it and removes `directory` after this process.
    #[allow(clippy::zombie_processes)]
    pub fn end_at_exit(&self, directory: &std::path::Path) {
        let script = format!("read _; kill -INT {}; sleep 2; rm -rf \"$0\"", self.id());
        let mut watcher = Command::new("sh");
        watcher
            .args(["-c", &script])
            .arg(directory)
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .stderr(Stdio::null());
        std::mem::forget(watcher.spawn().unwrap());
    }

    pub fn id(&self) -> u32 {
        self.child.id()
    }

    pub fn is_running(&mut self) -> bool {
        self.child.try_wait().unwrap().is_none()
    }

    /// Waits for the child to exit.
    pub fn succeeded(&mut self) -> bool {
        self.child.wait().unwrap().success()
    }

    pub fn stderr(&self) -> String {
        fs::read_to_string(&self.stderr).unwrap()
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.kill();
    }
}
