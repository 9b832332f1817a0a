//! The functions of `include/fbrs.h`, which says what each needs of its caller.

use crate::boundary::{array_mut, c_string, present};
use crate::fault::{Code, Fault, without_panic};
use crate::structs::{RawOptions, RawResult, RawSample, ResultBuffer};
use fbrs_client::{Loop, Signal};
use std::cell::RefCell;
use std::ffi::{CString, c_char, c_int};
use std::time::Duration;

// The kinds of signal.
const MEASUREMENTS: c_int = 0;
const REFERENCES: c_int = 1;
const DISTURBANCES: c_int = 2;
const INPUTS: c_int = 3;

thread_local!(static LAST_ERROR: RefCell<CString> = RefCell::default());

/// Does nothing on a thread that is ending.
fn set_last_error(message: &str) {
    _ = LAST_ERROR.try_with(|last| last.replace(c_string(message)));
}

/// Runs the body of a C function, and gives its return code.
fn call(work: impl FnOnce() -> Result<(), Fault>) -> c_int {
    match without_panic(work) {
        Ok(()) => Code::Ok as c_int,
        Err(fault) => {
            set_last_error(&fault.message);
            fault.code as c_int
        }
    }
}

fn require_open<T>(control: Option<T>) -> Result<T, Fault> {
    control.ok_or_else(|| Fault::invalid("loop is NULL: it was closed or never opened"))
}

fn signals(control: Option<&Loop>, kind: c_int) -> Result<&[Signal], Fault> {
    let description = require_open(control)?.description();
    match kind {
        MEASUREMENTS => Ok(&description.measurements),
        REFERENCES => Ok(&description.references),
        DISTURBANCES => Ok(&description.disturbances),
        INPUTS => Ok(&description.inputs),
        _ => Err(Fault::invalid(format!("{kind} is not a kind of signal"))),
    }
}

/// Writes `text` and its terminating zero.
///
/// # Safety
/// `buffer` is null or holds `size` bytes.
unsafe fn write_text(what: &str, text: &str, buffer: *mut u8, size: usize) -> Result<(), Fault> {
    // SAFETY: the caller's promise.
    let buffer = unsafe { array_mut(what, buffer, size) }?;
    if buffer.len() <= text.len() {
        return Err(Fault::invalid(format!("the {what} needs {} bytes", text.len() + 1)));
    }
    buffer[..text.len()].copy_from_slice(text.as_bytes());
    buffer[text.len()] = 0;
    Ok(())
}

#[unsafe(no_mangle)]
unsafe extern "C" fn fbrs_open(options: Option<&RawOptions>, opened: Option<&mut *mut Loop>) -> c_int {
    call(|| {
        let opened = present("loop", opened)?;
        *opened = std::ptr::null_mut();
        // SAFETY: each field is null or a string.
        let control = unsafe { present("options", options)?.open() }?;
        *opened = Box::into_raw(Box::new(control));
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn fbrs_period(control: Option<&Loop>, seconds: Option<&mut f64>) -> c_int {
    call(|| {
        let period = require_open(control)?.description().period;
        *present("seconds", seconds)? = period;
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn fbrs_signal_count(control: Option<&Loop>, kind: c_int, count: Option<&mut usize>) -> c_int {
    call(|| {
        let signals = signals(control, kind)?;
        *present("count", count)? = signals.len();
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
            return Err(Fault::invalid(format!("there is no signal {index} of this kind")));
        };
        // SAFETY: each buffer is null or holds `size` bytes.
        unsafe {
            write_text("name", &signal.name, name, size)?;
            write_text("unit", &signal.unit, unit, size)
        }
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn fbrs_step(
    control: Option<&mut Loop>,
    sample: Option<&RawSample>,
    timeout: f64,
    input: *mut f64,
    input_count: usize,
    result: *mut RawResult,
) -> c_int {
    call(|| {
        let control = require_open(control)?;
        // SAFETY: the header's rules for a sample.
        let mut sample = unsafe { present("sample", sample)?.copy(control.description()) }?;
        // SAFETY: it holds `input_count` values. They may be part of the sample, but that has been copied.
        let input = unsafe { array_mut("input", input, input_count) }?;
        let expected = control.input().len();
        if input_count != expected {
            return Err(Fault::invalid(format!(
                "input has room for {input_count} values, expected {expected}"
            )));
        }
        // SAFETY: the header's rules for a result.
        let result = unsafe { ResultBuffer::new(result) }?;
        let Ok(budget) = Duration::try_from_secs_f64(timeout) else {
            return Err(Fault::invalid(format!("timeout is {timeout}, expected seconds from 0")));
        };
        if !budget.is_zero() {
            sample = sample.budget(budget);
        }

        let step = control.step(sample);
        input.copy_from_slice(&step.input);
        if let Some(result) = result {
            result.fill(&step);
        }
        if !step.faulty.is_empty() {
            set_last_error(&format!("the measurements {:?} are faulty", step.faulty));
        }
        if let Some(outage) = &step.outage {
            set_last_error(&outage.message);
        }
        match step.refusals.first() {
            Some(refusal) => Err(Fault { code: Code::Refused, message: refusal.to_string() }),
            None => Ok(()),
        }
    })
}

#[unsafe(no_mangle)]
extern "C" fn fbrs_reset_trip(control: Option<&mut Loop>) -> c_int {
    call(|| {
        require_open(control)?.reset_trip();
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn fbrs_close(handle: Option<&mut Option<Box<Loop>>>) {
    call(|| {
        if let Some(handle) = handle {
            drop(handle.take());
        }
        Ok(())
    });
}

#[unsafe(no_mangle)]
extern "C" fn fbrs_last_error() -> *const c_char {
    LAST_ERROR.try_with(|last| last.borrow().as_ptr()).unwrap_or(c"".as_ptr())
}
