//! What a user may tune.

use crate::Error;
use std::time::Duration;

/// How the Newton steps are taken.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// The warm and interior paths where they apply, then [`Method::Smoothed`].
    #[default]
    Auto,
    /// FBRS on the scaled problem, with smoothing that shrinks as the iterates close in.
    Smoothed,
    /// The paper's Algorithm 1: no scaling, a small fixed smoothing, a dense Cholesky step.
    Plain,
    /// [`Method::Plain`] without smoothing (ε = 0).
    Semismooth,
}

/// Solver settings. Start from the default and chain the changes.
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
pub struct Settings {
    pub(crate) tolerance: f64,
    pub(crate) max_iterations: u32,
    pub(crate) time_limit: Option<Duration>,
    pub(crate) method: Method,
    pub(crate) warm_path_steps: Option<usize>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            tolerance: 1e-6,
            max_iterations: 10_000,
            time_limit: None,
            method: Method::Auto,
            warm_path_steps: None,
        }
    }
}

impl Settings {
    /// The largest [`residual`](crate::Solution::residual) that counts as solved. Default: 1e-6.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }
    /// The most Newton steps in one solve. Default: 10,000.
    pub fn max_iterations(self, max_iterations: u32) -> Self {
        Self { max_iterations, ..self }
    }
    /// The time that one [`solve`](crate::Solver::solve) may take. Default: no limit.
    pub fn time_limit(self, limit: Duration) -> Self {
        Self { time_limit: Some(limit), ..self }
    }
    /// The method. Default: [`Method::Auto`].
    pub fn method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// Takes only the warm path, and ends [`Stalled`](crate::Status::Stalled) at a crossing or after this many
    /// steps. It serves a caller in the other fbrs crates, which has another form of the problem to turn to.
    #[doc(hidden)]
    pub fn warm_path_only(self, steps: usize) -> Self {
        Self { warm_path_steps: Some(steps), ..self }
    }

    pub(crate) fn is_plain(&self) -> bool {
        matches!(self.method, Method::Plain | Method::Semismooth)
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        if (1e-14..=0.1).contains(&self.tolerance) {
            Ok(())
        } else {
            Err(Error::Setting { name: "tolerance", expected: "between 1e-14 and 0.1" })
        }
    }
}
