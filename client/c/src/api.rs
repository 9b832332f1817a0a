//! The functions of `include/fbrs.h`, which says what each needs of its caller.

use crate::boundary::{
    Fault, array, array_mut, invalid, options, present, read, source_number, text, without_panic,
};
use fbrs_client::{Controller, Loop, Sample, Signal};
use std::cell::RefCell;
use std::ffi::{CString, c_char, c_int};
use std::time::Duration;

const REFUSED: c_int = 1;

thread_local!(static LAST_ERROR: RefCell<CString> = RefCell::default());

#[repr(C)]
struct Options {
    size: usize,
    servers: *const c_char,
    controller_name: *const c_char,
    controller_file: *const c_char,
    token: *const c_char,
    tls: [*const c_char; 4],
}

#[repr(C)]
#[derive(Clone, Copy)]
struct Values(*const f64, usize);

#[repr(C)]
struct RawSample {
    size: usize,
    measurement: Values,
    reference: Values,
    disturbance: Values,
    input_reference: Values,
    applied: Values,
    missing: *const u32,
    missing_count: usize,
}

#[repr(C)]
struct Outcome {
    size: usize,
    source: i32,
    late: i32,
    connected: i32,
    iterations: u32,
    residual: f64,
    slack: f64,
    seconds: [f64; 3],
}

fn remember(message: &str) {
    _ = LAST_ERROR
        .try_with(|last| last.replace(CString::new(message.replace('\0', " ")).unwrap_or_default()));
}

fn call(work: impl FnOnce() -> Result<(), Fault>) -> c_int {
    without_panic(work).map_or_else(|Fault(code, message)| (remember(&message), code).1, |()| 0)
}

fn sized<T>(name: &str, size: usize) -> Result<(), Fault> {
    if size >= size_of::<T>() {
        Ok(())
    } else {
        invalid(format!("{name}.size is {size}: start it from its _INIT macro"))
    }
}

fn open_loop<T>(control: Option<T>) -> Result<T, Fault> {
    control.map_or_else(|| invalid("loop is NULL: it was closed or never opened"), Ok)
}

fn signals(control: Option<&Loop>, kind: c_int) -> Result<&[Signal], Fault> {
    let description = open_loop(control)?.description();
    let kinds =
        [&description.measurements, &description.references, &description.disturbances, &description.inputs];
    kinds
        .get(kind as usize)
        .map_or_else(|| invalid(format!("{kind} is not a kind of signal")), |signals| Ok(&signals[..]))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn fbrs_open(given: Option<&Options>, opened: Option<&mut *mut Loop>) -> c_int {
    call(|| {
        let opened = present("loop", opened)?;
        *opened = std::ptr::null_mut();
        let given = present("options", given)?;
        sized::<Options>("options", given.size)?;
        // SAFETY: each field is null or a string.
        let text = |name, pointer| unsafe { text(name, pointer) };
        let controller = match (
            text("controller_name", given.controller_name)?,
            text("controller_file", given.controller_file)?,
        ) {
            (Some(name), None) => Controller::named(name),
            (None, Some(path)) => Controller::file(read(path)?),
            _ => return invalid("give one of controller_name and controller_file"),
        };
        let [authority, certificate, key, name] = given.tls.map(|pointer| text("a TLS option", pointer));
        let options = options(
            present("servers", text("servers", given.servers)?)?,
            text("token", given.token)?,
            [authority?, certificate?, key?, name?],
        )?;
        *opened = Box::into_raw(Box::new(options.open(controller)?));
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn fbrs_period(control: Option<&Loop>, seconds: Option<&mut f64>) -> c_int {
    call(|| {
        *present("seconds", seconds)? = open_loop(control)?.description().period;
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn fbrs_signal_count(control: Option<&Loop>, kind: c_int, count: Option<&mut usize>) -> c_int {
    call(|| {
        *present("count", count)? = signals(control, kind)?.len();
        Ok(())
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn fbrs_signal(
    control: Option<&Loop>,
    kind: c_int,
    index: usize,
    name: *mut u8,
    unit: *mut u8,
    size: usize,
) -> c_int {
    call(|| {
        let Some(signal) = signals(control, kind)?.get(index) else {
            return invalid(format!("there is no signal {index} of this kind"));
        };
        for (what, text, buffer) in [("name", &signal.name, name), ("unit", &signal.unit, unit)] {
            // SAFETY: each buffer is null or holds `size` bytes.
            let room = unsafe { array_mut(what, buffer, size) }?.get_mut(..=text.len());
            let Some(room) = room else {
                return invalid(format!("the {what} needs {} bytes", text.len() + 1));
            };
            room.copy_from_slice(&[text.as_bytes(), &[0]].concat());
        }
        Ok(())
    })
}

/// # Safety
/// Each pointer in `given` is null or points to its count of values.
unsafe fn sample(given: &RawSample, description: &fbrs_client::Description) -> Result<Sample, Fault> {
    sized::<RawSample>("sample", given.size)?;
    let values = |name: &str, Values(pointer, count), signals: &[Signal], fits: fn(usize, usize) -> bool| {
        if !fits(count, signals.len()) {
            return invalid(format!("{name} has {count} values, expected {}", signals.len()));
        }
        // SAFETY: the caller's promise.
        unsafe { array(name, pointer, count) }
    };
    let (optional, preview) = (|count, width| count == 0 || count == width, usize::is_multiple_of);
    // SAFETY: the caller's promise.
    let missing = unsafe { array("missing", given.missing, given.missing_count) }?;
    Ok(Sample::new(values("measurement", given.measurement, &description.measurements, |count, width| {
        count == width
    })?)
    .reference(values("reference", given.reference, &description.references, preview)?)
    .disturbance(values("disturbance", given.disturbance, &description.disturbances, preview)?)
    .input_reference(values("input_reference", given.input_reference, &description.inputs, optional)?)
    .applied(values("applied", given.applied, &description.inputs, optional)?)
    .missing(missing))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn fbrs_step(
    control: Option<&mut Loop>,
    given: Option<&RawSample>,
    timeout: f64,
    input: *mut f64,
    input_count: usize,
    outcome: Option<&mut Outcome>,
) -> c_int {
    call(|| {
        let control = open_loop(control)?;
        // SAFETY: the header's rules for a sample. It is copied before `input`, which may be part of it, is borrowed.
        let (sample, input) = unsafe {
            (
                sample(present("sample", given)?, control.description())?,
                array_mut("input", input, input_count)?,
            )
        };
        if input.len() != control.input().len() {
            return invalid(format!(
                "input has room for {input_count} values, expected {}",
                control.input().len()
            ));
        }
        outcome.iter().try_for_each(|outcome| sized::<Outcome>("result", outcome.size))?;
        let Ok(budget) = Duration::try_from_secs_f64(timeout) else {
            return invalid(format!("timeout is {timeout}, expected seconds from 0"));
        };

        let step = control.step(if budget.is_zero() { sample } else { sample.budget(budget) });
        input.copy_from_slice(&step.input);
        if let Some(outcome) = outcome {
            (outcome.source, outcome.late, outcome.connected) =
                (source_number(step.source), step.late.into(), step.outage.is_none().into());
            (outcome.iterations, outcome.residual, outcome.slack) =
                (step.iterations, step.residual, step.slack);
            outcome.seconds = [step.solve, step.turnaround, step.round_trip].map(|time| time.as_secs_f64());
        }
        step.outage.inspect(|error| remember(&error.message));
        step.refusals.first().map_or(Ok(()), |refusal| Err(Fault(REFUSED, refusal.to_string())))
    })
}

#[unsafe(no_mangle)]
extern "C" fn fbrs_close(control: Option<&mut Option<Box<Loop>>>) {
    call(|| {
        drop(control.and_then(Option::take));
        Ok(())
    });
}

#[unsafe(no_mangle)]
extern "C" fn fbrs_last_error() -> *const c_char {
    LAST_ERROR.try_with(|last| last.borrow().as_ptr()).unwrap_or(c"".as_ptr())
}
