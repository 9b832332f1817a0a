//! The real binary, on real loopback sockets.
// Each test file uses only some of this.
#![allow(dead_code, unused_imports)]

mod command;
mod paths;
pub mod raw;
pub mod recorded;
pub mod relay;
mod rig;
mod service;
mod waiting;

pub use command::{BINARY, Ran, fbrs, run};
pub use paths::{example, example_text, file_with, files_in, text};
pub use rig::{heater, plant, run_steps};
pub use service::Service;
pub use waiting::{AMPLE, eventually};
