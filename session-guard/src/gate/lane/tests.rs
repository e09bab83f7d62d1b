use super::try_pass;
use crate::base::address::Peer;
use crate::base::secret::{Purpose, Secret};
use crate::base::time::Now;
use crate::base::wait::block_on;
use crate::gate::lane::Arrival;
use crate::gate::{Check, Guard};
use crate::session::{Request, Session, Value};
use crate::store::{SessionMap, Store};
use crate::wire::cookie::spelling;
use crate::wire::credentials::{Copied, Credentials};
use fastrand::Rng;
use std::net::IpAddr;

const HOME: [u8; 4] = [192, 0, 2, 1];

/// One session, whose values are `a` and `b` and whose proof is `p`.
fn guard() -> (Guard, SessionMap) {
    let (map, now) = (SessionMap::new(), Now::read(None));
    let values = [b"a", b"b"].map(|id| Value::unseen(spelling::id(id), now)).into_iter().collect();
    let mut session = Session::new(1, values, Some(HOME.into()), now);
    session.proof = Some(Secret::new(Purpose::Proof, b"p"[..].into()).digest());
    session.proof_returned = true;
    block_on(map.insert(session, now)).unwrap();
    let builder =
        Guard::builder().cookie("id").linked_cookies(["more*"]).token_headers(["authorization"]);
    (builder.token_params(["t"]).ipv4_prefix(24).map(map.clone()).build().unwrap(), map)
}

fn checked(
    guard: &Guard,
    request: &http::Request<()>,
    peer: Option<Peer>,
    arrival: Arrival,
) -> Check {
    let mut check = Check::new(arrival);
    assert!(check.start(&guard.0, request, peer));
    check
}

fn facts(request: &Request) -> impl PartialEq + std::fmt::Debug {
    let pass = request
        .verdict
        .pass()
        .map(|it| (it.id, it.handle, it.login, it.reach, it.proof, it.needs_write));
    let proofs: Vec<_> = request.client.proofs.iter().map(Secret::digest).collect();
    let mut ids = request.ids.to_vec();
    ids.sort_by_key(|it| (it.id, format!("{:?}", it.carrier)));
    (pass, ids, proofs, request.client.address, request.has_secret_url, request.binds_nothing)
}

#[test]
fn whatever_passes_in_the_lane_is_what_a_check_finds() {
    let ((guard, _), mut rng, mut hits) = (guard(), Rng::with_seed(14), 0);
    let pieces = [
        "id=a",
        "id=b",
        "id=x",
        "%69d=x",
        "\u{a0}id=x",
        "id =x",
        "id",
        "idle=1",
        "more=b",
        "%6dore=x",
        "id.proof=x",
        "x=1",
        "",
    ];
    for _ in 0..20_000 {
        let mut pairs: Vec<&str> =
            (0..rng.usize(..3)).map(|_| *rng.choice(&pieces).unwrap()).collect();
        pairs.extend(["id=a", "id.proof=p"].into_iter().filter(|_| rng.u8(..4) > 0));
        let mut request = http::Request::get(if rng.u8(..8) == 0 { "/?t=x" } else { "/" });
        for (name, value) in [
            ("authorization", "Bearer b"),
            ("authorization", "id=a;"),
            ("cookie", "id=x"),
            ("sec-purpose", "prefetch;anonymous-client-ip"),
        ] {
            if rng.u8(..8) == 0 {
                request = request.header(name, value);
            }
        }
        let request = request
            .header("cookie", pairs.join(if rng.bool() { "; " } else { ";" }).into_bytes())
            .body(())
            .unwrap();
        let peer = Some(
            IpAddr::from(*rng.choice(&[HOME, HOME, [192, 0, 2, 2], [192, 0, 3, 1]]).unwrap())
                .into(),
        );
        for _ in 0..2 {
            let (mut shown, mut copied) = (Credentials::default(), Copied::default());
            match try_pass(&guard.0, &request, peer, &mut shown) {
                Err(arrival) => checked(&guard, &request, peer, arrival).remember(&guard.0),
                Ok(recent) => {
                    copied.fill(&shown);
                    let check = checked(&guard, &request, peer, Arrival::late(&guard.0));
                    assert_eq!(
                        facts(&recent.request(&copied, &guard.0.config)),
                        facts(&check.request),
                        "{request:?}"
                    );
                    assert!(check.request.verdict.pass().is_some());
                    hits += 1;
                }
            }
        }
    }
    assert!(hits > 1000, "{hits}");
}

#[test]
fn a_logout_between_the_look_up_and_the_fill_leaves_no_pass() {
    let request = http::Request::get("/").header("cookie", "id=a; id.proof=p").body(()).unwrap();
    let peer = Some(IpAddr::from(HOME).into());
    for logs_out in [false, true] {
        let (guard, map) = guard();
        let look = || try_pass(&guard.0, &request, peer, &mut Credentials::default());
        let check = checked(&guard, &request, peer, look().err().unwrap());
        assert!(!logs_out || map.remove("a"));
        check.remember(&guard.0);
        assert_eq!(look().is_ok(), !logs_out);
    }
}
