use super::{Cache, Changed, Peers, Shared};
use crate::base::secret::Digest;
use crate::base::time::Now;
use crate::base::wait::{BoxFuture, block_on};
use crate::session::{Handle, Head, Session, Stored, Value};
use crate::settings::Settings;
use crate::store::{Backend, Batch, Networked, SessionMap, StoreFuture, Wanted, Write};
use std::sync::Arc;
use std::task::{Context, Waker};

/// A map that poses as a store across a network.
impl Networked for SessionMap {
    fn carry(&self, _: Arc<Cache>) -> Option<Arc<dyn Peers>> {
        None
    }

    fn heads<'a>(&'a self, _: &'a [Handle]) -> StoreFuture<'a, Vec<Head>> {
        unreachable!("no test here opens a stream")
    }
}

struct NeverTold;

impl Peers for NeverTold {
    fn tell(&self, _: &Changed) {}

    fn told(&self) -> BoxFuture<'_, ()> {
        Box::pin(std::future::pending())
    }
}

fn waits_for_the_push(write: impl Fn(&Stored) -> Write) -> bool {
    let id = Digest::from_bytes([1; 16]);
    let now = Now::read(None);
    let store = Shared::new(Arc::new(SessionMap::new()), &Settings::default(), None);
    let store = Shared { peers: Some(Arc::new(NeverTold)), ..store };
    let session = Session::new(2, [Value::unseen(id, now)].into_iter().collect(), None, now);
    block_on(store.commit(Batch::of(Write::Insert(session.into())), now)).unwrap();
    let old = block_on(store.read(Wanted::Having(&[id]))).unwrap().remove(0);
    let mut change = store.commit(Batch::of(write(&old)), now);
    change.as_mut().poll(&mut Context::from_waker(Waker::noop())).is_pending()
}

/// The process may exit as soon as it has answered.
#[test]
fn a_logout_or_a_login_is_done_only_once_it_is_pushed_and_no_other_change_waits() {
    assert!(waits_for_the_push(|old| Write::Remove { old, if_unchanged: false }));
    for (login, waits) in [(2, true), (0, false)] {
        let changed =
            |old: &Stored| Session { login, ..old.record.session().unwrap().clone() }.into();
        assert_eq!(waits_for_the_push(|old| Write::Replace(old, changed(old))), waits);
    }
}

#[test]
fn a_use_that_the_store_has_lost_does_not_count_on_the_server_that_sent_it() {
    let id = Digest::from_bytes([1; 16]);
    let now = Now::read(None);
    let map = SessionMap::new();
    let store = Shared::new(Arc::new(map.clone()), &Settings::default(), None);
    let session = Session::new(2, [Value::unseen(id, now)].into_iter().collect(), None, now);
    block_on(store.commit(Batch::of(Write::Insert(session.into())), now)).unwrap();
    let find = || block_on(store.read(Wanted::Having(&[id]))).unwrap().remove(0);
    let Stored { handle, record } = find();

    let mut touch = record.session().unwrap().touch(&Settings::default(), now);
    touch.seen += 600;
    store.touch(handle, touch);
    assert_eq!(find().record.seen(), now.stamp + 600);
    Backend::touch(&map, handle, touch.reversed());
    assert_eq!(find().record.seen(), now.stamp);
}
