//! Controller files: the one description of a controller. Messages and Python are turned into these keys.

mod campaign;
mod campaign_schema;
mod choices;
mod courses;
mod design;
mod equations;
mod file;
mod fmu;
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

pub use campaign::{Requirements, Spell, Upsets, Variable, Variant};
pub use file::{ControllerFile, MAX_CONTROLLER_BYTES};
pub use fmu::{FmuSettings, StartValue};
pub use json_schema::controller_schema;
pub use scenario::Functions;
pub use solver::solver_method;
pub use tree::holds_users_names;
