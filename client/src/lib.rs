//! The rig's side of an fbrs control loop.
//!
//! [`Loop::step`] returns an input by the deadline, whatever has become of the server. If the reply is late it
//! gives the next input of the last plan, and if the server is gone it finds another and carries the loop over.
//! The calls block and do their I/O on the caller's thread, so use them from the rig's own loop and not from
//! async code. [`Loop::local`] steps the same controller with no server.
//!
//! ```no_run
//! use fbrs_client::{Controller, Options, Sample};
//!
//! let options = Options::new(["http://127.0.0.1:50051"]);
//! let mut control = options.open(Controller::named("spacecraft"))?;
//! let mut state = [0.0, 0.0, 0.0, 0.26, 0.52, -0.35];
//! loop {
//!     let step = control.step(Sample::new(&state).reference(&[0.0; 6]));
//!     println!("apply {:?}, which is from {}", step.input, step.source);
//!     // Drive the actuators, wait for the next period and measure `state` again.
//! }
//! # Ok::<(), fbrs_client::Error>(())
//! ```

mod control_loop;
mod controller;
mod description;
mod error;
mod follower;
mod held;
mod local;
mod options;
mod previews;
mod remote;
mod sample;
mod sampler;
mod step;

pub use control_loop::Loop;
pub use controller::Controller;
pub use description::{Description, Limits, Signal};
pub use error::{Error, ErrorKind};
pub use fbrs_control::{Method, Varied};
/// The contract's messages, for a controller that is defined in code.
pub use fbrs_proto::v1 as contract;
pub use options::Options;
#[doc(hidden)]
pub use remote::{Delivery, Served};
pub use sample::{Change, Sample};
pub use step::{Refusal, Source, Step};
