//! What an FMU may call: the allocator, and a logger that keeps the messages of a failure.

// This is FMI's C interface.
#![allow(unsafe_code)]

use std::cell::UnsafeCell;
use std::ffi::{CStr, c_char, c_int, c_void};

/// As in logger.c.
const LOG_BYTES: usize = 512;

unsafe extern "C" {
    fn fbrs_fmu_log(
        environment: *mut c_void,
        _: *const c_char,
        _: c_int,
        _: *const c_char,
        _: *const c_char,
        ...
    );
    fn calloc(count: usize, size: usize) -> *mut c_void;
    fn free(memory: *mut c_void);
}

/// fmi2CallbackFunctions.
#[repr(C)]
pub(crate) struct Callbacks {
    logger: unsafe extern "C" fn(*mut c_void, *const c_char, c_int, *const c_char, *const c_char, ...),
    allocate_memory: unsafe extern "C" fn(usize, usize) -> *mut c_void,
    free_memory: unsafe extern "C" fn(*mut c_void),
    step_finished: *const c_void,
    environment: *mut c_void,
}

/// An FMU keeps pointers to both parts, so each has a place of its own on the heap.
pub(crate) struct Log {
    callbacks: Vec<Callbacks>,
    text: Vec<UnsafeCell<[u8; LOG_BYTES]>>,
}

impl Log {
    pub fn new() -> Self {
        let text = vec![UnsafeCell::new([0; LOG_BYTES])];
        let callbacks = vec![Callbacks {
            logger: fbrs_fmu_log,
            allocate_memory: calloc,
            free_memory: free,
            step_finished: std::ptr::null(),
            environment: text[0].get().cast(),
        }];
        Self { callbacks, text }
    }

    pub fn callbacks(&self) -> *const Callbacks {
        self.callbacks.as_ptr()
    }

    /// What has been logged since the last call.
    pub fn take(&mut self) -> String {
        // SAFETY: the FMU writes here only during a call, and its instance makes none while this is borrowed.
        let bytes = unsafe { &mut *self.text[0].get() };
        let text = CStr::from_bytes_until_nul(bytes).unwrap_or_default().to_string_lossy();
        let text = text.replace(char::is_control, " ").trim().to_owned();
        bytes[0] = 0;
        text
    }
}
