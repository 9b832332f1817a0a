//! Flight recordings: their bytes, and their replay. docs/recording.md gives the format.

pub mod format;

mod replay;

pub use replay::{Crash, Replay, ReplayedStep};
