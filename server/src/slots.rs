//! Counts the open connections, and spreads them over the loops' cores.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// Connections without a loop, such as health probes, that there is room for.
const SPARE: usize = 64;

pub(crate) struct Slots {
    cores: Vec<usize>,
    /// The connections on each of those cores, or in all if there are none.
    counts: Mutex<Vec<usize>>,
    limit: usize,
}

/// One connection's place, given back when it is dropped.
pub(crate) struct Slot {
    slots: Arc<Slots>,
    index: usize,
}

impl Slots {
    pub fn new(max_loops: usize, cores: &[usize]) -> Arc<Self> {
        // A rig that reconnects has two connections until its old one is found dead.
        let limit = max_loops.saturating_mul(2).saturating_add(SPARE);
        Arc::new(Self { cores: cores.to_vec(), counts: Mutex::new(vec![0; cores.len().max(1)]), limit })
    }

    fn counts(&self) -> MutexGuard<'_, Vec<usize>> {
        self.counts.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn are_free(&self) -> bool {
        self.counts().iter().all(|&count| count == 0)
    }

    /// A place on the least used core, if there is room.
    pub fn take(self: &Arc<Self>) -> Option<Slot> {
        let mut counts = self.counts();
        if counts.iter().sum::<usize>() >= self.limit {
            return None;
        }
        let index = (0..counts.len()).min_by_key(|&i| counts[i])?;
        counts[index] += 1;
        Some(Slot { slots: self.clone(), index })
    }
}

impl Slot {
    /// The core to pin the connection's thread to, if loops are pinned.
    pub fn core(&self) -> Option<usize> {
        self.slots.cores.get(self.index).copied()
    }
}

impl Drop for Slot {
    fn drop(&mut self) {
        self.slots.counts()[self.index] -= 1;
    }
}
