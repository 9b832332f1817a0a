//! Refuses a loop that would not fit beside those that are running.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;
use tonic::Status;

/// The processor time of receiving one sample and sending its reply, from the load benchmark.
const TRANSPORT: Duration = Duration::from_micros(60);
/// Loads are counted in millionths of a core.
const CORE: f64 = 1e6;

/// An amount in use, and its limit.
struct Pool {
    used: AtomicUsize,
    limit: usize,
}

impl Pool {
    fn new(limit: usize) -> Self {
        Self { used: AtomicUsize::new(0), limit }
    }

    /// Fails with the amount in use.
    fn take(&self, amount: usize) -> Result<usize, usize> {
        self.used
            .fetch_update(Relaxed, Relaxed, |used| used.checked_add(amount).filter(|&sum| sum <= self.limit))
            .map(|_| amount)
    }
}

pub(crate) struct Admission {
    loops: Pool,
    memory: Pool,
    load: Pool,
}

/// One loop's share, given back when it is dropped.
pub(crate) struct Ticket {
    admission: Arc<Admission>,
    memory: usize,
    load: usize,
}

impl Admission {
    pub fn new(loops: usize, memory: usize, cores: f64) -> Arc<Self> {
        Arc::new(Self {
            loops: Pool::new(loops),
            memory: Pool::new(memory),
            load: Pool::new((cores * CORE) as usize),
        })
    }

    pub fn enter(self: &Arc<Self>) -> Result<Ticket, Status> {
        self.loops.take(1).map_err(|open| {
            Status::resource_exhausted(format!("{open} loops are open, which is the limit (--max-loops)"))
        })?;
        Ok(Ticket { admission: self.clone(), memory: 0, load: 0 })
    }

    /// The cores in use, and the cores that may be.
    pub fn cores(&self) -> (f64, f64) {
        (self.load.used.load(Relaxed) as f64 / CORE, self.load.limit as f64 / CORE)
    }

    pub fn is_idle(&self) -> bool {
        self.loops.used.load(Relaxed) == 0
    }
}

fn load(step: Duration, interval: f64) -> usize {
    ((step + TRANSPORT).as_secs_f64() / interval * CORE) as usize
}

impl Ticket {
    pub fn take_memory(&mut self, bytes: usize) -> Result<(), Status> {
        let pool = &self.admission.memory;
        self.memory = pool.take(bytes).map_err(|used| {
            let (need, free) = (bytes.div_ceil(1 << 20), (pool.limit - used) >> 20);
            Status::resource_exhausted(format!(
                "this controller could need {need} MiB, and {free} MiB are free (--max-memory)"
            ))
        })?;
        Ok(())
    }

    /// `interval` is the time between samples, in seconds.
    pub fn take_load(&mut self, step: Duration, interval: f64) -> Result<(), Status> {
        let (pool, need) = (&self.admission.load, load(step, interval));
        if need > CORE as usize && pool.limit < usize::MAX {
            let cause = format!(
                "a step takes about {:.0?} with its transport, but samples come every {interval:?} s",
                step + TRANSPORT
            );
            return Err(Status::resource_exhausted(cause));
        }
        self.load = pool.take(need.min(CORE as usize)).map_err(|used| {
            let (need, used, limit) = (need as f64 / CORE, used as f64 / CORE, pool.limit as f64 / CORE);
            Status::resource_exhausted(format!(
                "this loop needs {need:.3} of a core, and {used:.3} of {limit:.3} are in use (--max-load)"
            ))
        })?;
        Ok(())
    }

    /// Replaces the estimate with what the loop's steps really take.
    pub fn revise_load(&mut self, step: Duration, interval: f64) {
        let measured = load(step, interval).min(CORE as usize);
        self.admission
            .load
            .used
            .fetch_add(measured.wrapping_sub(std::mem::replace(&mut self.load, measured)), Relaxed);
    }
}

impl Drop for Ticket {
    fn drop(&mut self) {
        self.admission.memory.used.fetch_sub(self.memory, Relaxed);
        self.admission.load.used.fetch_sub(self.load, Relaxed);
        self.admission.loops.used.fetch_sub(1, Relaxed);
    }
}
