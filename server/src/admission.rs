//! Refuses a loop that would not fit beside those that are running.

use crate::spare::Spare;
use fbrs_control::Rejection;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

/// The processor time of receiving one sample and sending its reply, from the load benchmark.
pub(crate) const TRANSPORT: Duration = Duration::from_micros(60);
/// Loads are counted in millionths of a core.
const CORE: f64 = 1e6;

/// An Open up to this size takes no more memory than its connection does anyway.
pub(crate) const SMALL_OPEN_BYTES: usize = 64 << 10;
/// A larger one is held twice: as it came, and decoded.
const COPIES_OF_OPEN: usize = 2;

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
    fn take(&self, amount: usize) -> Result<(), usize> {
        let within_limit = |used: usize| used.checked_add(amount).filter(|&sum| sum <= self.limit);
        self.used.fetch_update(Relaxed, Relaxed, within_limit)?;
        Ok(())
    }

    fn give_back(&self, amount: usize) {
        self.used.fetch_sub(amount, Relaxed);
    }
}

/// Processor time, in cores.
#[derive(Clone, Copy)]
pub(crate) struct Load {
    pub used: f64,
    pub capacity: f64,
}

pub(crate) struct Admission {
    loops: Pool,
    memory: Pool,
    load: Pool,
    spare: Spare,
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
            spare: Spare::new(Instant::now()),
        })
    }

    pub fn enter(self: &Arc<Self>) -> Result<Ticket, Rejection> {
        self.loops.take(1).map_err(|open| {
            Rejection::exhausted(format!("{open} loops are open, which is the limit (--max-loops)"))
        })?;
        Ok(Ticket { admission: self.clone(), memory: 0, load: 0 })
    }

    pub fn load(&self) -> Load {
        Load {
            used: cores(self.load.used.load(Relaxed)) + self.spare.used(),
            capacity: cores(self.load.limit),
        }
    }

    /// Brings the load of the loops that run faster than they declared up to date.
    pub fn measure(&self, now: Instant) {
        self.spare.measure(now);
    }

    pub fn is_idle(&self) -> bool {
        self.loops.used.load(Relaxed) == 0
    }
}

fn cores(millionths: usize) -> f64 {
    millionths as f64 / CORE
}

/// In millionths of a core. `interval` is the time between samples, in seconds.
fn loop_load(step: Duration, interval: f64) -> usize {
    ((step + TRANSPORT).as_secs_f64() / interval * CORE) as usize
}

impl Ticket {
    /// Raises its share to at least `bytes`.
    pub fn take_memory(&mut self, bytes: usize) -> Result<(), Rejection> {
        let pool = &self.admission.memory;
        if let Err(used) = pool.take(bytes.saturating_sub(self.memory)) {
            let need = bytes.div_ceil(1 << 20);
            let free = pool.limit.saturating_sub(used - self.memory) >> 20;
            let cause =
                format!("this controller could need {need} MiB, and {free} MiB are free (--max-memory)");
            return Err(Rejection::exhausted(cause));
        }
        self.memory = self.memory.max(bytes);
        Ok(())
    }

    /// Follows a change of limits or models, even past the limit. Refusing it would leave a plant without them.
    pub fn revise_memory(&mut self, bytes: usize) {
        self.admission.memory.used.fetch_add(bytes.wrapping_sub(self.memory), Relaxed);
        self.memory = bytes;
    }

    pub fn take_load(&mut self, step: Duration, interval: f64) -> Result<(), Rejection> {
        let pool = &self.admission.load;
        let need = loop_load(step, interval);
        let is_limited = pool.limit < usize::MAX;
        if need > CORE as usize && is_limited {
            let cost = step + TRANSPORT;
            let cause = format!(
                "a step takes about {cost:.0?} with its transport, but samples come every {interval:?} s"
            );
            return Err(Rejection::exhausted(cause));
        }
        // A loop has one thread, so it cannot use more than a core.
        let need = need.min(CORE as usize);
        if let Err(used) = pool.take(need) {
            let [need, used, limit] = [need, used, pool.limit].map(cores);
            let cause = format!(
                "this loop needs {need:.3} of a core, and {used:.3} of {limit:.3} are in use (--max-load)"
            );
            return Err(Rejection::exhausted(cause));
        }
        self.load = need;
        Ok(())
    }

    /// Replaces the estimate with what the loop's steps really take, even past the limit.
    pub fn revise_load(&mut self, step: Duration, interval: f64) {
        let measured = loop_load(step, interval).min(CORE as usize);
        // One wrapping sum, so that no other loop sees the load without either figure.
        self.admission.load.used.fetch_add(measured.wrapping_sub(self.load), Relaxed);
        self.load = measured;
    }

    /// Counts a step beyond the loop's own load, and returns how long the loop should wait before another.
    pub fn book_spare(&self, work: Duration, now: Instant) -> Duration {
        let Admission { load, spare, .. } = &*self.admission;
        spare.book(work, cores(load.limit.saturating_sub(load.used.load(Relaxed))), now)
    }
}

impl Drop for Ticket {
    fn drop(&mut self) {
        self.admission.memory.give_back(self.memory);
        self.admission.load.give_back(self.load);
        self.admission.loops.give_back(1);
    }
}

/// The memory of an Open, from its first byte to the end of its stream, whose buffer keeps its size. It is used on one
/// thread.
pub(crate) struct Transit {
    admission: Arc<Admission>,
    received: AtomicUsize,
    held: AtomicUsize,
    has_ended: AtomicBool,
}

impl Transit {
    pub fn new(admission: Arc<Admission>) -> Arc<Self> {
        Arc::new(Self { admission, received: 0.into(), held: 0.into(), has_ended: false.into() })
    }

    pub fn add(&self, bytes: usize) -> Result<(), Rejection> {
        if self.has_ended.load(Relaxed) {
            return Ok(());
        }
        let received = self.received.fetch_add(bytes, Relaxed) + bytes;
        let more = COPIES_OF_OPEN * bytes.min(received.saturating_sub(SMALL_OPEN_BYTES));
        if more > 0 && self.admission.memory.take(more).is_err() {
            let cause = format!("there is no room for an Open of over {} KiB (--max-memory)", received >> 10);
            return Err(Rejection::exhausted(cause));
        }
        self.held.fetch_add(more, Relaxed);
        Ok(())
    }

    /// Later bytes are those of samples.
    pub fn end(&self) {
        self.has_ended.store(true, Relaxed);
    }
}

impl Drop for Transit {
    fn drop(&mut self) {
        self.admission.memory.give_back(self.held.load(Relaxed));
    }
}
