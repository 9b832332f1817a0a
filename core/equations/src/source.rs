//! What a user writes.

use crate::table::Table;
use std::collections::BTreeMap;

/// Equations, and all that their names stand for.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Source {
    /// One equation to a line.
    pub text: String,
    /// An expression that is evaluated after the outputs, as one more of them.
    pub cost: Option<String>,
    /// Default: those that have an equation, in the text's order.
    pub states: Vec<String>,
    /// The inputs.
    pub inputs: Vec<String>,
    /// The measured disturbances.
    pub disturbances: Vec<String>,
    /// Default: the states.
    pub outputs: Vec<String>,
    /// Wherever they are listed without their names, they are in this order.
    pub parameters: BTreeMap<String, f64>,
    /// Each is called like a function.
    pub tables: BTreeMap<String, Table>,
}

/// The *variables* of a model are its states, inputs and disturbances, in that order. Time comes after them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub struct Sizes {
    pub states: usize,
    pub inputs: usize,
    pub disturbances: usize,
}

impl Sizes {
    /// How many there are, without time.
    pub fn variables(self) -> usize {
        self.states + self.inputs + self.disturbances
    }
}
