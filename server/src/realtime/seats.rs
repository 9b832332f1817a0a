//! Spreads the threads that serve loops over the loops' cores.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};

struct Core {
    number: usize,
    threads: AtomicUsize,
}

pub(crate) struct Seats(Mutex<Vec<Arc<Core>>>);

/// One thread's place, given back when it is dropped.
pub(crate) struct Seat(Arc<Core>);

impl Seats {
    pub fn new(cores: &[usize]) -> Self {
        let core = |&number| Arc::new(Core { number, threads: AtomicUsize::new(0) });
        Self(Mutex::new(cores.iter().map(core).collect()))
    }

    /// A place on the least used core, if loops are pinned.
    pub fn take(&self) -> Option<Seat> {
        let cores = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let core = cores.iter().min_by_key(|core| core.threads.load(Relaxed))?;
        core.threads.fetch_add(1, Relaxed);
        Some(Seat(core.clone()))
    }
}

impl Seat {
    pub fn core(&self) -> usize {
        self.0.number
    }
}

impl Drop for Seat {
    fn drop(&mut self) {
        self.0.threads.fetch_sub(1, Relaxed);
    }
}
