//! Controller files: the one description of a controller. Messages and Python are turned into these keys.

mod design;
mod file;
mod limits;
mod scenario;
mod schema;
mod solver;
mod tree;
mod tuning;
mod values;

pub use file::{ControllerFile, MAX_CONTROLLER_BYTES};
pub use solver::solver_method;
