//! Route patterns, and requests from other origins.

mod bearers;
mod origins;
mod passive;
mod patterns;
mod reach;
mod websockets;

use session_guard_tests::Reply;

/// Whether the guard refused the request as another site's. Otherwise it must have run.
#[track_caller]
fn is_forged(reply: &Reply) -> bool {
    if reply.status != 200 {
        assert_eq!((reply.status, &*reply.error()), (403, "cross_site"));
    }
    reply.status != 200
}
