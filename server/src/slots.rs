//! Counts the open connections. When there is no room for another, the oldest that runs no loop makes way.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use tokio::sync::Notify;

/// Connections without a loop, such as health probes, that there is always room for.
const SPARE: usize = 64;
/// A connection's socket and its runtime.
const FILES_FOR_EACH: usize = 5;
/// Of the limit on open files, one part in this many is for the metrics port, and as much for all else.
const SHARES_OF_FILES: usize = 16;
const MOST_SCRAPERS: usize = 256;

#[derive(Default)]
struct Taken {
    count: usize,
    next_id: u64,
    /// The connections without a loop, oldest first, and how to tell each to go.
    strangers: BTreeMap<u64, Arc<Notify>>,
}

pub(crate) struct Slots {
    taken: Mutex<Taken>,
    limit: usize,
    /// The most connections to the metrics port.
    pub scrapers: usize,
    freed: Notify,
}

/// One connection's place, given back when it is dropped.
pub(crate) struct Slot {
    slots: Arc<Slots>,
    id: u64,
    eviction: Arc<Notify>,
}

impl Slots {
    pub fn new(max_loops: usize, file_limit: usize) -> Arc<Self> {
        // A rig that reconnects has two connections until its old one is found dead.
        let wanted = max_loops.saturating_mul(2).saturating_add(SPARE);
        // Otherwise the files would run out first, and no one would make way.
        let share = file_limit / SHARES_OF_FILES;
        let limit = wanted.min((file_limit - 2 * share) / FILES_FOR_EACH);
        Arc::new(Self {
            taken: Mutex::default(),
            limit,
            scrapers: share.min(MOST_SCRAPERS),
            freed: Notify::new(),
        })
    }

    fn taken(&self) -> MutexGuard<'_, Taken> {
        self.taken.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn are_free(&self) -> bool {
        self.taken().count == 0
    }

    /// `None` if every place is that of a loop.
    pub async fn take(self: &Arc<Self>) -> Option<Slot> {
        loop {
            let freed = self.freed.notified();
            if let Some(slot) = self.take_free() {
                return Some(slot);
            }
            if !self.evict_oldest() {
                return None;
            }
            freed.await;
        }
    }

    /// Says whether there was a connection with no loop.
    pub fn evict_oldest(&self) -> bool {
        let Some((_, oldest)) = self.taken().strangers.pop_first() else { return false };
        oldest.notify_one();
        true
    }

    fn take_free(self: &Arc<Self>) -> Option<Slot> {
        let mut taken = self.taken();
        if taken.count >= self.limit {
            return None;
        }
        let slot = Slot { slots: self.clone(), id: taken.next_id, eviction: Arc::default() };
        taken.count += 1;
        taken.next_id += 1;
        taken.strangers.insert(slot.id, slot.eviction.clone());
        Some(slot)
    }
}

impl Slot {
    /// A connection that has a loop keeps its place.
    pub fn set_has_loop(&self, has_loop: bool) {
        let strangers = &mut self.slots.taken().strangers;
        if has_loop {
            strangers.remove(&self.id);
        } else {
            strangers.insert(self.id, self.eviction.clone());
        }
    }

    /// Completes when the connection must make way.
    pub async fn evicted(&self) {
        self.eviction.notified().await;
    }
}

impl Drop for Slot {
    fn drop(&mut self) {
        let mut taken = self.slots.taken();
        taken.count -= 1;
        taken.strangers.remove(&self.id);
        self.slots.freed.notify_waiters();
    }
}
