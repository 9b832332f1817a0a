//! An FMI 2.0 co-simulation FMU as the plant of a simulated rig.
//!
//! An FMU is code, so the server must never depend on this crate. No compatibility is promised for it as a library.
//!
//! The crate fmi 0.8 would make every user install libclang. fmu-runner 0.4 takes fmi2Warning for a failure, never calls
//! fmi2Terminate, and has one log for all instances. So the nine functions that a plant needs are declared in `library.rs`.

mod archive;
mod error;
mod fmu;
mod instance;
mod library;
mod log;
mod model;
mod plant;
mod start;
mod units;
mod wiring;

pub use error::Error;
pub use fmu::Fmu;
pub use plant::{Fitted, fit};
