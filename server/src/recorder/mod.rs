//! The flight recorder. docs/recording.md gives the format.

mod folder;
mod queue;
mod tape;
mod writer;

pub(crate) use queue::{Recorder, Recording};
