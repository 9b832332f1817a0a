//! An FMI 2.0 co-simulation FMU as the plant of a simulated rig.
//!
//! An FMU is code, so the server must never depend on this crate. No compatibility is promised for it as a library.
//!
//! The importers on crates.io make their bindings with bindgen, so every user would need libclang to build fbrs. The nine
//! functions that a plant needs are declared in `library.rs` instead.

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
