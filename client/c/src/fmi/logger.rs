//! Statuses, and the messages that go with them to the host.

use crate::boundary::c_string;
use std::ffi::{CString, c_char, c_int, c_void};

// The values of `fmi2Status`.
pub(super) const OK: c_int = 0;
pub(super) const WARNING: c_int = 1;
pub(super) const DISCARD: c_int = 2;
pub(super) const ERROR: c_int = 3;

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
    pub instance_name: CString,
    pub callbacks: Callbacks,
}

impl Logger {
    /// `status` is a warning or an error.
    pub fn log(&self, status: c_int, message: &str) {
        let Some(logger) = self.callbacks.logger else { return };
        // The message is a format string, in which % and # are special.
        let format = c_string(&message.replace('%', "%%").replace('#', "##"));
        let category = if status == ERROR { c"logStatusError" } else { c"logStatusWarning" };
        let name = self.instance_name.as_ptr();
        // SAFETY: the host's logger, with a format that takes no arguments.
        unsafe { logger(self.callbacks.environment, name, status, category.as_ptr(), format.as_ptr()) };
    }
}
