//! How much room a long session takes.

use session_guard::testing::Clock;
use session_guard_tests::Redis;

use crate::node::{Node, builder};

/// About 2 KB of it say to which address each token was issued, by which a trade is known for a move.
#[test]
#[ignore = "needs redis-server"]
fn a_month_of_refreshes_and_moves_stays_under_17_kb() {
    let redis = Redis::start();
    let settings =
        builder(&redis.url()).token_headers(["authorization"]).refresh_routes("/transfer");
    let node = Node::start(settings, &Clock::new());
    for number in 0..=30 * 24 * 4_u32 {
        let app = node.browser([127, 0, 5, u8::try_from(number / 16).unwrap() + 1].into());
        let without_jar = app.copy();
        let request = match number.checked_sub(1) {
            Some(last) => without_jar.post("/transfer").bearing(&format!("r{last}")),
            None => without_jar.post("/login"),
        };
        request
            .call(&format!("issue_for a{number} 900"))
            .call(&format!("issue_for r{number} 2592000"))
            .send();
        assert_eq!(
            app.get("/account").bearing(&format!("a{number}")).send().token_seen(),
            format!("a{number}")
        );
        node.pass_seconds(900);
    }
    let mut link = redis.connect();
    let keys: Vec<String> = redis::cmd("KEYS").arg("*").query(&mut link).unwrap();
    let size = |key| {
        redis::cmd("MEMORY")
            .arg("USAGE")
            .arg(key)
            .arg("SAMPLES")
            .arg(0)
            .query::<usize>(&mut link)
            .unwrap()
    };
    let bytes: usize = keys.iter().map(size).sum();
    println!("{bytes} bytes in {} keys", keys.len());
    assert!(bytes < 17_000, "{bytes}");
}
