//! The signals that ask a command to stop: SIGTERM and Ctrl-C.

use crate::failure::{Failure, Outcome};
use std::io;
use std::pin::Pin;
use std::thread::JoinHandle;
use tokio::runtime::Runtime;

type Arrival = Pin<Box<dyn Future<Output = ()> + Send>>;

/// From its creation on, a signal is caught and no longer ends the process.
pub struct StopSignal {
    runtime: Runtime,
    arrival: Arrival,
}

/// A signal that a thread waits for, so that a busy command can ask about it between steps.
pub struct StopWatcher(JoinHandle<()>);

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
        let runtime = tokio::runtime::Builder::new_current_thread().enable_io().build().map_err(failed)?;
        let arrival = arrival(&runtime).map_err(failed)?;
        Ok(Self { runtime, arrival })
    }

    pub fn wait(self) {
        self.runtime.block_on(self.arrival);
    }

    pub fn watch(self) -> StopWatcher {
        StopWatcher(std::thread::spawn(move || self.wait()))
    }
}

impl StopWatcher {
    pub fn has_arrived(&self) -> bool {
        self.0.is_finished()
    }
}
