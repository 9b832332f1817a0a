//! Solves convex quadratic programs, above all the sequences that model predictive control produces:
//!
//! ```text
//! minimise ½ z'Hz + f'z   subject to   lower ≤ Az ≤ upper,   lb ≤ z ≤ ub
//! ```
//!
//! H is positive semidefinite. A row with equal limits is an equality, and an infinite limit is absent.
//! The method is FBRS, the regularised and smoothed Fischer-Burmeister Newton method of Liao-McPherson,
//! Huang and Kolmanovsky. After set-up, updates and solves allocate nothing.
//!
//! ```
//! use fbrs_solver::{Matrix, Problem, Settings, Solver, Status, Update};
//!
//! // The point of x + y ≤ 2, x ≥ 0, y ≥ 0 that is nearest to (3, 3).
//! let problem = Problem::new(Matrix::identity(2), [-3.0, -3.0])
//!     .rows(Matrix::from_rows(&[[1.0, 1.0]])?, [f64::NEG_INFINITY], [2.0])
//!     .bounds([0.0; 2], [f64::INFINITY; 2]);
//! let mut solver = Solver::new(&problem, Settings::default())?;
//!
//! let solution = solver.solve();
//! assert_eq!(solution.status, Status::Solved);
//! assert!((solution.z[0] - 1.0).abs() < 1e-9);
//! assert!((solution.row_multipliers[0] - 2.0).abs() < 1e-9);
//!
//! // Move the target to (3, 0). This solve starts from the last one.
//! solver.update(Update::new().linear_cost(&[-3.0, 0.0]))?;
//! assert!((solver.solve().z[0] - 2.0).abs() < 1e-9);
//!
//! // Ask for x + y ≤ −1 instead.
//! solver.update(Update::new().row_limits(&[f64::NEG_INFINITY], &[-1.0]))?;
//! assert_eq!(solver.solve().status, Status::Infeasible);
//! # Ok::<(), fbrs_solver::Error>(())
//! ```

// Where to read: `solver` tries the `warm` path and then `newton`, which works on a problem that `scaling` has
// balanced and takes its steps from `linear`. `residual` and `certificate` judge the answers of both.
// A constant that is called empirical is a tuning choice, which neither the paper nor a derivation fixes.

// A negated comparison is how a test here also catches NaN.
#![allow(clippy::neg_cmp_op_on_partial_ord, clippy::needless_range_loop)]

mod certificate;
mod constants;
mod convexity;
mod data;
mod deadline;
mod error;
mod interior;
mod linear;
mod matrix;
mod newton;
mod price;
mod problem;
mod residual;
mod scaling;
mod settings;
mod slacks;
mod solution;
mod solver;
mod stage_solver;
mod sum;
mod task;
mod validate;
mod warm;

pub use constants::{ABSENT, MAX_ENTRIES, MAX_ROWS, MAX_VARIABLES};
pub use deadline::Deadline;
pub use error::{Error, Part};
pub use matrix::Matrix;
pub use price::Price;
pub use problem::{Problem, Stage, Update};
pub use settings::{Method, Settings};
pub use solution::{Solution, Status};
pub use solver::Solver;
#[doc(hidden)]
pub use {
    interior::{Constraint, StageProblem, StageSolution},
    stage_solver::{StageSolver, StageStart},
};
