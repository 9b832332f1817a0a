//! QP sequences: fbrs beside its peers, and the paper's comparison.

mod baselines;
mod comparison;
mod contender;
mod details;
mod entry;
mod forms;
mod layouts;
mod own;
mod paper;
mod peers;
mod plot;
mod race;
mod residual;
mod sequence;

pub use comparison::Comparison;
pub use paper::paper;
