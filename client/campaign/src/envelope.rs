//! The lowest and the highest value of some signals in each interval of a run, or of many runs.

use fbrs_client::Description;
use fbrs_rig::Row;
use fbrs_rig::report::MOST_CHARTS;

const MOST_INTERVALS: u64 = 150;
/// Of a signal's size, and in its unit.
const ROUNDING: f64 = 1e-9;
const ROUNDING_AT_ZERO: f64 = 1e-14;

/// A signal that is drawn, by its place among the outputs or the inputs.
#[derive(Clone, Copy)]
pub(crate) enum Drawn {
    Output(usize),
    Error(usize),
    Input(usize),
}

/// Where each value is kept.
pub(crate) struct Grid {
    pub signals: Vec<Drawn>,
    pub intervals: usize,
    steps: u64,
}

impl Grid {
    pub fn new(description: &Description, steps: u64) -> Self {
        let outputs = 0..description.outputs.len().min(MOST_CHARTS);
        let mut signals: Vec<_> = outputs.clone().map(Drawn::Output).collect();
        signals.extend(outputs.filter(|&i| description.is_tracked(i)).map(Drawn::Error));
        signals.extend((0..description.inputs.len().min(MOST_CHARTS)).map(Drawn::Input));
        Self { signals, intervals: steps.min(MOST_INTERVALS) as usize, steps }
    }

    pub fn cells(&self) -> usize {
        2 * self.signals.len() * self.intervals
    }

    pub fn first_step_of(&self, interval: usize) -> u64 {
        (interval as u64 * self.steps).div_ceil(self.intervals as u64)
    }

    /// That of the highest value. The next has the lowest.
    fn cell(&self, signal: usize, interval: usize) -> usize {
        2 * (signal * self.intervals + interval)
    }
}

/// A cell, and a value beyond the one that it had.
pub(crate) type Widening = (usize, f64);

/// The lowest values are kept negated, so that every cell only grows. One with no value is minus infinity.
#[derive(Clone, Default)]
pub(crate) struct Envelope(Vec<f64>);

impl Envelope {
    pub fn new(grid: &Grid) -> Self {
        Self(vec![f64::NEG_INFINITY; grid.cells()])
    }

    /// Whether it has no cells at all, as for a run that was read from a file.
    pub fn is_absent(&self) -> bool {
        self.0.is_empty()
    }

    pub fn add(&mut self, grid: &Grid, row: &Row) {
        let interval = (row.step.number * grid.intervals as u64 / grid.steps) as usize;
        for (signal, drawn) in grid.signals.iter().enumerate() {
            let value = match *drawn {
                Drawn::Output(i) => row.outputs[i],
                Drawn::Error(i) => row.outputs[i] - row.reference[i],
                Drawn::Input(i) => row.step.input[i],
            };
            let cell = grid.cell(signal, interval);
            self.widen(&[(cell, value), (cell + 1, -value)]);
        }
    }

    /// Where `other` reaches beyond this one. Of n runs, only about ln n do so in any cell.
    pub fn widenings(&self, other: &Self) -> Vec<Widening> {
        let cells = other.0.iter().copied().enumerate();
        cells.filter(|&(cell, value)| value > self.0[cell]).collect()
    }

    pub fn widen(&mut self, widenings: &[Widening]) {
        for &(cell, value) in widenings {
            // Adding zero makes the two zeros one, so that it does not matter which came first.
            self.0[cell] = self.0[cell].max(value + 0.0);
        }
    }

    /// Whether any signal has had two values that differ by more than rounding.
    pub fn has_motion(&self, grid: &Grid) -> bool {
        for signal in 0..grid.signals.len() {
            let Some([first, _]) = self.range(grid, signal, 0) else { continue };
            let mut values =
                (0..grid.intervals).filter_map(|interval| self.range(grid, signal, interval)).flatten();
            if values.any(|value| (value - first).abs() > ROUNDING * first.abs() + ROUNDING_AT_ZERO) {
                return true;
            }
        }
        false
    }

    /// The lowest and the highest value, if there are any.
    pub fn range(&self, grid: &Grid, signal: usize, interval: usize) -> Option<[f64; 2]> {
        let cell = grid.cell(signal, interval);
        self.0[cell].is_finite().then(|| [-self.0[cell + 1], self.0[cell]])
    }
}
