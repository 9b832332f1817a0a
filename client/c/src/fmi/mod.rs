//! The functions of FMI 2.0 for co-simulation. The standard says what each needs of its caller.
#![allow(non_snake_case)]

pub mod model;
mod unit;

use crate::boundary::{Fault, array, array_mut, invalid, present, text, without_panic};
use std::ffi::{CString, c_char, c_int, c_uint, c_void};
use unit::Unit;

const OK: c_int = 0;
const WARNING: c_int = 1;
const DISCARD: c_int = 2;
const ERROR: c_int = 3;
const CO_SIMULATION: c_int = 1;

type Logger = unsafe extern "C" fn(*mut c_void, *const c_char, c_int, *const c_char, *const c_char, ...);

#[repr(C)]
#[derive(Clone, Copy)]
struct Callbacks {
    logger: Option<Logger>,
    _unused: [*const c_void; 3],
    environment: *mut c_void,
}

impl Callbacks {
    fn log(&self, name: &CString, status: c_int, message: &str) -> c_int {
        // The message is a format string, in which % and # are special.
        let format = CString::new(message.replace('\0', " ").replace('%', "%%").replace('#', "##"))
            .unwrap_or_default();
        let category = if status == ERROR { c"logStatusError" } else { c"logStatusWarning" };
        // SAFETY: the host's logger, with a format that takes no arguments.
        self.logger.inspect(|logger| unsafe {
            logger(self.environment, name.as_ptr(), status, category.as_ptr(), format.as_ptr())
        });
        status
    }
}

struct Instance {
    name: CString,
    callbacks: Callbacks,
    unit: Unit,
}

type Component<'a> = Option<&'a mut Instance>;

/// `work` may return a warning.
fn call(component: Component<'_>, work: impl FnOnce(&mut Unit) -> Result<Option<String>, Fault>) -> c_int {
    let Some(Instance { name, callbacks, unit }) = component else { return ERROR };
    match without_panic(|| work(unit)) {
        Ok(warning) => warning.map_or(OK, |warning| callbacks.log(name, WARNING, &warning)),
        Err(Fault(_, message)) => callbacks.log(name, ERROR, &message),
    }
}

/// Applies `action` to each variable that is referred to, with its place in the call.
///
/// # Safety
/// `references` is null or points to `count` of them.
unsafe fn each<T>(
    variables: &mut [T],
    references: *const c_uint,
    count: usize,
    mut action: impl FnMut(usize, &mut T),
) -> Result<Option<String>, Fault> {
    // SAFETY: the caller's promise.
    let references = unsafe { array("the list of references", references, count) }?;
    if let Some(unknown) = references.iter().find(|&&reference| reference as usize >= variables.len()) {
        return invalid(format!("there is no variable with the reference {unknown}"));
    }
    references
        .iter()
        .enumerate()
        .for_each(|(place, &reference)| action(place, &mut variables[reference as usize]));
    Ok(None)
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
    let [name, guid, resources] =
        [name, guid, resources].map(|pointer| unsafe { text("an argument", pointer) }.ok().flatten());
    let (name, callbacks) = (CString::new(name.unwrap_or_default()).ok()?, *callbacks?);
    let unit = without_panic(|| match kind {
        CO_SIMULATION => {
            Unit::new(unit::folder(present("the resource location", resources)?), present("the GUID", guid)?)
        }
        _ => invalid("this FMU is for co-simulation only"),
    });
    let unit = unit.map_err(|Fault(_, message)| callbacks.log(&name, ERROR, &message)).ok()?;
    Some(Box::new(Instance { name, callbacks, unit }))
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
    call(component, |unit| unit.open().map(|()| None))
}

#[unsafe(no_mangle)]
extern "C" fn fmi2DoStep(component: Component<'_>, time: f64, length: f64, _no_rollback: c_int) -> c_int {
    call(component, |unit| unit.step(time, length))
}

#[unsafe(no_mangle)]
extern "C" fn fmi2Terminate(component: Component<'_>) -> c_int {
    call(component, |unit| Ok(unit.control.take().and(None)))
}

#[unsafe(no_mangle)]
extern "C" fn fmi2Reset(component: Component<'_>) -> c_int {
    call(component, |unit| {
        *unit = Unit::new(unit.folder.clone(), &unit.guid)?;
        Ok(None)
    })
}

/// A getter and a setter for the variables of one type.
macro_rules! accessors {
    ($get:ident, $set:ident, $field:ident, $type:ty, $read:expr, $write:expr) => {
        #[unsafe(no_mangle)]
        unsafe extern "C" fn $get(
            component: Component<'_>,
            references: *const c_uint,
            count: usize,
            values: *mut $type,
        ) -> c_int {
            // SAFETY: both arrays hold `count` entries.
            call(component, |unit| unsafe {
                let values = array_mut("the list of values", values, count)?;
                each(&mut unit.$field, references, count, |place, variable| values[place] = $read(&*variable))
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
                let values = array("the list of values", values, count)?;
                each(&mut unit.$field, references, count, |place, variable| {
                    *variable = $write(&values[place])
                })
            })
        }
    };
}

accessors!(fmi2GetReal, fmi2SetReal, reals, f64, f64::clone, f64::clone);
accessors!(fmi2GetInteger, fmi2SetInteger, status, c_int, c_int::clone, c_int::clone);
accessors!(fmi2GetBoolean, fmi2SetBoolean, late, c_int, c_int::clone, c_int::clone);
accessors!(
    fmi2GetString,
    fmi2SetString,
    texts,
    *const c_char,
    |text: &CString| text.as_ptr(),
    |&pointer: &*const c_char| {
        if pointer.is_null() { CString::default() } else { std::ffi::CStr::from_ptr(pointer).to_owned() }
    }
);

/// Functions that every FMU must export, and that have nothing to do here or are not among its capabilities.
/// The C calling convention lets them leave out the arguments that they ignore.
macro_rules! fixed {
    ($status:ident: $($name:ident),*) => {$(
        #[unsafe(no_mangle)]
        extern "C" fn $name(component: Component<'_>) -> c_int {
            component.map_or(ERROR, |_| $status)
        }
    )*};
}

fixed!(OK: fmi2SetDebugLogging, fmi2SetupExperiment, fmi2EnterInitializationMode);
fixed!(DISCARD: fmi2GetStatus, fmi2GetRealStatus, fmi2GetIntegerStatus, fmi2GetBooleanStatus, fmi2GetStringStatus);
fixed!(ERROR: fmi2GetFMUstate, fmi2SetFMUstate, fmi2FreeFMUstate, fmi2SerializedFMUstateSize, fmi2SerializeFMUstate);
fixed!(ERROR: fmi2DeSerializeFMUstate, fmi2GetDirectionalDerivative, fmi2SetRealInputDerivatives);
fixed!(ERROR: fmi2GetRealOutputDerivatives, fmi2CancelStep);
