//! PostgreSQL when things go wrong, or are set up as hosts set them up.

use std::fs;
use std::net::TcpListener;
use std::process::Command;

use session_guard::testing::Clock;
use session_guard_tests::Verdict::{Anonymous, Passes};
use session_guard_tests::{AWAY, Browser, HOME, Postgres, Process, eventually};

use crate::node::{Node, builder, child, launch, wait};

fn at_once(owner: &Browser, node: &Node, count: usize) -> Vec<u16> {
    let owner = node.receives(owner);
    let all: Vec<_> = (0..count).map(|_| owner.get("/account").start()).collect();
    all.into_iter().map(|it| it.receive().status).collect()
}

#[test]
#[ignore = "needs postgresql"]
fn a_locked_table_takes_no_more_backends_than_the_pool_has() {
    let postgres = Postgres::start("");
    let node = Node::on(&postgres.url());
    let owner = node.log_in("demo", "a");
    let mut psql = postgres.command("psql", &format!("-Xq {}", postgres.url()));
    let _lock = Process::spawn(
        psql.args(["-c", "BEGIN; LOCK session_guard_sessions; SELECT pg_sleep(60)"]),
    );
    eventually(|| {
        postgres.ask("SELECT count(*) FROM pg_stat_activity WHERE wait_event = 'PgSleep'") == "1"
    });
    for _ in 0..3 {
        assert_eq!(at_once(&owner, &node, 16), [503; 16]);
        let backends = postgres
            .ask("SELECT count(*) FROM pg_stat_activity WHERE application_name = 'session-guard'");
        assert!(backends.parse::<u8>().unwrap() <= 8, "{backends}");
    }
    postgres
        .ask("SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE wait_event = 'PgSleep'");
    eventually(|| owner.get("/account").send().status == 200);
}

#[test]
#[ignore = "needs postgresql"]
fn tables_that_have_gone_are_made_again() {
    let postgres = Postgres::start("-c fsync=off");
    let node = Node::on(&postgres.url());
    for tables in [
        "session_guard_format, session_guard_sessions, session_guard_ids",
        "session_guard_sessions CASCADE",
        "session_guard_ids",
    ] {
        let earlier = node.log_in("demo", "a");
        postgres.ask(&format!("DROP TABLE {tables}"));
        assert_eq!(earlier.verdict(), Anonymous, "{tables}");
        let later = node.log_in("demo", "b");
        assert_eq!(later.post("/logout").send().verdict(), Passes, "{tables}");
        assert_eq!(postgres.ask("SELECT count(*) FROM session_guard_ids"), "0", "{tables}");
    }
}

#[test]
#[ignore = "needs postgresql"]
fn a_role_with_three_connections_fails_no_request() {
    let postgres = Postgres::start("");
    postgres
        .ask("CREATE ROLE guard LOGIN CONNECTION LIMIT 3; GRANT CREATE ON SCHEMA public TO guard");
    let node = Node::on(&postgres.url().replace("postgres@", "guard@"));
    let owner = node.log_in("demo", "a");
    (0..6).for_each(|_| assert_eq!(at_once(&owner, &node, 40), [200; 40]));
}

#[test]
#[ignore = "needs postgresql"]
fn a_primary_that_turns_read_only_still_serves_sessions() {
    let postgres = Postgres::start("");
    let node = Node::on(&postgres.url());
    let owner = node.log_in("demo", "a");
    postgres.ask("ALTER SYSTEM SET default_transaction_read_only = on");
    postgres.ask("SELECT pg_reload_conf()");
    eventually(|| node.browser(HOME).post("/name/demo/b").send().status == 503);
    assert_eq!(
        [owner.verdict(), Node::on(&postgres.url()).receives(&owner).verdict()],
        [Passes; 2]
    );
}

#[test]
#[ignore = "needs postgresql"]
fn an_old_primary_that_comes_back_revives_no_logout() {
    let mut old = Postgres::start("");
    let first = Node::on(&old.url());
    let owner = first.log_in("demo", "a");
    let mut new = old.standby();
    let url = format!("postgres://postgres@{HOME}:{},{HOME}:{}/postgres", old.port, new.port);
    old.kill();
    new.ask("SELECT pg_promote()");
    let node = Node::on(&url);
    assert_eq!(node.receives(&owner).post("/logout").send().status, 200);
    old.restart();
    new.ask("SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE application_name = 'session-guard'");
    assert_eq!([&node, &Node::on(&url)].map(|it| it.receives(&owner).verdict()), [Anonymous; 2]);
    new.kill();
    assert_eq!(node.receives(&owner).get("/account").send().status, 503);
}

#[test]
#[ignore = "needs postgresql"]
fn default_privileges_open_nothing_and_noting_a_use_is_hot() {
    let postgres = Postgres::start("");
    postgres.ask("CREATE ROLE anon; CREATE ROLE web; ALTER DEFAULT PRIVILEGES GRANT ALL ON TABLES TO anon, web, PUBLIC");
    let node = Node::on(&postgres.url());
    let owner = node.log_in("demo", "a");
    let may_read = |role| {
        postgres.ask(&format!(
            "SELECT has_table_privilege('{role}', 'session_guard_sessions', 'SELECT')"
        ))
    };
    assert_eq!(["anon", "web"].map(may_read), ["f", "f"]);
    postgres.ask("GRANT ALL ON session_guard_sessions TO anon, web");
    wait(Node::on(&postgres.url()).guard.health()).unwrap();
    assert_eq!(
        ["anon", "web"].map(may_read),
        ["f", "t"],
        "on existing tables, another grant may be meant"
    );

    node.pass_seconds(120);
    owner.get("/account").send();
    eventually(|| {
        postgres.ask("SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE application_name = 'session-guard' AND state = 'idle'");
        postgres.ask("SELECT n_tup_upd || ' ' || n_tup_hot_upd FROM pg_stat_user_tables WHERE relname = 'session_guard_sessions'") == "1 1"
    });
}

#[test]
#[ignore = "needs postgresql"]
fn a_flood_of_visitors_leaves_the_newest_and_every_login() {
    let postgres = Postgres::start("-c fsync=off");
    let node = Node::start(builder(&postgres.url()).capacity(50), &Clock::new());
    let (owner, first) = (node.browser(HOME).logged_in("a"), node.browser(HOME).issued("first"));
    let [.., last] =
        std::array::from_fn::<_, 400, _>(|it| node.browser(AWAY).issued(&format!("v{it}")));
    eventually(|| postgres.ask("SELECT count(*) FROM session_guard_sessions") == "51");
    assert_eq!([owner, first, last].map(|it| it.verdict()), [Passes, Anonymous, Passes]);
}

#[test]
#[ignore = "needs postgresql"]
fn a_flood_of_wrong_passwords_displaces_only_its_own() {
    let postgres = Postgres::start("-c fsync=off");
    let node = Node::start(builder(&postgres.url()).capacity(50), &Clock::new());
    let (named, unnamed) = (node.log_in("demo", "a"), node.browser(HOME).logged_in("b"));
    let [first, .., last] =
        std::array::from_fn::<_, 400, _>(|it| node.browser(AWAY).logged_in(&format!("w{it}")));
    eventually(|| postgres.ask("SELECT count(*) FROM session_guard_sessions") == "51");
    let verdicts = [named, unnamed, first, last].map(|it| it.verdict());
    assert_eq!(verdicts, [Passes, Passes, Anonymous, Passes]);
}

#[test]
#[ignore = "needs postgresql"]
fn tls_takes_a_self_signed_certificate_a_clients_own_and_verify_ca() {
    let mut postgres = Postgres::start("");
    let problem = |url: String| wait(Node::on(&url).guard.health()).err().map(|it| it.to_string());
    assert!(
        problem(format!("{}?sslmode=require", postgres.url())).unwrap().contains("sslmode=disable")
    );

    let folder = postgres.directory().display().to_string();
    let script = "new='openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2'
        leaf='-CA ca.crt -CAkey ca.key -addext basicConstraints=CA:FALSE'
        $new -subj /CN=db -keyout ca.key -out ca.crt
        $new -subj /CN=db.example $leaf -addext subjectAltName=DNS:db.example -keyout server.key -out server.crt
        $new -subj /CN=postgres $leaf -keyout client.key -out client.crt
        chown --reference=data *.key && chmod 600 *.key";
    assert!(
        Command::new("sh")
            .args(["-ec", script])
            .current_dir(&folder)
            .output()
            .unwrap()
            .status
            .success()
    );
    let mut serve_as = |name: &str, method: &str| {
        let settings = format!(
            "ssl=on\nssl_ca_file='{folder}/ca.crt'\nssl_cert_file='{folder}/{name}.crt'\nssl_key_file='{folder}/{name}.key'"
        );
        fs::write(format!("{folder}/data/postgresql.auto.conf"), settings).unwrap();
        fs::write(
            format!("{folder}/data/pg_hba.conf"),
            format!("hostssl all all 127.0.0.1/32 {method}"),
        )
        .unwrap();
        postgres.restart();
        format!("{}?sslrootcert={folder}/ca.crt", postgres.url())
    };
    assert_eq!(problem(serve_as("ca", "trust")), None);
    let (url, own) = (
        serve_as("server", "cert"),
        format!("&sslcert={folder}/client.crt&sslkey={folder}/client.key"),
    );
    assert_eq!(problem(format!("{url}&sslmode=verify-ca{own}")), None);
    assert!(problem(format!("{url}&sslmode=verify-full{own}")).unwrap().contains("verify-ca"));
    assert!(problem(format!("{url}&sslmode=verify-ca")).unwrap().contains("client certificate"));
}

#[test]
#[ignore = "needs postgresql"]
fn a_server_whose_clock_is_fast_makes_no_login_end_itself() {
    let url = Postgres::shared();
    let [fast, right] =
        [(); 2].map(|()| Node::start(builder(&url).max_sessions_per_user(1), &Clock::new()));
    fast.pass_seconds(5);
    let first = fast.log_in("demo", "a");
    let second = right.log_in("demo", "b");
    assert_eq!([first.verdict(), second.verdict()], [Anonymous, Passes]);
}

#[test]
fn direct_tls_begins_with_a_hello_that_names_the_protocol() {
    let listener = TcpListener::bind((HOME, 0)).unwrap();
    let _node = Node::on(&format!(
        "postgres://me@{}/db?sslnegotiation=direct",
        listener.local_addr().unwrap()
    ));
    let (mut client, _) = listener.accept().unwrap();
    let mut acceptor = rustls::server::Acceptor::default();
    let accepted = loop {
        assert_ne!(acceptor.read_tls(&mut client).unwrap(), 0);
        if let Some(accepted) = acceptor.accept().unwrap() {
            break accepted;
        }
    };
    let protocols: Vec<_> = accepted.client_hello().alpn().unwrap().collect();
    assert_eq!(protocols, [b"postgresql"]);
}

#[test]
#[ignore = "needs postgresql"]
fn libpqs_variables_count_and_those_that_do_not_are_named() {
    let mut postgres = Postgres::start("-c fsync=off");
    postgres.ask("CREATE DATABASE shop");
    postgres.ask("CREATE ROLE guard SUPERUSER LOGIN PASSWORD 'swordfish'");
    let rules = "host shop guard 127.0.0.1/32 scram-sha-256";
    fs::write(postgres.directory().join("data/pg_hba.conf"), rules).unwrap();
    postgres.restart();
    let log_in = |more: [(&str, &str); 1]| {
        let mut server = child(&format!("postgres://{HOME}"));
        server.env("PGPORT", postgres.port.to_string()).env("PGDATABASE", "shop");
        let (process, browser) =
            launch(server.env("PGUSER", "guard").env("PGPASSWORD", "swordfish").envs(more));
        (browser.post("/login").issue("a").send().status, process)
    };
    let (status, process) = log_in([("PGSERVICE", "other")]);
    assert_eq!(status, 200);
    eventually(|| process.stderr().contains("PGSERVICE is set"));
    let (status, process) = log_in([("PGSSLMODE", "verify-full")]);
    assert_eq!(status, 503);
    eventually(|| process.stderr().contains("does not support TLS"));
}
