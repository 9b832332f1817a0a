//! Makes a campaign's runs on several threads, and then times the slowest alone.

use crate::campaign::Campaign;
use crate::checks::Kind;
use crate::error::Error;
use crate::ledger::{Ledger, RunSet};
use crate::plan::Plan;
use crate::record::{Record, Timed};
use crate::tally::Tally;
use crate::{timing, trial};
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Mutex, MutexGuard, PoisonError, RwLock};
use std::thread::{self, Builder};
use std::time::{Duration, Instant};

const WATCH_INTERVAL: Duration = Duration::from_millis(50);
/// As a program's first thread has it, which an FMU may count on.
const STACK_BYTES: usize = 8 << 20;
/// The search for the slowest step adds about this share to a campaign's time.
const TIMING_SHARE: f64 = 0.1;
/// Until the search has taken this long, a run that it has begun to time gets all of its repeats.
const LEAST_TIMING: Duration = Duration::from_secs(2);

/// How far a campaign has come.
#[derive(Clone, Copy, Debug)]
#[allow(missing_docs)]
pub struct Progress {
    pub runs: u64,
    pub planned: u64,
    pub failed: u64,
}

struct Crew<'a> {
    campaign: &'a Campaign,
    plan: &'a Plan,
    done: RunSet,
    /// The next place among the shard's runs.
    next: AtomicU64,
    ledger: Mutex<Ledger>,
    /// Each run shares it, and one that is timed alone has it to itself.
    machine: RwLock<()>,
    is_stopped: AtomicBool,
}

/// `watch` is called on this thread, many times a second. If it breaks, the outcome is that of the runs which have ended.
pub fn run(
    campaign: &Campaign,
    plan: &Plan,
    watch: &mut dyn FnMut(Progress) -> ControlFlow<()>,
) -> Result<Tally, Error> {
    plan.check()?;
    let (ledger, done) = Ledger::open(campaign, plan)?;
    let crew = Crew {
        campaign,
        plan,
        done,
        next: AtomicU64::new(0),
        ledger: Mutex::new(ledger),
        machine: RwLock::new(()),
        is_stopped: AtomicBool::new(false),
    };
    let (sender, ending) = mpsc::channel();
    thread::scope(|scope| {
        let crew = &crew;
        Builder::new()
            .stack_size(STACK_BYTES)
            .spawn_scoped(scope, move || sender.send(crew.lead()))
            .map_err(no_thread)?;
        loop {
            if watch(crew.progress()).is_break() {
                crew.is_stopped.store(true, Relaxed);
            }
            match ending.recv_timeout(WATCH_INTERVAL) {
                Ok(outcome) => return outcome,
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(Error::System("a thread has crashed".into()));
                }
            }
        }
    })?;
    Ok(crew.ledger.into_inner().unwrap_or_else(PoisonError::into_inner).tally)
}

fn no_thread(error: std::io::Error) -> Error {
    Error::System(format!("cannot start a thread: {error}"))
}

impl Crew<'_> {
    fn ledger(&self) -> MutexGuard<'_, Ledger> {
        self.ledger.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn is_stopped(&self) -> bool {
        self.is_stopped.load(Relaxed)
    }

    fn planned(&self) -> u64 {
        self.plan.shard.share_of(self.plan.runs)
    }

    fn progress(&self) -> Progress {
        let tally = &self.ledger().tally;
        Progress { runs: tally.runs, planned: self.planned(), failed: tally.failed }
    }

    fn jobs(&self) -> usize {
        if self.campaign.allows_one_run_at_a_time() {
            return 1;
        }
        let cores = thread::available_parallelism().map_or(1, usize::from);
        self.plan.jobs.unwrap_or(cores).min(self.planned() as usize)
    }

    fn lead(&self) -> Result<(), Error> {
        let started = Instant::now();
        thread::scope(|scope| {
            let mut helpers = Vec::new();
            for _ in 1..self.jobs() {
                // With fewer threads it only takes longer.
                helpers.extend(Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, || self.work()));
            }
            self.work()?;
            helpers
                .into_iter()
                .try_for_each(|helper| helper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
        })?;
        self.find_slowest(started.elapsed().mul_f64(TIMING_SHARE))
    }

    fn work(&self) -> Result<(), Error> {
        loop {
            let place = self.next.fetch_add(1, Relaxed);
            if place >= self.planned() || self.is_stopped() {
                return Ok(());
            }
            let run = self.plan.shard.run(place);
            if !self.done.contains(run)
                && let Some(record) = self.make(run)
                && let Err(error) = self.ledger().add(self.campaign, record)
            {
                self.is_stopped.store(true, Relaxed);
                return Err(error);
            }
        }
    }

    /// `None` if the campaign is stopped first.
    fn make(&self, run: u64) -> Option<Record> {
        let sharing = self.machine.read();
        let mut record = trial::run(self.campaign, run, &mut |_, _| {
            if self.is_stopped() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        })?;
        drop(sharing);

        let limit = self.campaign.checks.last()?.limit;
        if record.slowest().seconds > limit {
            let _alone = self.machine.write();
            let is_met = |seconds| seconds <= limit;
            record.set_slowest(timing::alone(self.campaign, record.slowest(), is_met, || self.is_stopped())?);
        }
        Some(record)
    }

    /// The run with the most iterations, which no disturbance can hide, and then those that seemed slowest.
    fn suspects(&self) -> Vec<Timed> {
        let tally = &self.ledger().tally;
        let mut checks = self.campaign.checks.iter().zip(&tally.checks);
        let iterations = checks.find(|(check, _)| check.kind == Kind::Iterations);
        let busiest = iterations.and_then(|(_, tally)| tally.slowest_of_worst_run);
        busiest.into_iter().chain(tally.slow.iter().copied()).collect()
    }

    fn find_slowest(&self, allowed: Duration) -> Result<(), Error> {
        let started = Instant::now();
        for (i, suspect) in self.suspects().into_iter().enumerate() {
            let known = self.ledger().tally.slowest.map_or(0.0, |slowest| slowest.seconds);
            // The first of each kind is timed whatever that takes.
            if suspect.seconds <= known || (i > 1 && started.elapsed() > allowed) {
                continue;
            }
            let is_enough = |seconds| seconds <= known || started.elapsed() > allowed.max(LEAST_TIMING);
            match timing::alone(self.campaign, suspect, is_enough, || self.is_stopped()) {
                Some(timed) if timed.seconds > known => self.ledger().add_slowest(timed)?,
                _ => {}
            }
        }
        Ok(())
    }
}
