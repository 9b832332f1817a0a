//! Work between samples: a solve that its deadline cut off goes on until it ends or the next sample comes.

use super::transport::failed;
use fbrs_control::Session;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::{Duration, Instant};
use tokio::runtime::Handle;
use tokio::sync::oneshot;
use tonic::Status;

/// What was done for a step before its sample came.
#[derive(Clone, Copy, Default)]
pub(super) struct Preparation {
    /// Calls of [`Session::continue_solve`], which a replay must repeat.
    pub continuations: u32,
    pub time: Duration,
}

/// A session between two samples, and what has been done on it there.
pub(super) struct Preparer {
    pub session: Box<Session>,
    pub done: Preparation,
    /// Whether the last continuation panicked.
    pub has_crashed: bool,
    last_worked: Instant,
    /// Under SCHED_FIFO, how long the work may take. No other loop on the core then runs unless this one gives way.
    fifo_allowance: Option<Duration>,
}

impl Preparer {
    pub fn new(session: Box<Session>, fifo_allowance: Option<Duration>) -> Self {
        let done = Preparation::default();
        Self { session, done, has_crashed: false, last_worked: Instant::now(), fifo_allowance }
    }

    fn has_work(&self) -> bool {
        let has_time = self.fifo_allowance.is_none_or(|allowance| self.done.time < allowance);
        has_time && !self.has_crashed && self.session.has_unfinished_solve()
    }

    /// Works while `receiving` waits: on one of `threads`' blocking threads, or else on this one.
    pub async fn work_during<T>(
        self,
        receiving: impl Future<Output = T>,
        threads: Option<Handle>,
    ) -> Result<(Self, T), Status> {
        match threads {
            Some(threads) => self.work_on(&threads, receiving).await,
            None => Ok(self.work_here(receiving).await),
        }
    }

    async fn work_here<T>(mut self, receiving: impl Future<Output = T>) -> (Self, T) {
        let working = async {
            while self.has_work() {
                self.continue_solve();
                // The connection's own tasks run now, and read the socket.
                tokio::task::yield_now().await;
            }
            std::future::pending().await
        };
        let received = tokio::select! {
            biased;
            received = receiving => received,
            never = working => never,
        };
        (self, received)
    }

    async fn work_on<T>(
        mut self,
        threads: &Handle,
        receiving: impl Future<Output = T>,
    ) -> Result<(Self, T), Status> {
        // The work stops when `keep_working` is dropped, so also when the loop is ended from outside.
        let (worker_end, keep_working) = oneshot::channel::<()>();
        let working = threads.spawn_blocking(move || {
            while self.has_work() && !worker_end.is_closed() {
                self.continue_solve();
            }
            self
        });
        let received = receiving.await;
        let arrival = Instant::now();
        drop(keep_working);

        let mut preparer = working.await.map_err(failed)?;
        // The rest of the call that was under way belongs to the turnaround.
        let overrun = preparer.last_worked.saturating_duration_since(arrival);
        preparer.done.time = preparer.done.time.saturating_sub(overrun);
        Ok((preparer, received))
    }

    fn continue_solve(&mut self) {
        let started = Instant::now();
        self.has_crashed = catch_unwind(AssertUnwindSafe(|| self.session.continue_solve())).is_err();
        self.last_worked = Instant::now();
        self.done.time += self.last_worked - started;
        self.done.continuations += 1;
        if self.fifo_allowance.is_some() {
            std::thread::yield_now();
        }
    }
}
