//! The interior path, for a problem with stages or with soft rows. A dense problem counts as one stage.
//!
//! The roots of the smoothed Fischer-Burmeister system have 2vy = ε², which is the central path of an interior
//! point method. Following that path from the inside needs no scaling and no line search, so the number of steps
//! hardly depends on the signals' units or on how high a price is. A solve has two kinds of step:
//!
//! - `settle` takes Newton steps in the limit of no smoothing, where each constraint is free, held or crossed.
//!   From a good guess one step is enough, often on the factor in hand. Every solve ends with these.
//! - `follow` takes predictor-corrector steps along the path (Mehrotra's), until it can tell `settle` which
//!   constraints are which. It starts cold, and takes over from a guess that does not settle quickly.
//!
//! `algorithm` joins the two, with `progress` to say when to leave the path and `judge` to say when a point will do.
//! It can stop after any step and go on later, even if the data has changed since. What it cannot finish, such as a
//! proof of infeasibility, goes to the smoothed Newton loop.
//!
//! `sparse` is the way in for a user's matrices. `stagewise` is for a caller that writes the stages itself, and has its
//! `inspector` in the place of the judge.

mod algorithm;
mod answer;
mod export;
mod follow;
mod inspector;
mod judge;
mod links;
mod model;
mod pairs;
mod progress;
mod settle;
mod sparse;
mod spread;
mod stagewise;
mod system;

pub(crate) use algorithm::Begin;
pub(crate) use inspector::Aim;
pub use inspector::StageSolution;
pub use model::{Constraint, Model as StageProblem};
pub(crate) use sparse::InteriorPath;
pub(crate) use stagewise::StagePath;
