//! The structs of `include/fbrs.h`, field for field, and what they mean to the Rust client.

use crate::boundary::{array, present, text};
use crate::connection::Connection;
use crate::fault::Fault;
use fbrs_client::{Controller, Description, Loop, Sample, Source, Step};
use std::ffi::c_char;
use std::mem::offset_of;

/// A struct from a later header may be longer than this library's, but none is shorter than the first release's.
fn check_size(name: &str, size: usize, least: usize) -> Result<(), Fault> {
    if size < least {
        return Err(Fault::invalid(format!("{name}.size is {size}: start it from its _INIT macro")));
    }
    Ok(())
}

/// `fbrs_options`.
#[repr(C)]
pub struct RawOptions {
    size: usize,
    servers: *const c_char,
    controller_name: *const c_char,
    controller_file: *const c_char,
    token: *const c_char,
    tls_ca: *const c_char,
    tls_client_cert: *const c_char,
    tls_client_key: *const c_char,
    tls_server_name: *const c_char,
}

impl RawOptions {
    /// # Safety
    /// Each pointer is null or points to a terminated string.
    pub unsafe fn open(&self) -> Result<Loop, Fault> {
        check_size("options", self.size, size_of::<Self>())?;
        // SAFETY: the caller's promise.
        let text = |name, pointer| unsafe { text(name, pointer) };
        let name = text("controller_name", self.controller_name)?;
        let file = text("controller_file", self.controller_file)?;
        let controller = match (name, file) {
            (Some(name), None) => Controller::named(name),
            (None, Some(path)) => Controller::from_path(path)?,
            _ => return Err(Fault::invalid("give one of controller_name and controller_file")),
        };
        let connection = Connection {
            servers: present("servers", text("servers", self.servers)?)?,
            token: text("token", self.token)?,
            tls_ca: text("a TLS option", self.tls_ca)?,
            tls_client_cert: text("a TLS option", self.tls_client_cert)?,
            tls_client_key: text("a TLS option", self.tls_client_key)?,
            tls_server_name: text("a TLS option", self.tls_server_name)?,
        };
        Ok(connection.options()?.open(controller)?)
    }
}

/// `fbrs_values`.
#[repr(C)]
struct RawValues {
    values: *const f64,
    count: usize,
}

/// For how many periods a part of a sample may hold values.
enum Periods {
    One,
    AtMostOne,
    Any,
}

impl RawValues {
    /// `width` is the number of values in a period.
    ///
    /// # Safety
    /// `values` is null or points to `count` of them.
    unsafe fn read(&self, name: &str, width: usize, periods: Periods) -> Result<&[f64], Fault> {
        let count = self.count;
        let fits = match periods {
            Periods::One => count == width,
            Periods::AtMostOne => count == 0 || count == width,
            Periods::Any => count.is_multiple_of(width),
        };
        if !fits {
            return Err(Fault::invalid(format!("{name} has {count} values, expected {width}")));
        }
        // SAFETY: the caller's promise.
        unsafe { array(name, self.values, count) }
    }
}

/// `fbrs_sample`.
#[repr(C)]
pub struct RawSample {
    size: usize,
    measurement: RawValues,
    reference: RawValues,
    disturbance: RawValues,
    input_reference: RawValues,
    applied: RawValues,
    missing: *const u32,
    missing_count: usize,
}

impl RawSample {
    /// # Safety
    /// Each pointer is null or points to its count of values.
    pub unsafe fn copy(&self, description: &Description) -> Result<Sample, Fault> {
        check_size("sample", self.size, size_of::<Self>())?;
        let Description { measurements, references, disturbances, inputs, .. } = description;
        // SAFETY: the caller's promise.
        unsafe {
            let missing = array("missing", self.missing, self.missing_count)?;
            let measurement = self.measurement.read("measurement", measurements.len(), Periods::One)?;
            let reference = self.reference.read("reference", references.len(), Periods::Any)?;
            let disturbance = self.disturbance.read("disturbance", disturbances.len(), Periods::Any)?;
            let input_reference =
                self.input_reference.read("input_reference", inputs.len(), Periods::AtMostOne)?;
            let applied = self.applied.read("applied", inputs.len(), Periods::AtMostOne)?;
            Ok(Sample::new(measurement)
                .reference(reference)
                .disturbance(disturbance)
                .input_reference(input_reference)
                .applied(applied)
                .missing(missing))
        }
    }
}

/// `fbrs_result`.
#[repr(C)]
pub struct RawResult {
    size: usize,
    source: i32,
    late: i32,
    connected: i32,
    iterations: u32,
    residual: f64,
    slack: f64,
    solve: f64,
    turnaround: f64,
    round_trip: f64,
    prepare: f64,
    tripped: i32,
    faulty: u32,
}

/// A caller's `fbrs_result`. One from an earlier header is shorter, so there can be no reference to it.
pub struct ResultBuffer {
    start: *mut RawResult,
    size: usize,
}

impl ResultBuffer {
    /// The size in release 0.1.
    const LEAST_SIZE: usize = offset_of!(RawResult, prepare);

    /// # Safety
    /// `start` is null, or points to a struct of the size that it states for as long as this is used.
    pub unsafe fn new(start: *mut RawResult) -> Result<Option<Self>, Fault> {
        if start.is_null() {
            return Ok(None);
        }
        // SAFETY: the size comes first in every release.
        let size = unsafe { start.cast::<usize>().read() };
        check_size("result", size, Self::LEAST_SIZE)?;
        Ok(Some(Self { start, size }))
    }

    /// Writes the fields that the caller has room for.
    pub fn fill(self, step: &Step) {
        let result = RawResult {
            size: self.size,
            source: source_number(step.source),
            late: step.late.into(),
            connected: step.outage.is_none().into(),
            iterations: step.iterations,
            residual: step.residual,
            slack: step.slack,
            solve: step.solve.as_secs_f64(),
            turnaround: step.turnaround.as_secs_f64(),
            round_trip: step.round_trip.as_secs_f64(),
            prepare: step.prepare.as_secs_f64(),
            tripped: step.tripped.into(),
            faulty: step.faulty.len() as u32,
        };
        let bytes = self.size.min(size_of::<RawResult>());
        // SAFETY: both structs hold that many bytes, the caller's by the promise made to `new`.
        unsafe { self.start.cast::<u8>().copy_from_nonoverlapping((&raw const result).cast(), bytes) };
    }
}

/// From `FBRS_OPTIMUM` to `FBRS_HOLD`. The FMU's `status` uses the same numbers.
pub fn source_number(source: Source) -> i32 {
    match source {
        Source::Optimum => 1,
        Source::Iterate => 2,
        Source::Plan => 3,
        _ => 4,
    }
}
