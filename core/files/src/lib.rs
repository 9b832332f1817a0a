//! Readers for the files that users write: QPs, controllers, their matrices and input tables.
//!
//! All accept UTF-8 and UTF-16, with or without a byte-order mark, and any line ending.

mod beside;
mod controller;
mod error;
mod matrix;
mod qp;
mod table;
mod text;

pub use beside::{read_controller, read_controller_noting};
pub use controller::{
    ControllerFile, MAX_CONTROLLER_BYTES, controller_schema, holds_users_names, solver_method,
};
#[doc(hidden)]
pub use controller::{FmuSettings, Functions, Requirements, Spell, StartValue, Upsets, Variable, Variant};
pub use error::Error;
pub use qp::{MAX_QP_BYTES, Qp, QpSequence, qp_json, should_drop_zeros, try_qp_json};
pub use table::{MAX_TABLE_BYTES, read_table};
pub use text::{decode, read_bytes};
