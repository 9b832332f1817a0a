//! An FMU's shared library, and the functions of FMI 2.0 that a plant needs.

// This is FMI's C interface.
#![allow(unsafe_code)]

use crate::error::Error;
use crate::log::Callbacks;
use std::ffi::{c_char, c_int, c_uint, c_void};
use std::path::{Path, PathBuf};

pub(crate) type Component = *mut c_void;
pub(crate) type Status = c_int;
type Boolean = c_int;
type Text = *const c_char;
pub(crate) type Transition = unsafe extern "C" fn(Component) -> Status;

pub(crate) struct Library {
    pub instantiate:
        unsafe extern "C" fn(Text, c_int, Text, Text, *const Callbacks, Boolean, Boolean) -> Component,
    pub setup_experiment: unsafe extern "C" fn(Component, Boolean, f64, f64, Boolean, f64) -> Status,
    pub enter_initialization_mode: Transition,
    pub exit_initialization_mode: Transition,
    pub set_real: unsafe extern "C" fn(Component, *const c_uint, usize, *const f64) -> Status,
    pub get_real: unsafe extern "C" fn(Component, *const c_uint, usize, *mut f64) -> Status,
    pub do_step: unsafe extern "C" fn(Component, f64, f64, Boolean) -> Status,
    pub terminate: Transition,
    pub free_instance: unsafe extern "C" fn(Component),
    path: PathBuf,
    /// The functions are valid for as long as this is kept.
    _loaded: libloading::Library,
}

/// The libraries that it needs may lie beside it.
#[cfg(windows)]
unsafe fn open(path: &Path) -> Result<libloading::Library, libloading::Error> {
    use libloading::os::windows::{LOAD_WITH_ALTERED_SEARCH_PATH, Library};
    // SAFETY: as the caller has promised.
    unsafe { Library::load_with_flags(path, LOAD_WITH_ALTERED_SEARCH_PATH) }.map(Into::into)
}

/// Every symbol is looked up now, so that one which is lacking gives a message and not a crash.
#[cfg(unix)]
unsafe fn open(path: &Path) -> Result<libloading::Library, libloading::Error> {
    use libloading::os::unix::{Library, RTLD_LOCAL, RTLD_NOW};
    // SAFETY: as the caller has promised.
    unsafe { Library::open(Some(path), RTLD_NOW | RTLD_LOCAL) }.map(Into::into)
}

/// `T` must be the function's type.
unsafe fn function<T: Copy>(loaded: &libloading::Library, name: &str) -> Result<T, Error> {
    // SAFETY: as the caller has promised.
    let symbol = unsafe { loaded.get::<T>(name) };
    symbol.map(|symbol| *symbol).map_err(|_| Error::File(format!("its library has no function {name}")))
}

impl Library {
    pub fn load(path: &Path) -> Result<Self, Error> {
        // SAFETY: loading runs the FMU's code, which the user has asked for by naming the file.
        let loaded = unsafe { open(path) }.map_err(|error| {
            let cause =
                std::error::Error::source(&error).map_or_else(|| error.to_string(), ToString::to_string);
            Error::File(format!("its library cannot be loaded: {cause}"))
        })?;
        // SAFETY: the types are those of fmi2FunctionTypes.h.
        unsafe {
            Ok(Self {
                instantiate: function(&loaded, "fmi2Instantiate")?,
                setup_experiment: function(&loaded, "fmi2SetupExperiment")?,
                enter_initialization_mode: function(&loaded, "fmi2EnterInitializationMode")?,
                exit_initialization_mode: function(&loaded, "fmi2ExitInitializationMode")?,
                set_real: function(&loaded, "fmi2SetReal")?,
                get_real: function(&loaded, "fmi2GetReal")?,
                do_step: function(&loaded, "fmi2DoStep")?,
                terminate: function(&loaded, "fmi2Terminate")?,
                free_instance: function(&loaded, "fmi2FreeInstance")?,
                path: path.to_owned(),
                _loaded: loaded,
            })
        }
    }

    /// Returns the file that it was loaded from.
    pub fn unload(self) -> PathBuf {
        self.path
    }
}
