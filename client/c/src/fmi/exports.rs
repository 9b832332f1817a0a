//! The functions of FMI 2.0 for co-simulation. The standard says what each needs of its caller.
#![allow(non_snake_case)]

use super::location::folder;
use super::logger::{Callbacks, DISCARD, ERROR, Logger, OK, WARNING};
use super::unit::Unit;
use super::variables::{real_parameter, string_parameter};
use crate::boundary::{array, array_mut, c_string, present, text};
use crate::fault::{Fault, without_panic};
use std::ffi::{CStr, CString, c_char, c_int, c_uint};

/// The `fmi2Type` of this FMU.
const CO_SIMULATION: c_int = 1;

struct Instance {
    logger: Logger,
    unit: Unit,
    /// The field that the last sample was refused for. A refusal that lasts is logged only when it begins.
    refused: Option<String>,
}

type Component<'a> = Option<&'a mut Instance>;

/// Runs the body of an FMI function, and logs its fault.
fn call_for_status(
    component: Component<'_>,
    work: impl FnOnce(&mut Instance) -> Result<c_int, Fault>,
) -> c_int {
    let Some(instance) = component else { return ERROR };
    without_panic(|| work(instance)).unwrap_or_else(|fault| {
        instance.logger.log(ERROR, &fault.message);
        ERROR
    })
}

fn call(component: Component<'_>, work: impl FnOnce(&mut Unit) -> Result<(), Fault>) -> c_int {
    call_for_status(component, |instance| work(&mut instance.unit).map(|()| OK))
}

#[unsafe(no_mangle)]
extern "C" fn fmi2GetTypesPlatform() -> *const c_char {
    c"default".as_ptr()
}

#[unsafe(no_mangle)]
extern "C" fn fmi2GetVersion() -> *const c_char {
    c"2.0".as_ptr()
}

#[unsafe(no_mangle)]
unsafe extern "C" fn fmi2Instantiate(
    name: *const c_char,
    kind: c_int,
    guid: *const c_char,
    resources: *const c_char,
    callbacks: Option<&Callbacks>,
    _visible: c_int,
    logging: c_int,
) -> Option<Box<Instance>> {
    // SAFETY: each is null or a string.
    let argument = |pointer| unsafe { text("an argument", pointer) }.ok().flatten();
    let logger = Logger::new(c_string(argument(name).unwrap_or_default()), *callbacks?, logging != 0);
    let unit = without_panic(|| {
        if kind != CO_SIMULATION {
            return Err(Fault::invalid("this FMU is for co-simulation only"));
        }
        let resources = present("the resource location", argument(resources))?;
        Unit::new(folder(resources, cfg!(windows)), present("the GUID", argument(guid))?)
    });
    match unit {
        Ok(unit) => Some(Box::new(Instance { logger, unit, refused: None })),
        Err(fault) => {
            logger.log(ERROR, &fault.message);
            None
        }
    }
}

#[unsafe(no_mangle)]
extern "C" fn fmi2FreeInstance(instance: Option<Box<Instance>>) {
    _ = without_panic(|| {
        drop(instance);
        Ok(())
    });
}

#[unsafe(no_mangle)]
extern "C" fn fmi2ExitInitializationMode(component: Component<'_>) -> c_int {
    call(component, Unit::open)
}

#[unsafe(no_mangle)]
extern "C" fn fmi2DoStep(component: Component<'_>, time: f64, length: f64, _no_rollback: c_int) -> c_int {
    call_for_status(component, |Instance { logger, unit, refused }| {
        let Some(step) = unit.step(time, length)? else { return Ok(OK) };
        let Some(refusal) = step.refusals.first() else {
            // A step with no reply does not show that the refusal is over.
            if !step.late {
                *refused = None;
            }
            return Ok(OK);
        };
        if refused.replace(refusal.field.clone()).as_ref() != Some(&refusal.field) {
            logger.log(WARNING, &refusal.to_string());
        }
        Ok(WARNING)
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn fmi2SetDebugLogging(
    component: Component<'_>,
    is_on: c_int,
    count: usize,
    categories: *const *const c_char,
) -> c_int {
    // SAFETY: the array holds `count` entries, and each is null or a string.
    call_for_status(component, |instance| unsafe {
        let categories = array("the list of categories", categories, count)?;
        let categories: Vec<_> = categories.iter().map(|&category| copy_string(category)).collect();
        instance.logger.switch(is_on != 0, &categories)?;
        // So that a refusal which began unseen is told.
        instance.refused = None;
        Ok(OK)
    })
}

#[unsafe(no_mangle)]
extern "C" fn fmi2Terminate(component: Component<'_>) -> c_int {
    call(component, |unit| {
        unit.close();
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn fmi2Reset(component: Component<'_>) -> c_int {
    call_for_status(component, |instance| {
        instance.unit.reset()?;
        instance.refused = None;
        Ok(OK)
    })
}

/// The value references of a call. All are checked first, so that a call that fails has changed nothing.
///
/// # Safety
/// `references` is null or points to `count` of them.
unsafe fn checked<'a>(
    references: *const c_uint,
    count: usize,
    variables: usize,
) -> Result<&'a [c_uint], Fault> {
    // SAFETY: the caller's promise.
    let references = unsafe { array("the list of references", references, count) }?;
    match references.iter().find(|&&reference| reference as usize >= variables) {
        Some(unknown) => Err(Fault::invalid(format!("there is no variable with the reference {unknown}"))),
        None => Ok(references),
    }
}

/// # Safety
/// `pointer` is null or points to a terminated string.
unsafe fn copy_string(pointer: *const c_char) -> CString {
    if pointer.is_null() {
        return CString::default();
    }
    // SAFETY: the caller's promise.
    unsafe { CStr::from_ptr(pointer) }.to_owned()
}

fn too_late(parameter: &str) -> Fault {
    Fault::invalid(format!("{parameter} is fixed once the FMU has been initialised"))
}

/// A getter and a setter for the variables in one field, which C sees as `$type`. `$parameter` gives the name of a
/// reference that is a parameter's.
macro_rules! accessors {
    ($get:ident, $set:ident, $field:ident, $type:ty, $to_c:expr, $from_c:expr, $parameter:expr) => {
        #[unsafe(no_mangle)]
        unsafe extern "C" fn $get(
            component: Component<'_>,
            references: *const c_uint,
            count: usize,
            values: *mut $type,
        ) -> c_int {
            // SAFETY: both arrays hold `count` entries.
            call(component, |unit| unsafe {
                let variables = &unit.variables.$field;
                let values = array_mut("the list of values", values, count)?;
                let references = checked(references, count, variables.len())?;
                for (value, &reference) in values.iter_mut().zip(references) {
                    *value = $to_c(&variables[reference as usize]);
                }
                Ok(())
            })
        }

        #[unsafe(no_mangle)]
        unsafe extern "C" fn $set(
            component: Component<'_>,
            references: *const c_uint,
            count: usize,
            values: *const $type,
        ) -> c_int {
            // SAFETY: both arrays hold `count` entries, and each text among them is null or a string.
            call(component, |unit| unsafe {
                let is_open = unit.is_open();
                let variables = &mut unit.variables.$field;
                let values = array("the list of values", values, count)?;
                let references = checked(references, count, variables.len())?;
                for (&value, &reference) in values.iter().zip(references) {
                    if is_open
                        && let Some(name) = $parameter(reference as usize)
                        && variables[reference as usize] != $from_c(value)
                    {
                        return Err(too_late(name));
                    }
                }
                for (&value, &reference) in values.iter().zip(references) {
                    variables[reference as usize] = $from_c(value);
                }
                Ok(())
            })
        }
    };
}

accessors!(fmi2GetReal, fmi2SetReal, reals, f64, f64::clone, f64::from, real_parameter);
accessors!(fmi2GetInteger, fmi2SetInteger, integers, c_int, c_int::clone, c_int::from, |_| None);
accessors!(fmi2GetBoolean, fmi2SetBoolean, booleans, c_int, c_int::clone, c_int::from, |_| None);
accessors!(fmi2GetString, fmi2SetString, strings, *const c_char, CStr::as_ptr, copy_string, string_parameter);

/// Functions that every FMU must export, and that have nothing to do here or are not among its capabilities.
/// The C calling convention lets them leave out the arguments that they ignore.
macro_rules! fixed {
    ($status:ident: $($name:ident),*) => {$(
        #[unsafe(no_mangle)]
        extern "C" fn $name(component: Component<'_>) -> c_int {
            match component {
                Some(_) => $status,
                None => ERROR,
            }
        }
    )*};
}

fixed!(OK: fmi2SetupExperiment, fmi2EnterInitializationMode);
fixed!(DISCARD: fmi2GetStatus, fmi2GetRealStatus, fmi2GetIntegerStatus, fmi2GetBooleanStatus, fmi2GetStringStatus);
fixed!(ERROR: fmi2GetFMUstate, fmi2SetFMUstate, fmi2FreeFMUstate, fmi2SerializedFMUstateSize, fmi2SerializeFMUstate);
fixed!(ERROR: fmi2DeSerializeFMUstate, fmi2GetDirectionalDerivative, fmi2SetRealInputDerivatives);
fixed!(ERROR: fmi2GetRealOutputDerivatives, fmi2CancelStep);
