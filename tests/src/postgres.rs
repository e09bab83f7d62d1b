//! A real PostgreSQL on loopback, which does not outlive its test.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

use tempfile::TempDir;

use crate::{HOME, Process, eventually, free_port};

pub struct Postgres {
    pub port: u16,
    options: String,
    process: Option<Process>,
    directory: TempDir,
}

/// Debian keeps the server's programs off the path.
fn program(name: &str) -> PathBuf {
    let versions = fs::read_dir("/usr/lib/postgresql").into_iter().flatten().flatten();
    versions
        .map(|version| version.path().join("bin").join(name))
        .filter(|path| path.exists())
        .max()
        .unwrap_or(name.into())
}

impl Postgres {
    pub fn start(options: &str) -> Self {
        let mut postgres = Self::empty(options);
        postgres.run("initdb", "--no-sync --auth=trust --username=postgres data");
        postgres.restart();
        postgres
    }

    /// A URL for a server that the tests of this process share, with a prefix of its own.
    pub fn shared() -> String {
        static SHARED: LazyLock<Postgres> = LazyLock::new(|| {
            let postgres = Postgres::start("-c fsync=off -c max_connections=300");
            postgres.process.as_ref().unwrap().end_at_exit(postgres.directory());
            postgres
        });
        format!("{}?prefix={}", SHARED.url(), fastrand::u64(..))
    }

    pub fn standby(&self) -> Self {
        let mut standby = Self::empty("");
        standby.run(
            "pg_basebackup",
            &format!(
                "--no-sync --checkpoint=fast --write-recovery-conf --pgdata=data --dbname={}",
                self.url()
            ),
        );
        standby.restart();
        standby
    }

    fn empty(options: &str) -> Self {
        let postgres = Self {
            port: free_port(),
            options: options.into(),
            process: None,
            directory: TempDir::new().unwrap(),
        };
        #[cfg(unix)]
        fs::set_permissions(
            postgres.directory(),
            std::os::unix::fs::PermissionsExt::from_mode(0o777),
        )
        .unwrap();
        postgres
    }

    pub fn directory(&self) -> &Path {
        self.directory.path()
    }

    /// As a user that the server accepts, which root is not.
    pub fn command(&self, name: &str, arguments: &str) -> Command {
        let mut command = Command::new(program(name));
        #[cfg(unix)]
        if std::os::unix::fs::MetadataExt::uid(&self.directory().metadata().unwrap()) == 0 {
            use std::os::unix::process::CommandExt;
            command.uid(65534).gid(65534);
        }
        command.args(arguments.split_whitespace()).current_dir(self.directory()).env("LC_ALL", "C");
        command
    }

    pub fn run(&self, name: &str, arguments: &str) {
        let output = self.command(name, arguments).output().unwrap();
        assert!(output.status.success(), "{output:?}");
    }

    pub fn url(&self) -> String {
        format!("postgres://postgres@{HOME}:{}/postgres", self.port)
    }

    /// As in a crash: nothing is written on the way out.
    pub fn kill(&mut self) {
        if let Some(mut process) = self.process.take() {
            process.signal("QUIT");
            process.await_exit();
        }
    }

    pub fn restart(&mut self) {
        self.kill();
        let options = format!(
            "-D data -p {} -c listen_addresses={HOME} -c unix_socket_directories= -c shared_buffers=16MB {}",
            self.port, self.options
        );
        self.process = Some(Process::spawn(&mut self.command("postgres", &options)));
        eventually(|| {
            let process = self.process.as_mut().unwrap();
            assert!(process.is_running(), "{}", process.stderr());
            process.stderr().contains("ready to accept")
        });
    }

    /// Sends a signal to the server and to each of its children.
    pub fn signal(&self, name: &str) {
        let process = self.process.as_ref().unwrap();
        process.signal(name);
        Command::new("pkill")
            .args([&format!("-{name}"), "-P", &process.id().to_string()])
            .status()
            .unwrap();
    }

    pub fn log(&self) -> String {
        self.process.as_ref().unwrap().stderr()
    }

    #[track_caller]
    pub fn ask(&self, sql: &str) -> String {
        let output = self
            .command("psql", &format!("-XAtq {}", self.url()))
            .args(["-c", sql])
            .output()
            .unwrap();
        assert!(output.status.success(), "{output:?}");
        String::from_utf8(output.stdout).unwrap().trim().into()
    }
}

impl Drop for Postgres {
    fn drop(&mut self) {
        self.kill();
    }
}
