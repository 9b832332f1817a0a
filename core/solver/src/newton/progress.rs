//! Counts *idle* steps: those since the residual or ε last fell clearly.

/// The residual has fallen clearly once it is below this share of its value at the last progress. Empirical.
const CLEAR_FALL: f64 = 0.5;

pub(super) struct Progress {
    least_residual: f64,
    eps: f64,
    idle: u32,
}

impl Progress {
    #[inline]
    pub fn new(eps: f64) -> Self {
        Self { least_residual: f64::INFINITY, eps, idle: 0 }
    }

    /// Notes an iterate, and returns the count.
    #[inline]
    pub fn note(&mut self, residual: f64, eps: f64) -> u32 {
        if residual < CLEAR_FALL * self.least_residual || eps < self.eps {
            self.least_residual = self.least_residual.min(residual);
            self.eps = eps;
            self.idle = 0;
        } else {
            self.idle += 1;
        }
        self.idle
    }
}
