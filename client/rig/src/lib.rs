//! A simulated rig: it closes the loop between a plant and a server, keeps score, and writes a trace and a report.
//!
//! This is the machinery of `fbrs demo`, `sim` and `replay`. No compatibility is promised for it as a library.

mod report;
mod runner;
mod summary;
mod trace;

pub use report::{Report, short};
pub use runner::{Mismatch, Pace, Row, Runner};
pub use summary::{OutputScore, Scorecard, Spread, Summary};
pub use trace::{Trace, as_text};
