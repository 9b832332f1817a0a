//! A plant's equations: read from text, differentiated exactly, and evaluated at many points at once.
//! Internal to fbrs: no compatibility is promised.
//!
//! Nothing is compiled to machine code. An interpreter applies each operation to all points, which are its *lanes*,
//! so its own overhead is shared among them. After set-up nothing allocates.
//!
//! ```
//! use fbrs_equations::{Equations, Integrator, Order, Scheme, Source, Span};
//!
//! let mut source = Source { text: "der(x) = u - k*x".into(), inputs: vec!["u".into()], ..Source::default() };
//! source.parameters.insert("k".into(), 2.0);
//! let equations = Equations::new(&source)?;
//!
//! let spans = [Span { seconds: 0.5, steps: 20 }];
//! let mut integrator = Integrator::new(&equations, Scheme::Rk4, Order::Slopes, &spans)?;
//! integrator.set_point(0, &[&[1.0], &[0.0]], 0.0);
//! integrator.run();
//! assert!((integrator.results().value(0, 0) - (-1f64).exp()).abs() < 1e-6);
//! # Ok::<(), fbrs_equations::Error>(())
//! ```

// Where to read: `text` parses, `model` turns that into a `graph`, and a `program` runs a part of a graph.
// `outputs` and `integrate` make the programs that a caller wants.
// A negated comparison is how a test here also catches NaN.
#![allow(clippy::neg_cmp_op_on_partial_ord, clippy::needless_range_loop)]

mod diagnose;
mod error;
mod functions;
mod graph;
mod integrate;
mod limits;
mod lower;
mod model;
mod names;
mod outputs;
mod program;
mod source;
mod table;
mod text;

pub use error::{Error, Part, Place};
pub use integrate::{Integrator, Room, Scheme, Simulator, Span};
pub use limits::{HUGE, MAX_STEPS};
pub use model::{Channel, Equations};
pub use names::unknown_parameter;
pub use outputs::Outputs;
pub use program::{Order, Results};
pub use source::{Sizes, Source};
pub use table::Table;
