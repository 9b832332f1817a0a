//! A solver's options on the wire.

use fbrs_messages::v1::{self, solver_options};
use fbrs_mpc::{Error, ErrorKind, Method, SolverOptions};

/// A method as the contract names it.
pub fn method(method: Method) -> solver_options::Method {
    match method {
        Method::Auto => solver_options::Method::Auto,
        Method::Smoothed => solver_options::Method::Smoothed,
        Method::Plain => solver_options::Method::Plain,
        Method::Semismooth => solver_options::Method::Semismooth,
        _ => solver_options::Method::Unspecified,
    }
}

fn read_method(number: i32) -> Result<Option<Method>, Error> {
    match solver_options::Method::try_from(number) {
        Ok(solver_options::Method::Unspecified) => Ok(None),
        Ok(solver_options::Method::Auto) => Ok(Some(Method::Auto)),
        Ok(solver_options::Method::Smoothed) => Ok(Some(Method::Smoothed)),
        Ok(solver_options::Method::Plain) => Ok(Some(Method::Plain)),
        Ok(solver_options::Method::Semismooth) => Ok(Some(Method::Semismooth)),
        Err(_) => {
            let cause = format!("{number} is not a value that this server knows");
            Err(Error::new(ErrorKind::Value, "solver.method", cause))
        }
    }
}

/// A controller's `own` options, with any that `given` sets in their place.
pub(crate) fn overridden(own: SolverOptions, given: &v1::SolverOptions) -> Result<SolverOptions, Error> {
    let mut options = own;
    options.method = read_method(given.method)?.or(own.method);
    options.tolerance = given.tolerance.or(own.tolerance);
    options.max_iterations = given.max_iterations.or(own.max_iterations);
    options.warm_start = given.warm_start.or(own.warm_start);
    Ok(options)
}

pub(crate) fn write(options: &SolverOptions) -> v1::SolverOptions {
    v1::SolverOptions {
        method: options.method.map(method).unwrap_or_default().into(),
        tolerance: options.tolerance,
        max_iterations: options.max_iterations,
        warm_start: options.warm_start,
    }
}
