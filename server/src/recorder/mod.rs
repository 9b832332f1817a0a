//! The flight recorder. docs/recording.md gives the format.

mod queue;
mod writer;

pub(crate) use queue::{Recorder, Recording};
