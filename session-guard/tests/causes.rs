//! An error leads to the one that caused it, and no error on the way shows a password.

#![cfg(all(feature = "file", feature = "postgres", feature = "redis"))]

use session_guard::__private::block_on;
use session_guard::{Guard, StoreError};
use std::error::Error;
use std::io::{self, BufRead, BufReader, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::path::PathBuf;
use std::{fs, iter, process, thread};

const PASSWORD: &str = "swordfish";

/// An empty folder, which is removed with what it holds when this is dropped.
struct Folder(PathBuf);

impl Folder {
    fn new(name: &str) -> Self {
        let name = format!("causes-{}-{name}", process::id());
        let path = PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join(name);
        fs::create_dir_all(&path).unwrap();
        Self(path)
    }

    fn file(&self, name: &str) -> String {
        self.0.join(name).display().to_string()
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        let _ = fs::remove_dir_all(&self.0);
    }
}

fn guard_on(store: &str) -> Result<Guard, session_guard::Error> {
    Guard::builder().cookie("id").store(store).build()
}

fn health_error(store: &str) -> StoreError {
    block_on(guard_on(store).unwrap().health()).unwrap_err()
}

fn closed_port() -> SocketAddr {
    TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap()
}

fn chain<'a>(error: &'a (dyn Error + 'static)) -> impl Iterator<Item = &'a (dyn Error + 'static)> {
    iter::successors(Some(error), |&error| error.source())
}

#[track_caller]
fn cause<'a, T: Error + 'static>(error: &'a (dyn Error + 'static)) -> &'a T {
    let found = chain(error).find_map(|link| link.downcast_ref());
    found.unwrap_or_else(|| panic!("not in {:?}", chain(error).collect::<Vec<_>>()))
}

#[track_caller]
fn assert_no_password(error: &(dyn Error + 'static)) {
    for link in chain(error) {
        let shown = format!("{link} {link:?}");
        assert!(!shown.contains(PASSWORD), "{shown}");
    }
}

#[test]
fn a_file_in_a_missing_folder_leads_to_the_io_error() {
    let folder = Folder::new("missing");
    let path = folder.file("missing/sessions.redb");
    let error = guard_on(&format!("file:{path}")).unwrap_err();
    assert!(error.to_string().contains("the file cannot be used"), "{error}");
    assert_eq!(cause::<io::Error>(&error).kind(), io::ErrorKind::NotFound);
}

#[test]
#[cfg(feature = "asn")]
fn an_asn_database_that_is_missing_or_damaged_leads_to_the_readers_error() {
    let folder = Folder::new("asn");
    let path = folder.file("asn.mmdb");
    let open = || Guard::builder().cookie("id").asn_db(&path).build().unwrap_err();

    let missing = open();
    assert!(missing.to_string().contains("asn.mmdb: the file cannot be read"), "{missing}");
    assert_eq!(cause::<io::Error>(&missing).kind(), io::ErrorKind::NotFound);

    fs::write(&path, "no database").unwrap();
    let damaged = open();
    assert!(damaged.to_string().contains("asn.mmdb: the file is damaged"), "{damaged}");
    cause::<maxminddb::MaxMindDbError>(&damaged);
}

#[test]
fn a_file_that_is_no_database_leads_to_what_redb_reported() {
    let folder = Folder::new("text");
    let path = folder.file("sessions.redb");
    fs::write(&path, "This is no database.\n".repeat(500)).unwrap();
    let error = guard_on(&format!("file:{path}")).unwrap_err();
    assert!(error.to_string().contains("is no session store"), "{error}");
    assert_eq!(cause::<io::Error>(&error).kind(), io::ErrorKind::InvalidData);
}

#[cfg(unix)]
#[test]
fn a_write_to_a_file_that_was_removed_leads_to_the_io_error() {
    let folder = Folder::new("removed");
    let path = folder.file("sessions.redb");
    let guard = guard_on(&format!("file:{path}")).unwrap();
    fs::remove_file(&path).unwrap();
    let error = block_on(guard.end_everybody()).unwrap_err();
    assert!(cause::<io::Error>(&error).to_string().contains("replaced or removed"), "{error}");
}

#[test]
fn a_redis_that_is_down_leads_to_the_drivers_error() {
    let address = closed_port();
    for url in [
        format!("redis://:{PASSWORD}@{address}"),
        format!("redis+sentinel://:{PASSWORD}@{address}/main?sentinel_password={PASSWORD}"),
    ] {
        let error = health_error(&url);
        assert!(cause::<redis::RedisError>(&error).is_connection_refusal(), "{error}");
        assert_no_password(&error);
    }
}

#[test]
fn a_redis_cluster_that_is_down_leads_to_the_drivers_error() {
    let error = health_error(&format!("redis+cluster://:{PASSWORD}@{}", closed_port()));
    assert!(cause::<redis::RedisError>(&error).is_io_error(), "{error}");
    assert_no_password(&error);
}

/// Answers each command as a Redis that does not know it: by repeating its arguments.
fn know_no_command(mut stream: &TcpStream) -> Option<()> {
    let mut lines = BufReader::new(stream).lines().map_while(Result::ok);
    loop {
        let count: usize = lines.next()?.strip_prefix('*')?.parse().ok()?;
        // Each word comes after a line with its length.
        let words: Vec<String> = lines.by_ref().take(2 * count).skip(1).step_by(2).collect();
        let (name, arguments) = words.split_first()?;
        let arguments = arguments.join(" ");
        write!(stream, "-ERR unknown command '{name}', with args beginning with: {arguments}\r\n")
            .ok()?;
    }
}

#[test]
fn a_redis_error_that_repeats_the_password_is_not_kept() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap();
    thread::spawn(move || {
        for stream in listener.incoming().map_while(Result::ok) {
            thread::spawn(move || know_no_command(&stream));
        }
    });
    let error = health_error(&format!("redis://:{PASSWORD}@{address}"));
    assert!(error.to_string().contains("unknown command 'AUTH'"), "{error}");
    assert_no_password(&error);
}

#[test]
fn a_postgres_that_is_down_leads_through_the_drivers_error_to_the_io_error() {
    let error = health_error(&format!("postgres://me:{PASSWORD}@{}/db", closed_port()));
    let of_driver = cause::<tokio_postgres::Error>(&error);
    assert_eq!(cause::<io::Error>(of_driver).kind(), io::ErrorKind::ConnectionRefused);
    assert_no_password(&error);
}

#[test]
fn a_missing_certificate_leads_to_the_io_error() {
    let folder = Folder::new("certificate");
    let path = folder.file("missing.pem");
    let url = format!("postgres://me:{PASSWORD}@{}/db?sslrootcert={path}", closed_port());
    let error = guard_on(&url).unwrap_err();
    assert_eq!(cause::<io::Error>(&error).kind(), io::ErrorKind::NotFound);
    assert_no_password(&error);
}

#[test]
fn a_bad_url_shows_its_password_nowhere() {
    let address = closed_port();
    for url in [
        format!("redis://:{PASSWORD}@{address}/{PASSWORD}"),
        format!("redis://:a#{PASSWORD}@{address}"),
        format!("redis+unix://:{PASSWORD}@/missing.sock?db={PASSWORD}"),
        format!("postgres://me:{PASSWORD}/db"),
        format!("postgres://me:{PASSWORD}@{address}/db?hostaddr={PASSWORD}"),
        format!("postgres://me:{PASSWORD}@{address}/db?connect_timeout={PASSWORD}"),
    ] {
        assert_no_password(&guard_on(&url).unwrap_err());
    }
}

#[test]
fn a_bad_url_shows_any_other_value_that_is_at_fault() {
    for url in [
        format!("redis+unix://:{PASSWORD}@/missing.sock?db=first"),
        format!("postgres://me:{PASSWORD}@{}/db?connect_timeout=first", closed_port()),
    ] {
        let error = guard_on(&url).unwrap_err().to_string();
        assert!(error.contains(r#"not "first""#), "{error}");
    }
}
