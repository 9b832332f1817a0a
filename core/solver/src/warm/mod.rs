//! The warm path, for a dense problem with a positive definite H.
//!
//! Near a solution the FB Jacobian tends to a limit that says y = 0 for some constraints, the *working set* S,
//! and v = 0 for the rest. A Newton step with that Jacobian lands on the optimum on S:
//!
//! ```text
//! Hz + f + Cₛ'v = 0          Cₛz = bₛ
//! ```
//!
//! With H = LL', the *whitened* variable w = L'z has the cost ½‖w + g‖², where g = L⁻¹f, and constraint i has the
//! row Mᵢ = L⁻¹cᵢ. So the step is a projection, and needs only a QR factor of the rows in S, which is kept from
//! solve to solve. It is cut short where a multiplier would change sign, so the dual objective rises as in a dual
//! active-set method. What this cannot finish goes to the smoothed Newton loop.
//!
//! `algorithm` has the loop. It begins from `start`, picks constraints in `select`, and ends in `finish`.

mod algorithm;
mod factors;
mod finish;
mod member;
mod select;
mod shift;
mod start;
mod working_set;
mod workspace;

pub(crate) use finish::Outcome;
pub(crate) use workspace::WarmPath;
