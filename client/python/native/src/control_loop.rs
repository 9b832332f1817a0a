//! A loop that waits without the GIL, and stops waiting for a signal.

use crate::error::{ClosedError, InvalidError, Raised, exception};
use crate::options::{Settings, duration};
use crate::results::{Snapshot, State, Step};
use crate::sample::Extras;
use crate::solver::Overrides;
use crate::{arrays, keys};
use fbrs_client::{Options, Sample};
use pyo3::prelude::*;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Mutex, MutexGuard, PoisonError, TryLockError};

#[pyclass(frozen, module = "fbrs._native")]
pub struct Loop {
    /// Locked for the whole of a step, and never waited for: a signal handler may call in during that step.
    control: Mutex<Option<fbrs_client::Loop>>,
    snapshot: Mutex<Snapshot>,
    closed: AtomicBool,
    /// Whether the next step may end a latched trip. Any thread can ask for that while another waits in a step.
    reset: AtomicBool,
    /// The process whose connection the loop uses, if it has one.
    process: Option<u32>,
    #[pyo3(get)]
    initial_input: Vec<f64>,
    measurements: usize,
    references: usize,
    disturbances: usize,
}

/// Runs Python's signal handlers. The one for Ctrl-C raises `KeyboardInterrupt`.
pub fn check_signals() -> PyResult<()> {
    // An interpreter that is shutting down has none to run.
    Python::try_attach(|py| py.check_signals()).unwrap_or(Ok(()))
}

fn closed() -> PyErr {
    ClosedError::new_err("the loop is closed")
}

impl Loop {
    fn new(control: fbrs_client::Loop, process: Option<u32>) -> Self {
        let description = control.description();
        Self {
            measurements: description.measurements.len(),
            references: description.references.len(),
            disturbances: description.disturbances.len(),
            initial_input: control.input().to_vec(),
            snapshot: Mutex::new(Snapshot::of(&control)),
            control: Mutex::new(Some(control)),
            closed: AtomicBool::new(false),
            reset: AtomicBool::new(false),
            process,
        }
    }

    /// `None` while a step is under way.
    fn control(&self) -> Option<MutexGuard<'_, Option<fbrs_client::Loop>>> {
        match self.control.try_lock() {
            Ok(control) => Some(control),
            Err(TryLockError::Poisoned(poisoned)) => Some(poisoned.into_inner()),
            Err(TryLockError::WouldBlock) => None,
        }
    }

    fn snapshot(&self) -> MutexGuard<'_, Snapshot> {
        self.snapshot.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn check_open(&self) -> PyResult<()> {
        if self.closed.load(SeqCst) { Err(closed()) } else { Ok(()) }
    }

    /// A forked child shares the connection with its parent, and has none of the loop's threads.
    fn is_inherited(&self) -> bool {
        self.process.is_some_and(|process| process != std::process::id())
    }

    fn run(&self, sample: Sample) -> PyResult<fbrs_client::Step> {
        if self.is_inherited() {
            return Err(ClosedError::new_err(
                "the loop belongs to the parent process: open another after a fork",
            ));
        }
        let Some(mut control) = self.control() else {
            return Err(InvalidError::new_err(
                "another step of this loop is under way: use it from one thread at a time",
            ));
        };
        let control = control.as_mut().ok_or_else(closed)?;
        if self.reset.swap(false, SeqCst) {
            control.reset_trip();
        }
        let mut check = || {
            check_signals()?;
            self.check_open()
        };
        let step = control.step_interruptibly(sample, &mut check);
        self.snapshot().update(control);
        step
    }

    /// Ends the stream of a closed loop. If a step is under way, that step does so when it ends.
    fn release_if_closed(&self) {
        if !self.closed.load(SeqCst) {
            return;
        }
        let control = self.control().and_then(|mut control| control.take());
        if self.is_inherited() {
            std::mem::forget(control);
        } else {
            drop(control);
        }
    }
}

#[pymethods]
impl Loop {
    #[staticmethod]
    fn remote(
        py: Python<'_>,
        controller: &Bound<'_, PyAny>,
        solver: Overrides,
        settings: Settings,
    ) -> PyResult<Self> {
        let controller = solver.add_to(keys::controller(controller)?)?;
        let options = Options::from(settings);
        let opened =
            py.detach(|| options.open_interruptibly(controller, &mut || check_signals().map_err(Raised)));
        let control = opened.map_err(|Raised(error)| error)?;
        Ok(Self::new(control, Some(std::process::id())))
    }

    #[staticmethod]
    fn local(py: Python<'_>, controller: &Bound<'_, PyAny>, solver: Overrides) -> PyResult<Self> {
        let controller = solver.add_to(keys::controller(controller)?)?;
        let control = py.detach(|| fbrs_client::Loop::local(controller)).map_err(exception)?;
        Ok(Self::new(control, None))
    }

    fn state(&self) -> State {
        self.snapshot().state()
    }

    /// Returns the step, and its input once more as a list that the user cannot change.
    fn step<'py>(
        &self,
        measurement: &Bound<'py, PyAny>,
        reference: &Bound<'py, PyAny>,
        disturbance: &Bound<'py, PyAny>,
        applied: Vec<f64>,
        budget: Option<f64>,
        extras: Option<Extras>,
    ) -> PyResult<(Step<'py>, Vec<f64>)> {
        self.check_open()?;
        // A rig whose sensor has given it nothing gets a refusal and a fallback.
        let measured = if measurement.is_none() {
            Vec::new()
        } else {
            arrays::vector("measurement", measurement, self.measurements)?
        };
        let mut sample = Sample::new(&measured)
            .reference(&arrays::series("reference", reference, self.references)?)
            .disturbance(&arrays::series("disturbance", disturbance, self.disturbances)?)
            .applied(&applied);
        if let Some(seconds) = budget {
            sample = sample.budget(duration(seconds));
        }
        if let Some(extras) = extras {
            sample = extras.add_to(sample);
        }
        let py = measurement.py();
        let step = py.detach(|| {
            let step = self.run(sample);
            self.release_if_closed();
            step
        })?;
        Ok((Step::new(py, &step)?, step.input))
    }

    fn reset_trip(&self) -> PyResult<()> {
        self.check_open()?;
        self.reset.store(true, SeqCst);
        Ok(())
    }

    fn close(&self, py: Python<'_>) {
        self.closed.store(true, SeqCst);
        py.detach(|| self.release_if_closed());
    }
}
