//! Model predictive control on the FBRS solver: from a model, weights and limits to an input.
//!
//! A [`Controller`] always answers with a finite input inside its hard limits, and says where it came from.
//! A step allocates nothing.
//!
//! ```
//! use fbrs_mpc::{Controller, Deadline, Design, Dual, Dynamics, Sample, Signal, Source};
//! use nalgebra::dmatrix;
//! use num_dual::DualNum;
//!
//! struct Pendulum;
//!
//! impl Dynamics for Pendulum {
//!     fn rates(&self, x: &[Dual], u: &[Dual], _disturbance: &[Dual], _time: f64, rates: &mut [Dual]) {
//!         rates[0] = x[1];
//!         rates[1] = u[0] - x[0].sin() * 9.81;
//!     }
//!     fn outputs(&self, x: &[Dual], _disturbance: &[Dual], _time: f64, outputs: &mut [Dual]) {
//!         outputs[0] = x[0];
//!     }
//! }
//!
//! let mut design = Design::new("pendulum", 0.02, 25);
//! design.signals.states = vec![Signal::new("angle", "rad"), Signal::new("rate", "rad/s")];
//! design.signals.inputs = vec![Signal::new("torque", "N m")];
//! design.signals.outputs = vec![Signal::new("angle", "rad")];
//! design.tuning.output_weight = Some(dmatrix![100.0]);
//! design.tuning.move_weight = Some(dmatrix![0.01]);
//! design.tuning.input_max = Some(vec![5.0]);
//! let mut controller = Controller::nonlinear(design, Pendulum)?;
//!
//! let report = controller.step(&Sample::new(0, &[0.0, 0.0]).reference(&[0.5]), &mut Deadline::never());
//! assert_eq!(report.source, Source::Optimum);
//! assert!((controller.input()[0] - 5.0).abs() < 1e-9);
//! # Ok::<(), fbrs_mpc::Error>(())
//! ```

// A negated comparison is how a test here also catches NaN.
#![allow(clippy::neg_cmp_op_on_partial_ord, clippy::needless_range_loop)]

mod analysis;
mod built;
mod checks;
mod choice;
mod controller;
mod delay;
mod design;
mod error;
mod estimator;
mod governor;
#[doc(hidden)]
pub mod insight;
mod memory;
mod model;
mod onset;
mod outline;
mod outlook;
mod plan;
mod planner;
mod predictive;
mod qp;
mod range;
mod refusable;
mod report;
mod review;
mod safety;
mod sample;
mod saved;
mod sensors;
mod series;
mod shooting;
mod sizes;
mod soft;
mod systems;
mod target;
mod timeline;
mod tuning;
mod typical;
mod validate;
mod varying;

pub use analysis::{Analysis, Integrated};
pub use checks::{MAX_HORIZON, MAX_MEMORY_BYTES, MAX_SIGNALS, is_usable};
pub use controller::Controller;
pub use design::{
    Design, Disturbances, Estimator, Formulation, Point, Row, Signal, Signals, Slack, Softness, SolverOptions,
};
pub use error::{Error, ErrorKind};
pub use fbrs_solver::{Deadline, Method, Status};
pub use governor::Laguerre;
pub use model::{Dual, Dynamics, Lag, LinearModel, ModelUpdate, Transfer, TransferMatrix};
pub use report::{Report, Source};
pub use review::{Duty, Review};
pub use safety::Safety;
pub use sample::Sample;
#[doc(hidden)]
pub use shooting::EquationModel;
pub use tuning::{PARAMETER_KEYS, Tuning, TuningValue};
pub use varying::{Change, Course, Courses, Varied};
