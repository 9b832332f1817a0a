//! Sums that remember how large their terms were, which bounds their rounding error.

/// Σ tᵢ, with Σ |tᵢ|.
#[derive(Clone, Copy, Default)]
pub(crate) struct Sum {
    pub value: f64,
    pub magnitude: f64,
}

impl Sum {
    #[inline]
    pub fn of(terms: impl Iterator<Item = f64>) -> Self {
        let mut sum = Self::default();
        for term in terms {
            sum.add(term);
        }
        sum
    }

    #[inline]
    pub fn add(&mut self, term: f64) {
        self.value += term;
        self.magnitude += term.abs();
    }
}
