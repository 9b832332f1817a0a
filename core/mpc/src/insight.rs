//! What a controller believed and expected at a step. For the other fbrs crates.

use crate::Design;
use crate::estimator::Filter;
use fbrs_equations::Channel;

/// Lists that run over the horizon have one stage after another. All is empty where it is not known.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Insight {
    /// The plant at the sample.
    pub estimate: Estimate,
    /// The start of each stage and the end of the last, from the sample. They begin after the delay.
    pub seconds: Vec<f64>,
    /// At those times.
    pub states: Vec<f64>,
    /// At those times. The last has the last stage's input.
    pub outputs: Vec<f64>,
    /// For each stage.
    pub inputs: Vec<f64>,
    /// The limits that the plan is at or beyond.
    pub active: Vec<ActiveLimit>,
}

/// The plant at a sample. Without an estimator the state is the measurement, and there are no disturbances.
#[derive(Clone, Debug, Default, PartialEq)]
#[allow(missing_docs)]
pub struct Estimate {
    pub state: Vec<f64>,
    pub outputs: Vec<f64>,
    /// What nothing measures, as an amount that is added to each signal.
    pub input_disturbance: Vec<f64>,
    pub output_disturbance: Vec<f64>,
    /// In each period.
    pub state_disturbance: Vec<f64>,
}

/// What a limit applies to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Limited {
    Input,
    Move,
    Output,
    Row,
}

/// One side of one signal's limits.
#[derive(Clone, Debug, PartialEq)]
pub struct ActiveLimit {
    /// The kind of signal.
    pub limited: Limited,
    /// Among those of its kind.
    pub index: usize,
    /// Whether it is the maximum.
    pub is_upper: bool,
    /// Where it is active, as indices of [`Insight::seconds`].
    pub stages: Vec<usize>,
    /// The most by which the plan crosses it.
    pub crossing: f64,
}

/// The states and outputs that a plan leads to, laid out as in [`Insight`].
#[derive(Default)]
pub(crate) struct Predicted {
    pub states: Vec<f64>,
    pub outputs: Vec<f64>,
    /// The outputs as the QP limited them, unless those are the same.
    pub linearised_outputs: Option<Vec<f64>>,
}

impl Estimate {
    pub(crate) fn new(design: &Design, state: &[f64], outputs: Vec<f64>, filter: Option<&Filter>) -> Self {
        let mut estimate = Self { state: state.to_vec(), outputs, ..Self::default() };
        let Some(filter) = filter else { return estimate };
        let sizes = design.sizes();
        estimate.input_disturbance = vec![0.0; sizes.nu];
        estimate.output_disturbance = vec![0.0; sizes.ny];
        estimate.state_disturbance = vec![0.0; sizes.nx];
        for (&channel, &amount) in filter.channels.iter().zip(filter.disturbances()) {
            match channel {
                Channel::Input(i) => estimate.input_disturbance[i] = amount,
                Channel::Output(i) => estimate.output_disturbance[i] = amount,
                Channel::State(i) => estimate.state_disturbance[i] = amount,
            }
        }
        estimate
    }
}
