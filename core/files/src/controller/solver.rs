//! From `[solver]` to how each QP is solved.

use super::choices::METHODS;
use super::schema;
use super::values::choice;
use fbrs_mpc::{Error, Method, SolverOptions};

/// The method that a value of `solver.method` names. For the other fbrs crates.
#[doc(hidden)]
pub fn solver_method(name: &str) -> Result<Method, Error> {
    choice("solver.method", Some(name), &METHODS)
}

/// The numbers' ranges are checked with the rest of the design.
pub(super) fn options(keys: &schema::Solver) -> Result<SolverOptions, Error> {
    let mut options = SolverOptions::default();
    if let Some(name) = &keys.method {
        options.method = Some(solver_method(name)?);
    }
    options.tolerance = keys.tolerance;
    options.max_iterations = keys.max_iterations;
    options.warm_start = keys.warm_start;
    Ok(options)
}
