//! The flight recorder. docs/recording.md gives the format.

mod format;
mod recorder;
mod replay;
mod writer;

pub(crate) use recorder::{Recorder, Recording};
pub use replay::{Replay, ReplayedStep};
