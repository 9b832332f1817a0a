//! One run of the Newton loop, in a form that can be put aside and resumed.

use super::progress::Progress;
use super::schedule::{Regularisation, Smoothing};

/// How one run of the loop is set.
#[derive(Clone, Copy)]
pub(super) struct Tuning {
    /// The first and least δ.
    pub delta: f64,
    /// The factor by which ε shrinks once the iterate is near the root of F_ε. 1 keeps it fixed.
    pub shrink: f64,
    /// Whether each step gets iterative refinement.
    pub refine: bool,
    /// Steps without progress after which the run has stalled.
    pub max_idle: u32,
}

/// What a run carries from step to step, apart from the iterate.
pub(super) struct Run {
    pub tuning: Tuning,
    pub smoothing: Smoothing,
    pub regularisation: Regularisation,
    pub progress: Progress,
    /// The last step's length.
    pub t: f64,
}

impl Run {
    pub fn new(eps: f64, tuning: Tuning) -> Self {
        Self {
            tuning,
            smoothing: Smoothing::new(eps, tuning.shrink),
            regularisation: Regularisation::new(tuning.delta),
            progress: Progress::new(eps),
            t: 0.0,
        }
    }
}
