//! The air path of a truck diesel with exhaust gas recirculation (EGR) and a variable-geometry turbine (VGT).
#![allow(non_snake_case, non_upper_case_globals)]

mod dead_time;
mod drive;
mod engine;
mod equations;
mod parameters;
mod steady;

pub use drive::{START, scenario};
pub use engine::{Diesel, PERIOD, signals};
pub use equations::{Flows, flows, rates};
pub use steady::steady_state;
