//! Runs a loop's I/O on the rig's own thread, and keeps its connection alive while the rig makes no call.

use super::link::{self, Address};
use crate::error::{Error, ErrorKind};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, mpsc};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};
use tokio::runtime::Runtime;

/// While the rig makes no call, the connection is tended this often, so that it answers the server's pings.
const TENDING: Duration = Duration::from_millis(200);
/// How long a look-up of a name that is still under way may hold up closing.
const SHUTDOWN: Duration = Duration::from_millis(200);

struct Engine {
    /// Absent only once the driver has been dropped.
    runtime: Option<Runtime>,
    last_driven: Instant,
}

struct Tender {
    /// Dropped to stop the thread.
    stop: mpsc::Sender<()>,
    thread: JoinHandle<()>,
}

pub(super) struct Driver {
    engine: Arc<Mutex<Engine>>,
    tender: Option<Tender>,
}

fn tend(engine: &Mutex<Engine>, stopped: &mpsc::Receiver<()>) {
    while stopped.recv_timeout(TENDING) == Err(mpsc::RecvTimeoutError::Timeout) {
        if let Ok(engine) = engine.try_lock()
            && engine.last_driven.elapsed() > TENDING
            && let Some(runtime) = &engine.runtime
        {
            // Once to read, once to answer, and once to write.
            for _ in 0..3 {
                runtime.block_on(tokio::task::yield_now());
            }
        }
    }
}

impl Driver {
    pub fn new() -> Result<Self, Error> {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
        let runtime = runtime.map_err(|error| Error {
            kind: ErrorKind::Exhausted,
            message: format!("cannot start the client: {error}"),
        })?;
        let engine = Engine { runtime: Some(runtime), last_driven: Instant::now() };
        Ok(Self { engine: Arc::new(Mutex::new(engine)), tender: None })
    }

    /// If no thread can be had, a rig that pauses is dropped by the server, and resumes at its next step.
    pub fn start_tending(&mut self) {
        let engine = self.engine.clone();
        let (stop, stopped) = mpsc::channel();
        let thread =
            std::thread::Builder::new().name("fbrs-tend".into()).spawn(move || tend(&engine, &stopped));
        self.tender = thread.ok().map(|thread| Tender { stop, thread });
    }

    fn engine(&self) -> MutexGuard<'_, Engine> {
        self.engine.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn block_on<T>(&self, work: impl Future<Output = T>) -> T {
        let mut engine = self.engine();
        let Some(runtime) = &engine.runtime else { unreachable!("only drop takes the runtime") };
        let result = runtime.block_on(work);
        engine.last_driven = Instant::now();
        result
    }

    /// `None` if `work` is not done within `limit`.
    pub fn block_for<T>(&self, limit: Duration, work: impl Future<Output = T>) -> Option<T> {
        self.block_on(async { tokio::time::timeout(limit, work).await.ok() })
    }
}

impl Drop for Driver {
    fn drop(&mut self) {
        // No thread may outlive the loop, since a host may unload this code next.
        if let Some(Tender { stop, thread }) = self.tender.take() {
            drop(stop);
            _ = thread.join();
        }
        if let Some(runtime) = self.engine().runtime.take() {
            runtime.shutdown_timeout(SHUTDOWN);
        }
    }
}

/// Makes one call to the first server that answers it.
pub(crate) fn ask<T>(
    addresses: &[Address],
    limit: Duration,
    call: impl AsyncFn(&Address) -> Result<T, Error>,
) -> Result<T, Error> {
    let (_, answer) = Driver::new()?.block_on(link::first(addresses, limit, call))?;
    Ok(answer)
}
