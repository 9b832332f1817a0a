//! A simulated rig: it closes the loop between a plant and a server, keeps score, and writes a trace and a report.
//!
//! This is the machinery of `fbrs demo`, `sim`, `campaign` and `replay`, and of Python's `simulate`. No
//! compatibility is promised for it as a library.

mod latency;
mod limits;
mod matching;
mod pace;
mod recorded;
pub mod report;
mod row;
mod runner;
mod scorecard;
mod summary;
mod trace;
mod wiring;

pub use pace::Pace;
pub use recorded::Recorded;
pub use report::{Report, quantity, short};
pub use row::Row;
pub use runner::{Mismatch, Runner};
pub use scorecard::Scorecard;
pub use summary::{OutputScore, Spread, Summary};
pub use trace::{Trace, as_text};
pub use wiring::with_plant;
