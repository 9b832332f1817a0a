//! Statuses, and the messages that go with them to the host.

use crate::boundary::c_string;
use crate::fault::Fault;
use std::ffi::{CStr, CString, c_char, c_int, c_void};

// The values of `fmi2Status`.
pub(super) const OK: c_int = 0;
pub(super) const WARNING: c_int = 1;
pub(super) const DISCARD: c_int = 2;
pub(super) const ERROR: c_int = 3;

// The categories that the model description lists.
const WARNINGS: &CStr = c"logStatusWarning";
const ERRORS: &CStr = c"logStatusError";
const ALL: &CStr = c"logAll";

type LogFunction = unsafe extern "C" fn(*mut c_void, *const c_char, c_int, *const c_char, *const c_char, ...);

/// `fmi2CallbackFunctions`.
#[repr(C)]
#[derive(Clone, Copy)]
pub(super) struct Callbacks {
    logger: Option<LogFunction>,
    _allocate_memory: *const c_void,
    _free_memory: *const c_void,
    _step_finished: *const c_void,
    environment: *mut c_void,
}

pub(super) struct Logger {
    instance_name: CString,
    callbacks: Callbacks,
    logs_warnings: bool,
    logs_errors: bool,
}

impl Logger {
    /// An error ends the host's run, and only its message says why. So errors are on until they are turned off by name.
    pub fn new(instance_name: CString, callbacks: Callbacks, is_on: bool) -> Self {
        Self { instance_name, callbacks, logs_warnings: is_on, logs_errors: true }
    }

    /// No category stands for all of them.
    pub fn switch(&mut self, is_on: bool, categories: &[CString]) -> Result<(), Fault> {
        if let Some(unknown) =
            categories.iter().find(|given| ![WARNINGS, ERRORS, ALL].contains(&given.as_c_str()))
        {
            return Err(Fault::invalid(format!("there is no log category {unknown:?}")));
        }
        let names = |category| categories.iter().any(|given| [category, ALL].contains(&given.as_c_str()));
        if categories.is_empty() || names(WARNINGS) {
            self.logs_warnings = is_on;
        }
        if names(ERRORS) || (categories.is_empty() && is_on) {
            self.logs_errors = is_on;
        }
        Ok(())
    }

    /// `status` is a warning or an error.
    pub fn log(&self, status: c_int, message: &str) {
        let (category, is_on) =
            if status == ERROR { (ERRORS, self.logs_errors) } else { (WARNINGS, self.logs_warnings) };
        let (Some(logger), true) = (self.callbacks.logger, is_on) else { return };
        // The message is a format string, in which % and # are special.
        let format = c_string(&message.replace('%', "%%").replace('#', "##"));
        let name = self.instance_name.as_ptr();
        // SAFETY: the host's logger, with a format that takes no arguments.
        unsafe { logger(self.callbacks.environment, name, status, category.as_ptr(), format.as_ptr()) };
    }
}
