//! What a soft row costs.

/// What a row costs when it lies a distance s outside its limits: linear·s + ½ quadratic·s².
///
/// The row keeps its limits for as long as that takes a multiplier of no more than the linear price.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Price {
    /// Zero or more. Infinite for a hard row.
    pub linear: f64,
    /// Finite and above zero.
    pub quadratic: f64,
}

impl Price {
    /// No price is high enough.
    pub const HARD: Self = Self::new(f64::INFINITY, 1.0);

    /// Nothing is checked until a solver is given it.
    pub const fn new(linear: f64, quadratic: f64) -> Self {
        Self { linear, quadratic }
    }

    /// Whether the row may leave its limits.
    #[inline]
    pub fn is_soft(self) -> bool {
        self.linear < f64::INFINITY
    }

    /// How far outside its limits a multiplier of this size leaves the row.
    #[inline]
    pub fn crossing(self, multiplier: f64) -> f64 {
        let excess = multiplier.abs() - self.linear;
        if excess > 0.0 { excess / self.quadratic } else { 0.0 }
    }

    /// What a crossing costs. For the other fbrs crates.
    #[doc(hidden)]
    #[inline]
    pub fn cost(self, crossing: f64) -> f64 {
        crossing * (self.linear + 0.5 * self.quadratic * crossing)
    }
}
