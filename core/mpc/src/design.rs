//! What defines a controller, apart from its model. A list left empty takes its default.

use crate::built::Built;
use crate::onset::Onset;
use crate::sizes::Sizes;
use crate::{Courses, Safety, Tuning, Varied};
use fbrs_solver::{Method, Settings};
use nalgebra::DMatrix;

/// The name and unit of one signal.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Signal {
    /// Any text without control characters.
    pub name: String,
    /// May be empty.
    pub unit: String,
}

impl Signal {
    /// A named signal.
    pub fn new(name: impl Into<String>, unit: impl Into<String>) -> Self {
        Self { name: name.into(), unit: unit.into() }
    }
}

/// A controller's signals. With a linear model they default to `x1…`, `u1…`, `y1…` and `d1…`.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Signals {
    /// x.
    pub states: Vec<Signal>,
    /// u.
    pub inputs: Vec<Signal>,
    /// y.
    pub outputs: Vec<Signal>,
    /// d, the measured disturbances.
    pub disturbances: Vec<Signal>,
}

/// Values of all signals at once. Each list defaults to zeros.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs)]
pub struct Point {
    pub state: Vec<f64>,
    pub input: Vec<f64>,
    /// Defaults to the model's outputs at this point.
    pub output: Vec<f64>,
    pub disturbance: Vec<f64>,
}

/// What happens when a limit cannot be kept.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Softness {
    /// The step is infeasible and gets a fallback.
    Hard,
    /// Kept whenever it can be, and otherwise led back inside. The lowest priority gives way first.
    Soft {
        /// From 0 to 9.
        priority: u8,
    },
    /// May be crossed at a price.
    Priced {
        /// An index into [`Design::slacks`].
        slack: usize,
        /// How far one unit of slack moves the limit.
        scale: f64,
    },
}

impl Default for Softness {
    fn default() -> Self {
        Self::Soft { priority: 0 }
    }
}

/// A slack s ≥ 0 that costs linear·s + quadratic·s².
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Slack {
    pub(crate) linear: f64,
    pub(crate) quadratic: f64,
    pub(crate) shared: bool,
}

impl Slack {
    /// One slack in each stage.
    pub fn per_stage(linear: f64, quadratic: f64) -> Self {
        Self { linear, quadratic, shared: false }
    }
    /// One slack for the whole horizon.
    pub fn shared(linear: f64, quadratic: f64) -> Self {
        Self { linear, quadratic, shared: true }
    }
}

/// The value state'·x + input'·u, limited by [`Tuning::row_min`] and [`Tuning::row_max`].
///
/// A row with an input part holds for k = 0…N−1, and one without for k = 1…N.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs)]
pub struct Row {
    pub state: Vec<f64>,
    pub input: Vec<f64>,
    pub softness: Softness,
}

/// Where the estimator puts the constant disturbances that explain model error.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Disturbances {
    /// At the inputs, and at outputs if more are needed.
    #[default]
    Input,
    /// At the outputs, and at inputs where the plant integrates.
    Output,
    /// Nowhere. Model error then leaves an offset.
    None,
}

/// A Kalman filter. With one, the rig sends outputs instead of the state. Noises are variances per period.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Estimator {
    /// The indices of the outputs that are measured. Default: all.
    pub measured: Vec<usize>,
    /// One for each measured output. Default: 1.
    pub measurement_noise: Vec<f64>,
    /// One for each state. Default: noise at the inputs, as strong in the outputs as the measurement noise.
    pub process_noise: Vec<f64>,
    /// The variance of the disturbances' random walk, relative to the measurement noise. Default: 0.1.
    pub disturbance_noise: Option<f64>,
    /// Where the disturbances enter.
    pub disturbances: Disturbances,
}

/// How the QP is laid out.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Formulation {
    /// Whichever is expected to be faster, unless condensing would lose accuracy.
    #[default]
    Auto,
    /// States eliminated: a small dense QP.
    Condensed,
    /// States kept, and each Newton system solved stage by stage.
    Riccati,
}

/// How each step's QP is solved. `None` takes the default.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct SolverOptions {
    /// Default: [`Method::Auto`].
    pub method: Option<Method>,
    /// The largest residual that counts as solved, from 1e-14 to 0.1. Default: 1e-6.
    pub tolerance: Option<f64>,
    /// The most iterations in one step, at least 1. Default: 10,000.
    pub max_iterations: Option<u32>,
    /// Whether a solve starts from the last one. Default: it does.
    pub warm_start: Option<bool>,
}

impl SolverOptions {
    pub(crate) fn settings(&self) -> Settings {
        let mut settings = Settings::default().method(self.method.unwrap_or_default());
        if let Some(tolerance) = self.tolerance {
            settings = settings.tolerance(tolerance);
        }
        if let Some(max_iterations) = self.max_iterations {
            settings = settings.max_iterations(max_iterations);
        }
        settings
    }
}

/// The horizon, weights, limits and options of a controller.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Design {
    /// The controller's name.
    pub name: String,
    /// The sampling period in seconds.
    pub period: f64,
    /// Names and units. A nonlinear model takes its sizes from them.
    pub signals: Signals,
    /// How many leading outputs take a reference. Default: all.
    pub references: Option<usize>,
    /// N, the number of stages.
    pub horizon: usize,
    /// The length of each stage in periods, over which the input and the disturbance are held. If given, the
    /// output, input and slack weights are per second. Default: one period each.
    pub stage_lengths: Vec<usize>,
    /// Numbers of stages, summing to N, over which the input is held.
    pub blocks: Vec<usize>,
    /// Weights and limits.
    pub tuning: Tuning,
    /// What varies along the horizon with no word from a sample. For the other fbrs crates.
    #[doc(hidden)]
    pub courses: Courses,
    /// For each output's limits. Default: soft.
    pub output_softness: Vec<Softness>,
    /// The slacks that priced limits refer to.
    pub slacks: Vec<Slack>,
    /// Mixed limits on states and inputs.
    pub rows: Vec<Row>,
    /// Weighs the last state by the solution of the Riccati equation, in place of the output weight.
    pub riccati_terminal: bool,
    /// Takes the place of the output weight at the end of the horizon.
    pub terminal_weight: Option<DMatrix<f64>>,
    /// For a model with equations, the most iterations in a step. Default: 1, the real-time iteration.
    pub sqp_iterations: Option<u32>,
    /// Weighs the input's distance from the steady state that meets the reference. Default: with an estimator.
    pub targets: Option<bool>,
    /// Periods from sending an input until it acts.
    pub delay: usize,
    /// The point that a linear model describes deviations from. A nonlinear model is linearised here for the
    /// terminal weight and the targets. Its input counts as the last one applied when a loop starts.
    pub operating_point: Point,
    /// Output feedback.
    pub estimator: Option<Estimator>,
    /// How the QP is laid out.
    pub formulation: Formulation,
    /// How the QP is solved.
    pub solver: SolverOptions,
    /// The safe input and the checks on sensors.
    pub safety: Safety,
    /// Kept up to date by the controller that has this design.
    pub(crate) built: Option<Built>,
    /// For each output, whether it depends directly on an input. Empty if none does.
    pub(crate) feedthrough: Vec<bool>,
    /// In periods, the longest of the model's [lags](crate::Lag) on an input, and the sum of each signal's longest.
    pub(crate) longest_input_lag: usize,
    pub(crate) lagged_values: usize,
    /// For each output of a transfer matrix, unless no input reaches it. Empty for any other model.
    pub(crate) onsets: Vec<Option<Onset>>,
}

impl Design {
    /// A design with no weights and no limits.
    pub fn new(name: impl Into<String>, period: f64, horizon: usize) -> Self {
        Self { name: name.into(), period, horizon, ..Self::default() }
    }

    /// The signals of a sample's measurement: the measured outputs with an estimator, otherwise the states.
    pub fn measurements(&self) -> Vec<Signal> {
        match &self.estimator {
            Some(estimator) => {
                estimator.measured.iter().filter_map(|&i| self.signals.outputs.get(i).cloned()).collect()
            }
            None => self.signals.states.clone(),
        }
    }

    /// How many there are.
    #[inline]
    pub(crate) fn measured(&self) -> usize {
        self.estimator.as_ref().map_or(self.signals.states.len(), |estimator| estimator.measured.len())
    }

    /// The outputs that take a reference.
    pub fn tracked(&self) -> &[Signal] {
        let outputs = &self.signals.outputs;
        &outputs[..self.references.unwrap_or(usize::MAX).min(outputs.len())]
    }

    /// The number of values that one period of it has. For the other fbrs crates.
    #[doc(hidden)]
    pub fn signals_of(&self, varied: Varied) -> usize {
        varied.width(self.sizes())
    }

    /// How many periods ahead a preview is still read: the horizon's length, and the delay before it.
    pub fn preview_periods(&self) -> usize {
        self.horizon_periods() + self.delay
    }

    /// The periods that the stages cover.
    pub(crate) fn horizon_periods(&self) -> usize {
        self.stage_lengths.iter().sum::<usize>().max(self.horizon)
    }

    #[inline]
    pub(crate) fn sizes(&self) -> Sizes {
        Sizes {
            nx: self.signals.states.len(),
            nu: self.signals.inputs.len(),
            ny: self.signals.outputs.len(),
            nd: self.signals.disturbances.len(),
            nr: self.tracked().len(),
            mixed_rows: self.rows.len(),
        }
    }

    pub(crate) fn has_feedthrough(&self, output: usize) -> bool {
        self.feedthrough.get(output) == Some(&true)
    }

    #[doc(hidden)]
    pub fn has_hidden_states(&self) -> bool {
        !self.onsets.is_empty()
    }

    /// Whether the horizon's inputs can have reached an output after so many periods. Until then, a limit is no use.
    pub(crate) fn can_be_moved(&self, output: usize, periods: usize) -> bool {
        self.onsets.get(output).is_none_or(|onset| onset.is_some_and(|onset| periods >= onset.periods))
    }

    /// Whether any output depends directly on an input.
    #[inline]
    pub(crate) fn is_direct(&self) -> bool {
        !self.feedthrough.is_empty()
    }

    pub(crate) fn set_feedthrough(&mut self, has_feedthrough: impl Fn(usize) -> bool) {
        self.feedthrough = (0..self.signals.outputs.len()).map(has_feedthrough).collect();
        if !self.feedthrough.contains(&true) {
            self.feedthrough.clear();
        }
    }

    /// The stage that an output answers for where stage `k` starts: that one if it depends on the input, and else the
    /// one before.
    #[inline]
    pub(crate) fn stage_of_output(&self, output: usize, k: usize) -> Option<usize> {
        self.stage_at(k, self.has_feedthrough(output))
    }

    /// The same for a mixed row.
    pub(crate) fn stage_of_row(&self, row: usize, k: usize) -> Option<usize> {
        self.stage_at(k, self.rows[row].input.iter().any(|&entry| entry != 0.0))
    }

    #[inline]
    fn stage_at(&self, k: usize, depends_on_input: bool) -> Option<usize> {
        if depends_on_input { (k < self.horizon).then_some(k) } else { k.checked_sub(1) }
    }

    /// Whether the terminal weight and limits apply to an output there.
    #[inline]
    pub(crate) fn is_last_of_output(&self, output: usize, k: usize) -> bool {
        k + 1 >= self.horizon && self.stage_of_output(output, k) == Some(self.horizon - 1)
    }

    /// In seconds, when the input of a step starts to act.
    pub(crate) fn time_of_input(&self, step: u64) -> f64 {
        (step as f64 + self.delay as f64) * self.period
    }

    pub(crate) fn has_even_stages(&self) -> bool {
        self.stage_lengths.is_empty()
    }

    /// The periods in stage `k`.
    pub(crate) fn stage_length(&self, k: usize) -> usize {
        self.stage_lengths.get(k).copied().unwrap_or(1)
    }

    /// In periods.
    pub(crate) fn longest_stage(&self) -> usize {
        self.stage_lengths.iter().copied().max().unwrap_or(1)
    }

    /// Whether an estimated disturbance of the state has to be summed over the periods of each stage.
    pub(crate) fn sums_disturbances(&self) -> bool {
        self.estimator.is_some() && !self.has_even_stages()
    }

    /// The factor on stage `k`'s weights: its length in seconds if stages are uneven, otherwise 1.
    #[inline]
    pub(crate) fn weight_scale(&self, k: usize) -> f64 {
        self.stage_lengths.get(k).map_or(1.0, |&periods| periods as f64 * self.period)
    }

    /// The least factor on any stage's weights.
    pub(crate) fn least_weight_scale(&self) -> f64 {
        self.stage_lengths.iter().min().map_or(1.0, |&periods| periods as f64 * self.period)
    }

    /// The softness of each output's limits, and then of each mixed row's.
    pub(crate) fn softness(&self) -> impl Iterator<Item = Softness> {
        self.output_softness.iter().copied().chain(self.rows.iter().map(|row| row.softness))
    }
}
