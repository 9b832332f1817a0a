//! The controllers of the built-in plants. docs/plants.md explains their numbers.

pub(crate) mod asteroid;
pub(crate) mod diesel;
pub(crate) mod f16;
pub(crate) mod spacecraft;
pub(crate) mod written;

mod parts;
