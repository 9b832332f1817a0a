//! Controller files: the one description of a controller. Messages and Python are turned into these keys.

mod design;
mod equations;
mod file;
mod limits;
mod model;
mod plant;
mod scenario;
mod schema;
mod solver;
pub(crate) mod tree;
mod tuning;
mod values;

pub use file::{ControllerFile, MAX_CONTROLLER_BYTES};
pub use solver::solver_method;
pub use tree::holds_users_names;
