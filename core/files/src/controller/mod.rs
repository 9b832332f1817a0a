//! Controller files: the one description of a controller. Messages and Python are turned into these keys.

mod choices;
mod courses;
mod design;
mod equations;
mod file;
mod json_schema;
mod limits;
mod model;
mod plant;
mod scenario;
mod schema;
mod signals;
mod solver;
mod transfer;
pub(crate) mod tree;
mod tuning;
mod values;

pub use file::{ControllerFile, MAX_CONTROLLER_BYTES};
pub use json_schema::controller_schema;
pub use scenario::Functions;
pub use solver::solver_method;
pub use tree::holds_users_names;
