//! A real `redis-server` on loopback, which does not outlive its test.

use std::net::TcpListener;
use std::process::Command;

use redis::{Connection, FromRedisValue};
use tempfile::TempDir;

use crate::{HOME, PATIENCE, Process};

pub struct Redis {
    pub port: u16,
    options: Vec<String>,
    process: Option<Process>,
    directory: TempDir,
}

impl Redis {
    pub fn start() -> Self {
        Self::with(|_| String::new())
    }

    /// `options` is given the port. Its words go on the command line, and win over the defaults.
    pub fn with(options: impl Fn(u16) -> String) -> Self {
        let mut log = String::new();
        // Redis cannot pick a port, and another test may take the one picked here.
        for _ in 0..5 {
            let port = free_port();
            let options = options(port).split_whitespace().map(Into::into).collect();
            let mut redis =
                Self { port, options, process: None, directory: TempDir::new().unwrap() };
            match redis.launch() {
                Ok(()) => return redis,
                Err(output) => log = output,
            }
        }
        panic!("redis-server did not start: {log}");
    }

    fn launch(&mut self) -> Result<(), String> {
        let mut command = Command::new("redis-server");
        let is_sentinel = self.options.first().is_some_and(|it| it == "--sentinel");
        if is_sentinel {
            // It keeps what it learns in its configuration.
            std::fs::write(self.directory.path().join("sentinel.conf"), "").unwrap();
            command.args(["sentinel.conf", "--sentinel"]);
        }
        command.args(["--bind", "127.0.0.1", "--port", &self.port.to_string()]);
        if !is_sentinel {
            command.args(["--save", "", "--repl-diskless-sync-delay", "0"]);
        }
        let command =
            command.args(&self.options[is_sentinel.into()..]).current_dir(&self.directory);
        self.process.insert(Process::spawn(command)).prints(if is_sentinel {
            "Sentinel ID"
        } else {
            "Ready to accept connections"
        })
    }

    pub(crate) fn end_at_exit(&self) {
        self.process.as_ref().unwrap().end_at_exit(self.directory.path());
    }

    /// Returns once `replica` has all that this has.
    pub fn await_replica(&self, replica: &Self) {
        let offset = |redis: &Self| {
            let info: String = redis.ask("INFO replication");
            let offset = info
                .lines()
                .find_map(|line| line.strip_prefix("master_repl_offset:")?.parse::<u64>().ok());
            offset.filter(|_| !info.contains("master_link_status:down"))
        };
        let wanted = offset(self);
        crate::eventually(|| {
            offset(replica) >= wanted
                && replica.ask::<String>("INFO replication").contains("master_link_status:up")
        });
    }

    pub fn url(&self) -> String {
        format!("redis://{HOME}:{}", self.port)
    }

    pub fn kill(&mut self) {
        self.process = None;
    }

    /// On the same port, with what it had saved.
    pub fn restart(&mut self) {
        self.kill();
        self.launch().unwrap();
    }

    /// Sends it a signal, such as `STOP`.
    pub fn signal(&self, name: &str) {
        self.process.as_ref().unwrap().signal(name);
    }

    pub fn connect(&self) -> Connection {
        let connection = redis::Client::open(self.url()).unwrap().get_connection().unwrap();
        connection.set_read_timeout(Some(PATIENCE)).unwrap();
        connection
    }

    /// How many scripts it has run.
    pub fn calls(&self) -> u64 {
        let stats: String = self.ask("INFO commandstats");
        let calls =
            |line: &str| line.split_once("calls=")?.1.split(',').next()?.parse::<u64>().ok();
        stats.lines().filter(|line| line.starts_with("cmdstat_eval")).filter_map(calls).sum()
    }

    /// Runs a command whose words are set apart by spaces.
    #[track_caller]
    pub fn ask<T: FromRedisValue>(&self, command: &str) -> T {
        let words: Vec<&str> = command.split(' ').collect();
        redis::Cmd::new().arg(words).query(&mut self.connect()).unwrap()
    }
}

pub fn free_port() -> u16 {
    TcpListener::bind((HOME, 0)).unwrap().local_addr().unwrap().port()
}
