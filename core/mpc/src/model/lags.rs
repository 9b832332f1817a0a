//! Dead times that are kept as past values of the signals, and not as states.
//!
//! B and E hold the whole effect of each signal, so whatever concerns rest needs nothing more. Each lag then moves its
//! part of that effect from the present value to an earlier one:
//!
//! ```text
//! x⁺ = Ax + Bu + Ed + Σ column·(w(k − periods) − w(k))
//! ```

use std::collections::VecDeque;

/// For the other fbrs crates.
#[doc(hidden)]
#[derive(Clone, Debug, PartialEq)]
pub struct Lag {
    /// Among the inputs and then the disturbances.
    pub signal: usize,
    /// At least 1.
    pub periods: usize,
    pub column: Vec<f64>,
}

impl Lag {
    /// Adds `factor` times the column to the leading entries of `state`.
    #[inline]
    pub(crate) fn add(&self, factor: f64, state: &mut [f64]) {
        for (x, entry) in state.iter_mut().zip(&self.column) {
            *x += factor * entry;
        }
    }

    /// The column times the leading entries of `state`.
    #[inline]
    pub(crate) fn dot(&self, state: &[f64]) -> f64 {
        self.column.iter().zip(state).map(|(entry, x)| entry * x).sum()
    }
}

/// In periods. Zero if the signal has none.
pub(super) fn longest_lag(lags: &[Lag], signal: usize) -> usize {
    lags.iter().filter(|lag| lag.signal == signal).map(|lag| lag.periods).max().unwrap_or(0)
}

/// The values that have acted on the plant, as far back as any lag reaches.
#[derive(Clone, Default)]
pub(crate) struct Past {
    pub lags: Vec<Lag>,
    /// For each signal, the newest first. The lengths never change, so nothing allocates.
    lines: Vec<VecDeque<f64>>,
}

impl Past {
    /// After a long time with this input and disturbance.
    pub fn new(lags: &[Lag], input: &[f64], disturbance: &[f64]) -> Self {
        let mut lines = Vec::new();
        if !lags.is_empty() {
            for (signal, &value) in input.iter().chain(disturbance).enumerate() {
                lines.push(vec![value; longest_lag(lags, signal)].into());
            }
        }
        Self { lags: lags.to_vec(), lines }
    }

    /// As if these had acted for a long time. An empty `disturbance` leaves its past as it is.
    pub fn fill(&mut self, input: &[f64], disturbance: &[f64]) {
        for (line, &value) in self.lines.iter_mut().zip(input.iter().chain(disturbance)) {
            line.make_contiguous().fill(value);
        }
    }

    #[inline]
    pub fn copy_from(&mut self, other: &Self) {
        for (line, other) in self.lines.iter_mut().zip(&other.lines) {
            line.clear();
            line.extend(other);
        }
    }

    /// A signal's value so many periods ago, from 1.
    #[inline]
    pub fn value(&self, signal: usize, periods: usize) -> f64 {
        self.lines[signal][periods - 1]
    }

    /// Lets a period pass with this input and disturbance, and adds the lags' part to the `next` state.
    #[inline]
    pub fn pass(&mut self, input: &[f64], disturbance: &[f64], next: &mut [f64]) {
        for lag in &self.lags {
            let present = input.get(lag.signal).unwrap_or_else(|| &disturbance[lag.signal - input.len()]);
            lag.add(self.value(lag.signal, lag.periods) - present, next);
        }
        for (line, &value) in self.lines.iter_mut().zip(input.iter().chain(disturbance)) {
            if line.pop_back().is_some() {
                line.push_front(value);
            }
        }
    }

    pub fn save(&self, memory: &mut Vec<f64>) {
        for line in &self.lines {
            memory.extend(line);
        }
    }

    pub fn saved_len(&self) -> usize {
        self.lines.iter().map(VecDeque::len).sum()
    }

    /// Takes what was saved from the front of `memory`, and returns the rest.
    pub fn restore<'a>(&mut self, mut memory: &'a [f64]) -> &'a [f64] {
        for line in &mut self.lines {
            let (saved, rest) = memory.split_at(line.len());
            line.make_contiguous().copy_from_slice(saved);
            memory = rest;
        }
        memory
    }
}
