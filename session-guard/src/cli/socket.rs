//! Sending an order to a running server's `admin_socket`.

use super::Result;
use crate::gate::admin::{Order, Outcome};
use crate::settings::Settings;

/// `None` if no socket is named, or if no server listens on it.
#[cfg(unix)]
pub(super) fn send(order: &Order, settings: &Settings) -> Result<Option<Outcome>> {
    use crate::gate::admin::socket::message::{Request, file_line, read_outcome};
    use crate::settings::Place;
    use std::io::{self, ErrorKind, Read, Write};
    use std::os::unix::net::UnixStream;

    let Some(path) = &settings.admin_socket else { return Ok(None) };
    let failed = |error: io::Error| {
        let hint = if error.kind() == ErrorKind::PermissionDenied {
            ". Run this as the server's user"
        } else {
            ""
        };
        format!("{}: {error}{hint}", path.display())
    };
    let mut server = match UnixStream::connect(path) {
        Err(error)
            if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::ConnectionRefused) =>
        {
            return Ok(None);
        }
        connected => connected.map_err(failed)?,
    };
    let file = match &settings.store {
        Place::File(file) => file_line(file.canonicalize().as_ref().unwrap_or(file)),
        _ => String::new(),
    };
    let request = Request { name: settings.name_in_store().into(), file, order: order.clone() };
    let mut ask = || {
        // Counting millions of sessions takes minutes.
        server.set_read_timeout(Some(std::time::Duration::from_mins(10)))?;
        server.write_all(request.write().as_bytes())?;
        server.shutdown(std::net::Shutdown::Write)?;
        let mut answer = String::new();
        server.read_to_string(&mut answer).map(|_| answer)
    };
    let outcome = read_outcome(&ask().map_err(failed)?).ok_or_else(|| {
        format!(
            "{}: the server gave no whole answer. The order may or may not have been carried out",
            path.display()
        )
    })?;
    Ok(Some(outcome))
}

#[cfg(not(unix))]
pub(super) fn send(_: &Order, _: &Settings) -> Result<Option<Outcome>> {
    Ok(None)
}
