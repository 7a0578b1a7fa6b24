//! Keeps in memory what pages need again and again of builds and files. Neither ever changes, so nothing goes stale.

use std::any::{Any, TypeId};
use std::sync::{Arc, LazyLock};

use anyhow::{Result, anyhow};
use chrono::{DateTime, Utc};
use quick_cache::sync::{Cache, DefaultLifecycle};
use quick_cache::{OptionsBuilder, Weighter};

use crate::model::limits::CACHE;
use crate::pipeline::Refusal;
use crate::pipeline::atlas::Snapshot;

/// A build or a file. An id alone may come again after a restore.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Origin {
    pub id: i64,
    pub made_at: DateTime<Utc>,
}

impl Origin {
    pub fn of_build(snapshot: &Snapshot) -> Result<Self, Refusal> {
        let made_at = snapshot.build.as_ref().map(|build| build.built_at).unwrap_or_default();
        Ok(Self { id: snapshot.build_id()?, made_at })
    }
}

pub trait Kept: Any + Send + Sync {
    /// Roughly.
    fn bytes(&self) -> usize;
}

/// What it is, of what, and which part.
type Key = (TypeId, Origin, i32);

#[derive(Clone)]
struct ByBytes;

impl Weighter<Key, Arc<dyn Kept>> for ByBytes {
    fn weight(&self, _: &Key, value: &Arc<dyn Kept>) -> u64 {
        (size_of::<Key>() + value.bytes()) as u64
    }
}

static KEPT: LazyLock<Cache<Key, Arc<dyn Kept>, ByBytes>> = LazyLock::new(|| {
    const ITEMS: usize = 4096;
    // Nothing that is larger than a shard would be kept.
    match OptionsBuilder::new().shards(1).estimated_items_capacity(ITEMS).weight_capacity(CACHE.get()).build() {
        Ok(options) => Cache::with_options(options, ByBytes, Default::default(), DefaultLifecycle::default()),
        Err(_) => Cache::with_weighter(ITEMS, CACHE.get(), ByBytes),
    }
});

fn typed<T: Kept>(value: Arc<dyn Kept>) -> Option<Arc<T>> {
    (value as Arc<dyn Any + Send + Sync>).downcast().ok()
}

pub fn get<T: Kept>(origin: Origin, part: i32) -> Option<Arc<T>> {
    typed(KEPT.get(&(TypeId::of::<T>(), origin, part))?)
}

/// Those who ask at the same time wait for one load.
pub async fn get_or_load<T: Kept>(origin: Origin, part: i32, load: impl Future<Output = Result<T>>) -> Result<Arc<T>> {
    let key = (TypeId::of::<T>(), origin, part);
    let value = match KEPT.get_value_or_guard_async(&key).await {
        Ok(value) => value,
        Err(vacancy) => {
            let value: Arc<dyn Kept> = Arc::new(load.await?);
            // It fails only if the key was removed meanwhile.
            let _ = vacancy.insert(Arc::clone(&value));
            value
        }
    };
    typed(value).ok_or_else(|| anyhow!("the cache holds something else under a key"))
}
