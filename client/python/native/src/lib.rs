//! `fbrs._native`: the Rust client. The package around it checks arguments and has the classes that users see.
//! `_native.pyi` declares what is here.

mod arrays;
mod control_loop;
mod error;
mod file;
mod keys;
mod options;
mod results;
mod sample;
mod solver;

use pyo3::prelude::*;

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<control_loop::Loop>()?;
    module.add_function(wrap_pyfunction!(file::read_controller, module)?)?;
    module.add("__version__", env!("CARGO_PKG_VERSION"))
}
