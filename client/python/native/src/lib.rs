//! `fbrs._native`: the Rust client, simulated rig and QP solver. The package around it checks arguments and has the
//! classes that users see. `_native.pyi` declares what is here.

mod arrays;
mod campaign;
mod columns;
mod control_loop;
mod error;
mod file;
mod functions;
mod insight;
mod keys;
mod options;
mod qp;
mod recording;
mod results;
mod sample;
mod simulation;
mod solver;
mod test_settings;

use pyo3::prelude::*;

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    // Left to their first use, these imports would slow a first step, and panic if Ctrl-C came during one.
    arrays::import_numpy(module.py())?;
    error::import_classes(module.py());
    module.add_class::<campaign::Campaign>()?;
    module.add_class::<control_loop::Loop>()?;
    module.add_class::<qp::QpSolver>()?;
    module.add_class::<simulation::Bench>()?;
    module.add_class::<simulation::Simulation>()?;
    module.add_function(wrap_pyfunction!(campaign::seed_of, module)?)?;
    module.add_function(wrap_pyfunction!(file::built_in_file, module)?)?;
    module.add_function(wrap_pyfunction!(file::parse_controller, module)?)?;
    module.add_function(wrap_pyfunction!(file::write_controller, module)?)?;
    module.add_function(wrap_pyfunction!(insight::decode_insight, module)?)?;
    module.add_function(wrap_pyfunction!(recording::read_recording, module)?)?;
    module.add_function(wrap_pyfunction!(file::read_controller, module)?)?;
    module.add("__version__", env!("CARGO_PKG_VERSION"))
}
