//! The signals that ask a command to stop: SIGTERM and Ctrl-C.

use crate::failure::{Failure, Outcome};
use std::io;
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;
use tokio::runtime::Runtime;

/// Signals this close to the first are taken for the same one, as when it is sent to a whole group of processes too.
const SAME_SIGNAL: Duration = Duration::from_secs(1);

type Arrival = Pin<Box<dyn Future<Output = ()> + Send>>;

/// From its creation on, a signal is caught and no longer ends the process.
pub struct StopSignal {
    runtime: Runtime,
    arrival: Arrival,
}

/// A signal that a thread waits for, so that a busy command can ask about it between steps.
pub struct StopWatcher(Arc<AtomicBool>);

#[cfg(unix)]
fn arrival(runtime: &Runtime) -> io::Result<Arrival> {
    use tokio::signal::unix::{SignalKind, signal};
    let _inside = runtime.enter();
    let mut terminate = signal(SignalKind::terminate())?;
    let mut interrupt = signal(SignalKind::interrupt())?;
    Ok(Box::pin(async move {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
    }))
}

#[cfg(not(unix))]
fn arrival(_: &Runtime) -> io::Result<Arrival> {
    Ok(Box::pin(async { drop(tokio::signal::ctrl_c().await) }))
}

impl StopSignal {
    pub fn listen() -> Outcome<Self> {
        let failed = |error| Failure::Run(format!("cannot listen for signals: {error}"));
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().map_err(failed)?;
        let arrival = arrival(&runtime).map_err(failed)?;
        Ok(Self { runtime, arrival })
    }

    pub fn wait(self) {
        self.runtime.block_on(self.arrival);
    }

    /// A second signal ends the process at once, since a step of an FMU may never return.
    pub fn watch(self) -> StopWatcher {
        let has_arrived = Arc::new(AtomicBool::new(false));
        let watcher = StopWatcher(has_arrived.clone());
        std::thread::spawn(move || {
            self.runtime.block_on(self.arrival);
            has_arrived.store(true, Relaxed);
            // The runtime runs meanwhile, so that it takes in any such signal now.
            self.runtime.block_on(async { tokio::time::sleep(SAME_SIGNAL).await });
            if let Ok(second) = arrival(&self.runtime) {
                self.runtime.block_on(second);
                Failure::Run("stopped by a second signal".into()).report();
                std::process::exit(1);
            }
        });
        watcher
    }
}

impl StopWatcher {
    pub fn has_arrived(&self) -> bool {
        self.0.load(Relaxed)
    }
}
