//! The ways of solving the Newton system, reduced to
//!
//! ```text
//! (H + diag d) Δz + A'Δv = r          Δv = diag(w) AΔz + g
//! ```
//!
//! where d and w are positive. `Condensed` suits a dense problem, `Sparse` a large sparse one, and `Riccati` one
//! with stages.

mod condensed;
mod layout;
mod ldl;
mod pattern;
mod riccati;
mod sparse;
mod system;

pub(crate) use condensed::Condensed;
pub(crate) use layout::{StageLayout, lay_out};
pub(crate) use ldl::Ldl;
pub(crate) use riccati::Riccati;
pub(crate) use sparse::Sparse;
pub(crate) use system::{Breakdown, LinearSystem};
