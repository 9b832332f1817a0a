//! A part of a graph as a list of instructions, each of which works on whole rows of numbers.
//!
//! A row has one number for each lane. The first rows are the variables, the next hold the uniform nodes, and the
//! rest are used again as soon as their last reader has run.

mod compile;
mod elementary;
mod execute;
mod results;
mod run;

pub(crate) use compile::Wanted;
pub use results::{Order, Results};
pub(crate) use run::Program;
