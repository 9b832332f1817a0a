//! The functions of FMI 2.0 for co-simulation. The standard says what each needs of its caller.
#![allow(non_snake_case)]

use super::logger::{Callbacks, DISCARD, ERROR, Logger, OK, WARNING};
use super::unit::{self, Unit};
use crate::boundary::{array, array_mut, c_string, present, text};
use crate::fault::{Fault, without_panic};
use std::ffi::{CStr, CString, c_char, c_int, c_uint};

/// The `fmi2Type` of this FMU.
const CO_SIMULATION: c_int = 1;

struct Instance {
    logger: Logger,
    unit: Unit,
}

type Component<'a> = Option<&'a mut Instance>;

/// Runs the body of an FMI function, which may give a warning, and returns its status.
fn call_with_warning(
    component: Component<'_>,
    work: impl FnOnce(&mut Unit) -> Result<Option<String>, Fault>,
) -> c_int {
    let Some(Instance { logger, unit }) = component else { return ERROR };
    match without_panic(|| work(unit)) {
        Ok(None) => OK,
        Ok(Some(warning)) => {
            logger.log(WARNING, &warning);
            WARNING
        }
        Err(fault) => {
            logger.log(ERROR, &fault.message);
            ERROR
        }
    }
}

fn call(component: Component<'_>, work: impl FnOnce(&mut Unit) -> Result<(), Fault>) -> c_int {
    call_with_warning(component, |unit| {
        work(unit)?;
        Ok(None)
    })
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
    _logging: c_int,
) -> Option<Box<Instance>> {
    // SAFETY: each is null or a string.
    let argument = |pointer| unsafe { text("an argument", pointer) }.ok().flatten();
    let logger =
        Logger { instance_name: c_string(argument(name).unwrap_or_default()), callbacks: *callbacks? };
    let unit = without_panic(|| {
        if kind != CO_SIMULATION {
            return Err(Fault::invalid("this FMU is for co-simulation only"));
        }
        let resources = present("the resource location", argument(resources))?;
        Unit::new(unit::folder(resources), present("the GUID", argument(guid))?)
    });
    match unit {
        Ok(unit) => Some(Box::new(Instance { logger, unit })),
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
    call_with_warning(component, |unit| Ok(unit.step(time, length)?.map(|refusal| refusal.to_string())))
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
    call(component, Unit::reset)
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

/// A getter and a setter for the variables in one field, which C sees as `$type`.
macro_rules! accessors {
    ($get:ident, $set:ident, $field:ident, $type:ty, $to_c:expr, $from_c:expr) => {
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
                let variables = &mut unit.variables.$field;
                let values = array("the list of values", values, count)?;
                let references = checked(references, count, variables.len())?;
                for (&value, &reference) in values.iter().zip(references) {
                    variables[reference as usize] = $from_c(value);
                }
                Ok(())
            })
        }
    };
}

accessors!(fmi2GetReal, fmi2SetReal, reals, f64, f64::clone, f64::from);
accessors!(fmi2GetInteger, fmi2SetInteger, integers, c_int, c_int::clone, c_int::from);
accessors!(fmi2GetBoolean, fmi2SetBoolean, booleans, c_int, c_int::clone, c_int::from);
accessors!(fmi2GetString, fmi2SetString, strings, *const c_char, CStr::as_ptr, copy_string);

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

fixed!(OK: fmi2SetDebugLogging, fmi2SetupExperiment, fmi2EnterInitializationMode);
fixed!(DISCARD: fmi2GetStatus, fmi2GetRealStatus, fmi2GetIntegerStatus, fmi2GetBooleanStatus, fmi2GetStringStatus);
fixed!(ERROR: fmi2GetFMUstate, fmi2SetFMUstate, fmi2FreeFMUstate, fmi2SerializedFMUstateSize, fmi2SerializeFMUstate);
fixed!(ERROR: fmi2DeSerializeFMUstate, fmi2GetDirectionalDerivative, fmi2SetRealInputDerivatives);
fixed!(ERROR: fmi2GetRealOutputDerivatives, fmi2CancelStep);
