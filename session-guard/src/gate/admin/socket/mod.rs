//! `admin_socket`: a Unix socket on which a running server takes [orders](super::Order).
//!
//! Whoever can connect can end every session. So the socket's file has mode 0600, and nothing else is checked.

mod claim;
pub(crate) mod message;

use super::Outcome;
use crate::base::error::{Error, Problem};
use crate::base::wait::block_on;
use crate::gate::Guard;
use claim::Claim;
use message::Request;
use parking_lot::Mutex;
use std::io::{self, Read, Write};
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::Duration;

/// How long a client may take to send its order, or to take the answer.
const TIMEOUT: Duration = Duration::from_secs(10);

const MAX_REQUEST: u64 = 1 << 16;

/// One variable names the socket for all the guards of a process, and `#[on_init]` may run many times. So guards
/// share a socket, which is open for as long as any of them lives.
static OPEN: Mutex<Vec<Socket>> = Mutex::new(Vec::new());

struct Socket {
    claim: Claim,
    guards: usize,
    is_closed: Arc<AtomicBool>,
}

/// One guard's share in a socket.
pub(crate) struct Listening(PathBuf);

impl Listening {
    pub(crate) fn start(path: &Path) -> Result<Self, Error> {
        Self::join_or_open(path).map_err(|error| {
            let text = format!("{}: {error}", path.display());
            Error::of("admin_socket", Problem::with_cause(text, error))
        })
    }

    fn join_or_open(path: &Path) -> io::Result<Self> {
        let path = std::path::absolute(path)?;
        let mut open = OPEN.lock();
        if let Some(socket) = open.iter_mut().find(|socket| socket.claim.path == path) {
            socket.guards += 1;
            return Ok(Self(path));
        }
        let (claim, listener) = Claim::bind(&path)?;
        let is_closed = Arc::<AtomicBool>::default();
        let accept = {
            let (path, is_closed) = (path.clone(), is_closed.clone());
            move || accept(&listener, &path, &is_closed)
        };
        thread::Builder::new().name("session-guard-admin".into()).spawn(accept)?;
        open.push(Socket { claim, guards: 1, is_closed });
        Ok(Self(path))
    }
}

impl Drop for Listening {
    fn drop(&mut self) {
        OPEN.lock().retain_mut(|socket| {
            socket.guards -= usize::from(socket.claim.path == self.0);
            if socket.guards == 0 {
                socket.is_closed.store(true, Ordering::SeqCst);
                socket.claim.wake_listener();
            }
            socket.guards > 0
        });
    }
}

fn accept(listener: &UnixListener, path: &Path, is_closed: &AtomicBool) {
    for client in listener.incoming() {
        if is_closed.load(Ordering::SeqCst) {
            return;
        }
        let Ok(client) = client else {
            // The process may be out of file descriptors for now.
            thread::sleep(Duration::from_millis(100));
            continue;
        };
        // An order may take long, and runs the application's `on_event`, which may panic. So it has its own thread.
        // If that cannot start, the client sees the connection close.
        let path = path.to_owned();
        let _ = thread::Builder::new().spawn(move || serve(&client, &path));
    }
}

fn serve(mut client: &UnixStream, path: &Path) -> io::Result<()> {
    client.set_read_timeout(Some(TIMEOUT))?;
    client.set_write_timeout(Some(TIMEOUT))?;
    let mut text = String::new();
    client.take(MAX_REQUEST).read_to_string(&mut text)?;
    client.write_all(message::write_outcome(&outcome_of(&text, path)).as_bytes())
}

fn outcome_of(text: &str, path: &Path) -> Outcome {
    let Request { name, file, order } = Request::read(text).ok_or(
        "the server does not understand this order. Use the program of the server's own release",
    )?;
    let guard = guard_named(&name, path)?;
    if !file.is_empty() && guard.0.store.file().is_none_or(|own| message::file_line(own) != file) {
        return Err(format!(
            "the server on the socket does not keep its sessions in {file}. Unset SESSION_GUARD_ADMIN_SOCKET to work on that file, \
             or SESSION_GUARD_STORE to work on the server's sessions"
        ));
    }
    block_on(order.carry_out(&guard))
}

/// The latest guard on this socket that keeps its sessions under `name`. The name may be empty if there is only one.
fn guard_named(name: &str, path: &Path) -> Result<Guard, String> {
    let mut guards = Guard::all();
    guards.retain(|guard| guard.0.admin_socket.get().is_some_and(|own| own.0 == path));
    let mut names: Vec<&str> =
        guards.iter().map(|guard| guard.0.config().name_in_store()).collect();
    names.sort_unstable();
    names.dedup();
    let wanted = if let ("", [only]) = (name, &*names) { only } else { name };
    guards.iter().rfind(|guard| guard.0.config().name_in_store() == wanted).cloned().ok_or_else(|| {
        format!(
            "the server keeps its sessions under `{}`. Give that name in SESSION_GUARD_COOKIE, or in SESSION_GUARD_NAMESPACE if the server sets one",
            names.join("` or `")
        )
    })
}
