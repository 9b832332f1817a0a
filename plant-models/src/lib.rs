//! Simulated plants and the scenarios that they are tested in. Nothing here knows about a controller.
//!
//! Equations that a controller needs too are generic over the number type, so that it can differentiate them.

pub mod asteroid;
pub mod diesel;
pub mod f16;
pub mod linear;
pub mod spacecraft;

mod faults;
mod integrate;
mod motion;
mod noise;
mod plant;
mod rigged;
mod scenario;

pub use plant::{Name, Names, Plant, Real};
pub use scenario::{Demand, Scenario, Sensor};
#[doc(hidden)]
pub use {
    motion::{Advance, Drive, Motion, OutputMap},
    rigged::{Rigged, Rigging},
};

/// The names of the built-in plants.
pub const BUILT_IN: [&str; 4] = ["diesel", "spacecraft", "asteroid", "f16"];

/// The scenario of a built-in plant.
pub fn built_in(name: &str) -> Option<Scenario> {
    match name {
        "diesel" => Some(diesel::scenario()),
        "spacecraft" => Some(spacecraft::scenario()),
        "asteroid" => Some(asteroid::scenario()),
        "f16" => Some(f16::scenario()),
        _ => None,
    }
}
