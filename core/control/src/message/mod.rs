//! Between the contract's messages and the controller's types.

pub mod insight;
pub mod keys;
pub mod solver;
pub mod tuning;

pub(crate) mod definition;
pub(crate) mod safety;
pub(crate) mod step;

mod description;
mod matrix;
mod text;

pub use description::{describe, next_input};
pub use step::{is_sound_model, is_to_a_stale_sample};
