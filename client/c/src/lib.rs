//! The fbrs client behind two C interfaces in one library: `include/fbrs.h`, and FMI 2.0 for co-simulation.
//!
//! The Rust items here serve `fbrs fmu` and promise no compatibility.

// All `unsafe` in this crate reads or writes what a C caller has promised to provide.
#![allow(unsafe_code)]

mod api;
mod boundary;
mod connection;
mod fault;
mod fmi;
mod structs;

pub use fmi::ports::{MODEL_IDENTIFIER, Ports, resources};
pub use fmi::source::source_fmu;
