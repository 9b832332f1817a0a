//! Lowers the firm prices after a solve that they have left too few digits to finish.
//!
//! The next QP is much like the last, so without this a loop could stall at every step.

/// The powers to which the firm prices' factors are raised. A power keeps the priorities in order, and every
/// price above the tracking cost. These and the next are choices.
const POWERS: [f64; 3] = [1.0, 0.6, 0.3];
/// The solved steps after which the prices go one level up again.
const SOLVES_PER_LEVEL: usize = 20;

#[derive(Clone, Copy, Default)]
pub(super) struct Relief {
    solves_left: usize,
}

impl Relief {
    fn level(self) -> usize {
        self.solves_left.div_ceil(SOLVES_PER_LEVEL)
    }

    pub fn note_stall(&mut self) {
        self.solves_left = (self.level() + 1).min(POWERS.len() - 1) * SOLVES_PER_LEVEL;
    }

    #[inline]
    pub fn note_solve(&mut self) {
        self.solves_left = self.solves_left.saturating_sub(1);
    }

    /// What is left of a price that is `factor` times the tracking cost.
    #[inline]
    pub fn apply(self, factor: f64) -> f64 {
        if self.solves_left == 0 { factor } else { factor.powf(POWERS[self.level()]) }
    }
}
