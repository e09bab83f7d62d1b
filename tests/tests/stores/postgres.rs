//! The PostgreSQL store, on real servers.

use std::fs;
use std::time::Duration;

use session_guard::Guard;
use session_guard_tests::Verdict::{Anonymous, Passes};
use session_guard_tests::{HOME, Postgres, Process, eventually, free_port};

use crate::node::{Node, assert_keeps_no_secret, child, launch, wait};
use crate::redis::assert_unavailable;

#[test]
#[ignore = "needs postgresql"]
fn servers_that_start_together_make_the_tables_and_a_passing_request_is_one_read() {
    let postgres = Postgres::start("-c log_statement=all");
    let nodes: Vec<_> = (0..6).map(|_| Node::on(&postgres.url())).collect();
    let owner = nodes[0].log_in("demo", "a");
    assert!(nodes.iter().all(|node| node.receives(&owner).verdict() == Passes));
    assert_eq!(postgres.ask("SELECT version FROM session_guard_format"), "1");

    let statements = || {
        postgres
            .log()
            .lines()
            .filter(|line| {
                line.contains("LOG:  execute") && !line.contains("ARRAY(")
                    || line.contains("is_standby")
            })
            .count()
    };
    let before = statements();
    assert!((0..20).all(|_| owner.verdict() == Passes));
    assert_eq!(statements() - before, 20);

    wait(Node::on(&format!("{}?prefix=other", postgres.url())).guard.end_everybody()).unwrap();
    assert_eq!(owner.verdict(), Passes);
    assert_keeps_no_secret(&nodes[1], || {
        let hex = postgres.ask("SELECT string_agg(encode(record || owner || digest, 'hex'), '') FROM session_guard_sessions JOIN session_guard_ids USING (key)");
        (0..hex.len())
            .step_by(2)
            .map(|at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap())
            .collect()
    });
}

#[test]
#[ignore = "needs postgresql"]
fn what_has_expired_is_swept_in_batches() {
    let postgres = Postgres::start("-c log_statement=all");
    let node = Node::on(&postgres.url());
    let owner = node.log_in("demo", "a");
    postgres.ask("INSERT INTO session_guard_sessions SELECT n, 0, 1, 2, 'any', NULL, '' FROM generate_series(1, 12500) AS n");
    let before = postgres.log().matches("SKIP LOCKED").count();
    let _sweeps_at_start = Node::on(&postgres.url());
    eventually(|| postgres.ask("SELECT count(*) FROM session_guard_sessions") == "1");
    assert!(postgres.log().matches("SKIP LOCKED").count() >= before + 3);
    assert_eq!(owner.verdict(), Passes);
}

#[test]
#[ignore = "needs postgresql"]
fn a_role_that_may_create_nothing_is_told_so_and_uses_the_manuals_tables() {
    let postgres = Postgres::start("");
    postgres.ask(
        "CREATE ROLE guard LOGIN PASSWORD 'swordfish'; REVOKE CREATE ON SCHEMA public FROM PUBLIC",
    );
    fs::write(
        postgres.directory().join("data/pg_hba.conf"),
        "host all guard 127.0.0.1/32 md5\nhost all all 127.0.0.1/32 trust",
    )
    .unwrap();
    postgres.ask("SELECT pg_reload_conf()");
    let url = |password| postgres.url().replace("postgres@", &format!("guard:{password}@"));
    let assert_names = |password, problem| {
        let (process, browser) = launch(&mut child(&url(password)));
        eventually(|| process.stderr().contains(problem));
        assert_unavailable(&browser.with_id("a"));
        assert!(!process.stderr().contains("fish"));
    };
    assert_names("catfish", "password authentication failed");
    assert_names("swordfish", "permission denied");

    let manual = include_str!("../../../docs/stores.md")
        .split("```sql\n")
        .nth(1)
        .unwrap()
        .split("```")
        .next()
        .unwrap();
    postgres.ask(include_str!("../../../session-guard/src/store/postgres/schema.sql"));
    postgres.ask(manual);
    let owner = Node::on(&url("swordfish"));
    assert_eq!(
        (owner.log_in("demo", "a").verdict(), wait(owner.guard.end_sessions_of("demo"))),
        (Passes, Ok(1))
    );
    postgres.ask("UPDATE session_guard_format SET version = 2");
    assert_names("swordfish", "newer session-guard");
}

#[test]
#[ignore = "needs postgresql"]
fn a_first_host_that_hangs_is_passed_over_for_calls_and_for_pushes() {
    let (postgres, hung) = (Postgres::start(""), std::net::TcpListener::bind((HOME, 0)).unwrap());
    let url = postgres.url().replace('@', &format!("@{},", hung.local_addr().unwrap()));
    let (_process, browser) = launch(child(&url).env("SESSION_GUARD_STORE_CACHE", "30s"));
    assert_eq!(browser.copy().logged_in("a").verdict(), Passes);
    eventually(|| crate::cache::stale_pass(&browser, &postgres.url()).is_some());
}

#[test]
#[ignore = "needs postgresql and openssl"]
fn tls_works_only_with_a_trusted_certificate_for_the_host() {
    let mut postgres = Postgres::start("");
    for (name, more) in [
        ("ours", ""),
        ("theirs", ""),
        (
            "data/server",
            "-CA ours.crt -CAkey ours.key -addext basicConstraints=CA:FALSE -addext subjectAltName=DNS:localhost",
        ),
    ] {
        let subject = name.replace('/', "");
        postgres.run("openssl", &format!("req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN={subject} -keyout {name}.key -out {name}.crt {more}"));
    }
    postgres.ask("ALTER SYSTEM SET ssl = on");
    postgres.restart();
    let start = |host, authority| {
        let root = postgres.directory().join(authority);
        launch(&mut child(&format!(
            "{}?sslmode=require&sslrootcert={}",
            postgres.url().replace("127.0.0.1", host),
            root.display()
        )))
    };
    let (_process, browser) = start("localhost", "ours.crt");
    assert_eq!(browser.logged_in("a").verdict(), Passes);
    for (process, browser) in [start("localhost", "theirs.crt"), start("127.0.0.1", "ours.crt")] {
        assert_unavailable(&browser.with_id("a"));
        assert!(process.stderr().contains("certificate"), "{}", process.stderr());
    }
}

#[test]
#[ignore = "needs postgresql and pgbouncer"]
fn it_works_behind_pgbouncer_in_transaction_mode() {
    let (postgres, port) = (Postgres::start(""), free_port());
    let settings = format!(
        "[databases]\npostgres = host={HOME} port={} user=postgres\n[pgbouncer]\nlisten_addr = {HOME}\nlisten_port = {port}\n\
         unix_socket_dir =\nauth_type = any\npool_mode = transaction\ndefault_pool_size = 2\n",
        postgres.port
    );
    fs::write(postgres.directory().join("bouncer.ini"), settings).unwrap();
    let bouncer = Process::spawn(&mut postgres.command("/usr/sbin/pgbouncer", "bouncer.ini"));
    eventually(|| bouncer.stderr().contains("process up"));
    let url = postgres.url().replace(&postgres.port.to_string(), &port.to_string());
    assert_eq!(
        crate::faults::under_load(&url, |_| std::thread::sleep(Duration::from_millis(200))),
        0
    );

    let (process, browser) =
        crate::node::launch(crate::node::child(&url).env("SESSION_GUARD_STORE_CACHE", "30s"));
    eventually(|| process.stderr().contains("`store_cache` is not in use"));
    eventually(|| process.stderr().contains("through PgBouncer"));
    assert!(crate::cache::stale_pass(&browser, &url).is_none());
}

#[test]
#[ignore = "needs postgresql and redis-server"]
fn streams_close_at_a_logout_on_another_server_and_thousands_of_sessions_end_at_once() {
    #[session_guard::guard_post(login, request = request)]
    fn log_in(id: usize, request: http::Request<()>) -> http::Response<String> {
        session_guard::Sessions::of(&request).unwrap().set_user("demo");
        http::Response::builder()
            .header("set-cookie", format!("id={id}"))
            .body(String::new())
            .unwrap()
    }
    #[session_guard::guard_get(request = request)]
    fn watch(
        ended: &mut Vec<std::pin::Pin<Box<dyn Future<Output = ()>>>>,
        request: http::Request<()>,
    ) -> http::Response<String> {
        ended.push(Box::pin(session_guard::Sessions::of(&request).unwrap().ended()));
        http::Response::default()
    }
    for store in [Postgres::shared(), session_guard_tests::Cluster::shared()] {
        let [here, there] = [(); 2]
            .map(|()| Guard::builder().cookie("id").proof(false).store(&store).build().unwrap());
        let request = || {
            http::Request::builder()
                .extension(session_guard::Peer::from(HOME))
                .extension(here.clone())
        };
        assert!((0..1200).all(|id| log_in(id, request().body(()).unwrap()).status() == 200));
        let mut ended = Vec::new();
        watch(&mut ended, request().header("cookie", "id=7").body(()).unwrap());
        assert_eq!(wait(there.end_sessions_of("demo")), Ok(1200));
        wait(ended.remove(0));
        let node = Node::on(&store);
        assert_eq!(node.browser(HOME).with_id("7").verdict(), Anonymous);
    }
}
