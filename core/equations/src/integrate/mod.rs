//! Moves states on in time, with the exact derivatives of the result.
//!
//! Both schemes are Runge-Kutta methods in which a stage depends on no later one. `step` writes one step of such a
//! method into the graph, and `integrator` runs it as often as is asked. For an implicit method, `newton` first finds
//! the stages. `simulator` chooses its own steps.

mod factor;
mod integrator;
mod newton;
mod simulator;
mod step;
mod tableau;
mod variables;

pub use integrator::{Integrator, Room, Span};
pub use simulator::Simulator;
pub use tableau::Scheme;
