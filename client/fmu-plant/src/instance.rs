//! One instance of an FMU, whose functions are called in the order that the standard allows.

// This is FMI's C interface.
#![allow(unsafe_code)]

use crate::error::Error;
use crate::fmu::Fmu;
use crate::library::{Component, Library, Status};
use crate::log::Log;
use std::ffi::CString;
use std::mem::ManuallyDrop;
use std::sync::Arc;

const CO_SIMULATION: i32 = 1;
const FALSE: i32 = 0;
const TRUE: i32 = 1;
/// By their numbers. The first two are successes.
const STATUSES: [&str; 6] = ["OK", "Warning", "Discard", "Error", "Fatal", "Pending"];
const FATAL: Status = 4;

/// Variables, and a value for each.
#[derive(Default)]
pub(crate) struct Reals {
    references: Vec<u32>,
    values: Vec<f64>,
}

impl Reals {
    pub fn push(&mut self, reference: u32, value: f64) {
        self.references.push(reference);
        self.values.push(value);
    }

    pub fn values(&self) -> &[f64] {
        &self.values
    }

    pub fn values_mut(&mut self) -> &mut [f64] {
        &mut self.values
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Phase {
    Starting,
    Stepping,
    /// It may only be freed.
    Failed,
    /// Nothing in its library may be called again, so its memory is lost.
    Fatal,
}

pub(crate) struct Instance {
    component: Component,
    phase: Phase,
    library: ManuallyDrop<Library>,
    log: Log,
    /// Some FMUs keep the pointers that they were given.
    _texts: [CString; 3],
    fmu: Arc<Fmu>,
}

// SAFETY: FMI lets an instance be called from any thread, one call at a time, which `&mut self` ensures.
unsafe impl Send for Instance {}

impl Instance {
    pub fn new(fmu: &Arc<Fmu>) -> Result<Self, Error> {
        let texts = [&fmu.model.identifier, &fmu.model.guid, &fmu.resources_uri()];
        let texts = texts.map(|text| CString::new(text.as_str()).unwrap_or_default());
        let [name, guid, resources] = texts.each_ref().map(|text| text.as_ptr());
        let library = fmu.borrow_library()?;
        let mut log = Log::new();
        // SAFETY: the texts and the callbacks outlive the instance.
        let component = unsafe {
            (library.instantiate)(name, CO_SIMULATION, guid, resources, log.callbacks(), FALSE, FALSE)
        };
        if component.is_null() {
            fmu.return_library(library, false);
            return Err(with_log("fmi2Instantiate failed".into(), &mut log));
        }
        let library = ManuallyDrop::new(library);
        Ok(Self { component, phase: Phase::Starting, library, log, _texts: texts, fmu: fmu.clone() })
    }

    /// At time 0, with these start values and inputs.
    pub fn initialise(&mut self, start_values: &Reals, inputs: &Reals) -> Result<(), Error> {
        // SAFETY: here and below, the component is live and has had no failure.
        let status = unsafe { (self.library.setup_experiment)(self.component, FALSE, 0.0, 0.0, FALSE, 0.0) };
        self.check("fmi2SetupExperiment", status)?;
        self.set(start_values)?;
        // SAFETY: as above.
        let status = unsafe { (self.library.enter_initialization_mode)(self.component) };
        self.check("fmi2EnterInitializationMode", status)?;
        self.set(inputs)?;
        // SAFETY: as above.
        let status = unsafe { (self.library.exit_initialization_mode)(self.component) };
        self.check("fmi2ExitInitializationMode", status)?;
        self.phase = Phase::Stepping;
        Ok(())
    }

    /// Moves on from `time`, with these inputs held.
    pub fn step(&mut self, inputs: &Reals, time: f64, seconds: f64) -> Result<(), Error> {
        self.set(inputs)?;
        // SAFETY: the component is live, and a caller stops at the first failure.
        let status = unsafe { (self.library.do_step)(self.component, time, seconds, TRUE) };
        self.check("fmi2DoStep", status)
    }

    pub fn get(&mut self, reals: &mut Reals) -> Result<(), Error> {
        let Reals { references, values } = reals;
        // SAFETY: the component is live, and the two lists are of one length.
        let status = unsafe {
            (self.library.get_real)(self.component, references.as_ptr(), values.len(), values.as_mut_ptr())
        };
        self.check("fmi2GetReal", status)
    }

    fn set(&mut self, reals: &Reals) -> Result<(), Error> {
        let Reals { references, values } = reals;
        if values.is_empty() {
            return Ok(());
        }
        // SAFETY: the component is live, and the two lists are of one length.
        let status = unsafe {
            (self.library.set_real)(self.component, references.as_ptr(), values.len(), values.as_ptr())
        };
        self.check("fmi2SetReal", status)
    }

    fn check(&mut self, function: &str, status: Status) -> Result<(), Error> {
        if matches!(status, 0 | 1) {
            self.log.take();
            return Ok(());
        }
        self.phase = if status == FATAL { Phase::Fatal } else { Phase::Failed };
        let name = STATUSES.get(status as usize).unwrap_or(&"Status of no known kind");
        Err(with_log(format!("{function} gave fmi2{name}"), &mut self.log))
    }
}

fn with_log(cause: String, log: &mut Log) -> Error {
    let logged = log.take();
    Error::Call(if logged.is_empty() { cause } else { format!("{cause}: {logged}") })
}

impl Drop for Instance {
    fn drop(&mut self) {
        let is_spoilt = self.phase == Phase::Fatal;
        // SAFETY: the component is live, and neither it nor the field `library` is used again.
        let library = unsafe {
            if self.phase == Phase::Stepping {
                (self.library.terminate)(self.component);
            }
            if !is_spoilt {
                (self.library.free_instance)(self.component);
            }
            ManuallyDrop::take(&mut self.library)
        };
        self.fmu.return_library(library, is_spoilt);
    }
}
