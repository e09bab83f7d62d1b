//! `put`, `get` and `remove`: the map as the application uses it, by the cookie's value.

use super::SessionMap;
use crate::base::address;
use crate::base::error::StoreError;
use crate::base::secret::{Digest, Hashing};
use crate::base::time::{self, Now};
use crate::base::wait::block_on;
use crate::session::{Session, Value};
use crate::store::{Backend, Batch, Committed, Store, Stored, Write};
use crate::wire::cookie::spelling;
use parking_lot::RwLock;
use std::net::IpAddr;
use std::sync::Arc;

/// The store that the global map stands for, if `#[on_init]` has opened one that is not in memory.
static STAND_IN: RwLock<Option<Arc<Store>>> = RwLock::new(None);

impl SessionMap {
    /// Binds the cookie value `id` to `address`. A session that already goes by it moves there,
    /// and keeps its proof.
    pub fn put(&self, id: &str, address: IpAddr) {
        let address = address::of_client(address);
        self.on_store(id, async |store, id, now| {
            let mut sessions = sessions(store, id, now).await?;
            if sessions.is_empty() {
                let values = [Value::unseen(id, now)].into_iter().collect();
                let new = Session::new(time::serial(), values, address, now);
                store.commit(Batch::of(Write::Insert(new.into())), now).await?;
            }
            while let Some(stored) = sessions.pop() {
                let Some(mut moved) = stored.record.session().cloned() else { continue };
                moved.networks.home = address;
                let batch = Batch::of(Write::Replace(&stored, moved.into()));
                if let Committed::Stale(Some(current)) = store.commit(batch, now).await? {
                    sessions.push(*current);
                }
            }
            Ok(())
        });
    }

    /// The address that `id` is bound to. If several clients were issued it, that of the last.
    #[must_use]
    pub fn get(&self, id: &str) -> Option<IpAddr> {
        let sessions = self.on_store(id, async |store, id, now| sessions(store, id, now).await);
        sessions.into_iter().max_by_key(|stored| stored.handle.key)?.record.address()
    }

    /// Ends the session that goes by `id`, with all its values. `false` if there was none.
    #[allow(clippy::must_use_candidate, reason = "called for its effect")]
    pub fn remove(&self, id: &str) -> bool {
        self.on_store(id, async |store, id, now| remove(store, id, now).await)
    }

    pub(in crate::store) fn redirect_global(to: Option<Arc<Store>>) {
        *STAND_IN.write() = to;
    }

    /// As `remove`, but never in the store that this map may stand for.
    pub(crate) async fn remove_from_memory(&self, id: &str) {
        let id = spelling::id(Hashing::SipHash, id.as_bytes());
        // Memory cannot fail.
        let _ = remove(self, id, self.now()).await;
    }

    fn on_store<T: Default>(
        &self,
        id: &str,
        work: impl AsyncFnOnce(&dyn Backend, Digest, Now) -> Result<T, StoreError>,
    ) -> T {
        let is_global = Arc::ptr_eq(&self.0, &Self::global().0);
        let stand_in = if is_global { STAND_IN.read().clone() } else { None };
        let Some(other) = stand_in else {
            let id = spelling::id(Hashing::SipHash, id.as_bytes());
            return block_on(work(self, id, self.now())).unwrap_or_default();
        };
        let id = spelling::id(other.hashing(), id.as_bytes());
        block_on(work(other.backend(), id, other.now())).unwrap_or_else(|error| {
            other.report(error);
            T::default()
        })
    }
}

async fn remove(store: &dyn Backend, id: Digest, now: Now) -> Result<bool, StoreError> {
    let handles: Vec<_> =
        sessions(store, id, now).await?.iter().map(|stored| stored.handle).collect();
    Ok(!handles.is_empty() && !store.remove(&handles).await?.is_empty())
}

async fn sessions(store: &dyn Backend, id: Digest, now: Now) -> Result<Vec<Stored>, StoreError> {
    let mut found = store.find(&[id]).await?;
    found.retain(|stored| stored.record.session().is_some_and(|session| session.goes_by(id, now)));
    Ok(found)
}
