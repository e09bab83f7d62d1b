use super::SessionMap;
use crate::base::clock::Clock;
use fastrand::Rng;
use std::collections::HashMap;
use std::net::IpAddr;
use std::time::Duration;

const DAY: Duration = Duration::from_hours(24);

fn map_with_clock() -> (SessionMap, Clock) {
    let map = SessionMap::new();
    let clock = Clock::new();
    map.follow(Some(&clock));
    (map, clock)
}

#[test]
fn it_behaves_as_a_map_whose_entries_expire() {
    let (map, clock) = map_with_clock();
    let mut rng = Rng::with_seed(8);
    let mut model = HashMap::new();
    for _ in 0..20_000 {
        let id = rng.u16(..500).to_string();
        match rng.u8(..100) {
            0 => {
                clock.advance(DAY);
                model.retain(|_, (_, until)| clock.now() < *until);
                assert_eq!(map.len(), model.len());
            }
            1..40 => {
                let address = IpAddr::from([192, 0, 2, rng.u8(..)]);
                map.put(&id, address);
                model.entry(id).or_insert((address, clock.now() + 14 * DAY)).0 = address;
            }
            40..50 => assert_eq!(map.remove(&id), model.remove(&id).is_some()),
            _ => assert_eq!(map.get(&id), model.get(&id).map(|entry| entry.0)),
        }
    }
}

#[test]
fn expired_sessions_give_their_memory_back_without_a_runtime() {
    let (map, clock) = map_with_clock();
    let put = |ids: std::ops::Range<u32>| {
        ids.for_each(|id| map.put(&id.to_string(), [192, 0, 2, 1].into()));
    };
    put(0..800);
    clock.advance(15 * DAY);
    put(800..900);
    assert_eq!(map.writer().held(), 100);
}
