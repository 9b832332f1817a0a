//! QP sequences: fbrs beside its peers, and the paper's comparison.

mod baselines;
mod comparison;
pub mod contender;
mod details;
mod entry;
pub mod forms;
pub mod layouts;
mod own;
mod paper;
pub mod peers;
mod plot;
mod race;
mod residual;
mod rig;
mod rig_loop;
mod sequence;
mod slacks;

pub use comparison::Comparison;
pub use paper::paper;
pub use rig::Rig;
