//! The inputs that were applied and have yet to act.

use std::collections::VecDeque;

/// A dead time of a whole number of periods, which may be zero.
pub(crate) struct DelayLine {
    /// One input after another, oldest first. The length never changes, so nothing allocates.
    values: VecDeque<f64>,
}

impl DelayLine {
    /// A line after `input` has been applied for a long time.
    pub fn new(input: &[f64], periods: usize) -> Self {
        Self { values: input.repeat(periods).into() }
    }

    /// Moves on by one period, in which `applied` enters the line and `acting` leaves it.
    #[inline]
    pub fn shift(&mut self, applied: &[f64], acting: &mut [f64]) {
        for (acting, &applied) in acting.iter_mut().zip(applied) {
            if let Some(oldest) = self.values.pop_front() {
                self.values.push_back(applied);
                *acting = oldest;
            } else {
                *acting = applied;
            }
        }
    }

    /// Writes the input that acts this many periods from now. A line with no delay writes nothing.
    #[inline]
    pub fn peek(&self, periods: usize, acting: &mut [f64]) {
        let first = periods * acting.len();
        for (acting, value) in acting.iter_mut().zip(self.values.range(first..)) {
            *acting = *value;
        }
    }

    /// Forgets the past, as if `input` had been applied for a long time.
    pub fn fill(&mut self, input: &[f64]) {
        for (value, input) in self.values.iter_mut().zip(input.iter().cycle()) {
            *value = *input;
        }
    }

    pub fn save(&self, memory: &mut Vec<f64>) {
        memory.extend(&self.values);
    }

    pub fn saved_len(&self) -> usize {
        self.values.len()
    }

    /// Takes what was saved from the front of `memory`, and returns the rest.
    pub fn restore<'a>(&mut self, memory: &'a [f64]) -> &'a [f64] {
        let (saved, rest) = memory.split_at(self.values.len());
        self.values.make_contiguous().copy_from_slice(saved);
        rest
    }
}
