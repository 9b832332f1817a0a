//! FMI 2.0 for co-simulation: the FMU's description, and the library inside it.

mod exports;
mod location;
mod logger;
pub mod ports;
pub mod source;
mod unit;
mod variables;
mod xml;
