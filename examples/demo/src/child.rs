//! A bank in a process of its own, since the guard's settings and its map are process-wide.

use std::env;
use std::io::{BufRead, BufReader};
use std::net::SocketAddr;
use std::process::{Child, Command, Stdio};

use crate::Result;
use crate::options::{API, SERVE};
use crate::server::Variant;

const PREFIX: &str = "SESSION_GUARD_";

pub struct Bank {
    address: SocketAddr,
    _process: Process,
}

impl Bank {
    /// Starts a bank with these guard settings and none of the user's. Of two with one name, the
    /// later wins.
    pub fn start(variant: Variant, is_api: bool, settings: &[(&str, &str)]) -> Result<Self> {
        let mut command = Command::new(env::current_exe()?);
        command
            .args([SERVE, variant.name()])
            .args(is_api.then_some(API))
            .stdin(Stdio::piped())
            .stdout(Stdio::piped());
        for (name, _) in env::vars_os() {
            if name.to_string_lossy().to_ascii_uppercase().starts_with(PREFIX) {
                command.env_remove(name);
            }
        }
        for (name, value) in settings {
            command.env(format!("{PREFIX}{}", name.to_ascii_uppercase()), value);
        }

        let mut process = Process(command.spawn()?);
        let output = process.0.stdout.as_mut().ok_or("its output is not piped")?;
        let mut announcement = String::new();
        BufReader::new(output).read_line(&mut announcement)?;
        let (_, address) =
            announcement.split_once("http://").ok_or("it stopped before it listened")?;
        Ok(Self { address: address.trim().parse()?, _process: process })
    }

    pub fn address(&self) -> SocketAddr {
        self.address
    }
}

struct Process(Child);

impl Drop for Process {
    fn drop(&mut self) {
        // `wait` first closes the child's standard input, and that ends it.
        let _ = self.0.wait();
    }
}
