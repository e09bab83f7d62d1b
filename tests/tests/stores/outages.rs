//! What stays up while a shared store is down or full, and the URLs that reach one.

use std::time::Duration;

use axum::Router;
use axum::routing::post;
use session_guard::Sessions;
use session_guard::testing::Clock;
use session_guard_tests::Verdict::{Anonymous, Passes};
use session_guard_tests::{Cluster, HOME, Redis, Server, Site, eventually, targets};

use crate::node::{Node, builder, wait};

/// Returns once `ask` is answered from the cache, so that `calls` stands still.
fn await_cache(calls: impl Fn() -> u64, ask: impl Fn()) {
    eventually(|| {
        ask();
        let before = calls();
        (0..20).for_each(|_| ask());
        calls() - before < 10
    });
}

#[test]
#[ignore = "needs redis-server"]
fn a_public_page_runs_without_its_id_and_a_cached_session_goes_on_for_its_time() {
    let mut redis = Redis::start();
    let settings = builder(&redis.url()).public_routes("/public || /login || /payee");
    let settings = settings.strict_routes("/shop/open");
    let node = Node::start(settings.store_cache(Duration::from_secs(30)), &Clock::new());
    let (cached, other) = (node.log_in("demo", "a"), node.log_in("demo", "b"));
    await_cache(|| redis.calls(), || assert_eq!(cached.verdict(), Passes));
    wait(node.guard.health()).unwrap();
    redis.kill();
    eventually(|| wait(node.guard.health()).is_err());

    let page = other.get("/public").issue("visitor").send();
    assert_eq!(
        (page.verdict(), &*page.header("cache-control"), page.cookies.len()),
        (Anonymous, "no-store", 0)
    );
    let refused = [
        other.get("/account"),
        other.post("/login"),
        other.post("/payee"),
        cached.post("/transfer"),
        cached.post("/open"),
        cached.get("/shop/open"),
    ];
    assert_eq!(refused.map(|it| it.send().status), [503; 6]);
    for _ in 0..3 {
        assert_eq!(cached.get("/account").issue("new-value").send().verdict(), Passes);
        std::thread::sleep(Duration::from_millis(500));
    }
    node.pass_seconds(31);
    assert_eq!(cached.get("/account").send().status, 503);
}

#[test]
#[ignore = "needs redis-server"]
fn on_rocket_which_cannot_withhold_a_cookie_a_public_page_is_down_too() {
    let mut redis = Redis::start();
    let site =
        Site::with(targets::rocket::woven, |it| it.store(&redis.url()).public_routes("/public"));
    let owner = site.browser(HOME).logged_in("a");
    redis.kill();
    let statuses = [owner, site.browser(HOME)].map(|it| it.get("/public").send().status);
    assert_eq!(statuses, [503, 200]);
}

#[test]
#[ignore = "needs redis-server"]
fn the_cache_comes_back_when_the_only_node_of_a_clusters_url_has_died() {
    let mut cluster = Cluster::start("");
    let url = format!("redis+cluster://{HOME}:{}", cluster.add("").port);
    cluster.await_agreement();
    let node = Node::start(builder(&url).store_cache(Duration::from_secs(30)), &Clock::new());
    let owner = node.log_in("demo", "a");
    drop(cluster.0.pop());
    std::thread::sleep(Duration::from_millis(200));
    let commands = |redis: &Redis| {
        let info: String = redis.ask("INFO stats");
        info.lines()
            .find_map(|it| it.strip_prefix("total_commands_processed:")?.parse::<u64>().ok())
            .unwrap()
    };
    await_cache(|| cluster.0.iter().map(commands).sum(), || assert_eq!(owner.verdict(), Passes));
}

#[test]
#[ignore = "needs redis-server"]
fn a_stream_is_watched_without_reading_its_sessions_values() {
    let redis = Redis::start();
    let node = Node::on(&redis.url());
    let owner = node.log_in("demo", "a");
    (0..1000).for_each(|it| drop(owner.post("/transfer").call(&format!("issue t{it}")).send()));
    let waiting = owner.get("/account").call("ended").start();
    let sent = || {
        let stats: String = redis.ask("INFO stats");
        stats
            .lines()
            .find_map(|it| it.strip_prefix("total_net_output_bytes:")?.parse::<usize>().ok())
            .unwrap()
    };
    std::thread::sleep(Duration::from_secs(1));
    let (bytes, calls) = (sent(), redis.calls());
    std::thread::sleep(Duration::from_secs(4));
    assert!(sent() - bytes < 10_000 && redis.calls() > calls, "its record has 29,000 bytes");
    owner.copy().post("/logout").send();
    assert_eq!(waiting.receive().returned(), "ended");
}

#[test]
#[ignore = "needs redis-server"]
fn valkey_and_unix_urls_work() {
    let folder = tempfile::TempDir::new().unwrap();
    let socket = folder.path().join("redis.sock").display().to_string();
    let redis = Redis::with(|_| format!("--unixsocket {socket} --requirepass p@ss"));
    let owner = Node::on(&format!("valkey://:p%40ss@{HOME}:{}/2", redis.port)).log_in("demo", "a");
    for url in
        [format!("unix://:p%40ss@{socket}?db=2"), format!("redis+unix://{socket}?pass=p%40ss&db=2")]
    {
        assert_eq!(Node::on(&url).receives(&owner).verdict(), Passes);
    }
}

#[test]
#[ignore = "needs redis-server"]
fn on_a_refresh_route_an_outage_is_no_oauth_error() {
    for target in [targets::axum::woven, targets::actix::woven, targets::rocket::woven] {
        let mut redis = Redis::start();
        let site = Site::with(target, |it| {
            it.store(&redis.url()).token_headers(["authorization"]).refresh_routes("/transfer")
        });
        redis.kill();
        let app = site.browser(HOME);
        let on_the_way_in = app.post("/transfer").bearing("r0").send();
        let on_the_way_out = app.post("/transfer").call("issue a1").send();
        for reply in [on_the_way_in, on_the_way_out] {
            assert_eq!((reply.status, reply.body.contains("error")), (503, false), "{reply:?}");
        }
        assert_eq!(app.get("/account").bearing("a0").send().error(), "unavailable");
    }
}

#[test]
#[ignore = "needs redis-server"]
fn nor_is_a_store_error_that_its_handler_returns() {
    let mut redis = Redis::start();
    let guard = builder(&redis.url()).refresh_routes("/refresh").build().unwrap();
    let handler = async |sessions: Sessions| sessions.guard().end_tagged("a").await.map(drop);
    let app = Router::new().route("/refresh", post(handler)).route("/other", post(handler));
    let server = Server::axum(app.layer(guard.layer()));
    redis.kill();
    let replies = ["/refresh", "/other"].map(|path| server.browser(HOME).post(path).send());
    assert_eq!(
        replies.map(|it| (it.status, it.body.contains("error"))),
        [(503, false), (503, true)]
    );
}
