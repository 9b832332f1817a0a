//! What the rig sends.

use fbrs_control::message::tuning;
use fbrs_control::{LONGEST_BUDGET, Varied};
use fbrs_proto::v1;
use std::time::Duration;

/// One period's measurement, and anything else that is new.
#[derive(Clone, Debug)]
#[must_use]
pub struct Sample {
    pub(crate) message: v1::Sample,
    pub(crate) budget: Option<Duration>,
}

impl Sample {
    /// A sample with the reference and the disturbance as they were last given, or else at the operating point.
    pub fn new(measurement: &[f64]) -> Self {
        Self { message: v1::Sample { measurement: measurement.to_vec(), ..Default::default() }, budget: None }
    }
    /// The reference. For preview, append that of each later period; the last one is held.
    pub fn reference(mut self, reference: &[f64]) -> Self {
        self.message.reference = reference.to_vec();
        self
    }
    /// The measured disturbances, with preview as for the reference.
    pub fn disturbance(mut self, disturbance: &[f64]) -> Self {
        self.message.disturbance = disturbance.to_vec();
        self
    }
    /// The input that the input weight pulls toward in this step. It may have a preview.
    pub fn input_reference(mut self, input: &[f64]) -> Self {
        self.message.input_reference = input.to_vec();
        self
    }
    /// The values of a limit, weight or price in this period and in each later one. The last are held. Like a
    /// reference, it stays until it is given again, and moves on by itself. No values bring back the controller's own.
    pub fn preview(mut self, varied: Varied, values: &[f64]) -> Self {
        self.message.previews.insert(varied.name().to_owned(), v1::Preview { values: values.to_vec() });
        self
    }
    /// The input that was really applied in the last period, if it was not the one returned.
    pub fn applied(mut self, input: &[f64]) -> Self {
        self.message.applied = input.to_vec();
        self
    }
    /// The indices of measurements to ignore in this step. Needs an estimator.
    pub fn missing(mut self, indices: &[u32]) -> Self {
        self.message.missing = indices.to_vec();
        self
    }
    /// How long to wait for this step's reply, in place of the loop's budget. In a local loop, how long to solve.
    pub fn budget(self, budget: Duration) -> Self {
        Self { budget: Some(budget.min(LONGEST_BUDGET)), ..self }
    }
    /// Asks for the step's [insight](crate::Step::insight).
    pub fn insight(mut self) -> Self {
        self.message.insight = true;
        self
    }
    /// Changes weights and limits from this step on.
    pub fn change(mut self, change: Change) -> Self {
        self.message.change = Some(change.0);
        self
    }
    /// Replaces a linear controller's dynamics with x⁺ = Ax + Bu + offset from this step on. Matrices are row
    /// by row, and each part holds one entry for the whole horizon or one for each stage.
    pub fn discrete_model(self, a: &[f64], b: &[f64], offset: &[f64]) -> Self {
        self.model(a, b, offset, false)
    }
    /// As [`discrete_model`](Sample::discrete_model), for dx/dt = Ax + Bu + offset.
    pub fn continuous_model(self, a: &[f64], b: &[f64], offset: &[f64]) -> Self {
        self.model(a, b, offset, true)
    }

    fn model(mut self, a: &[f64], b: &[f64], offset: &[f64], continuous: bool) -> Self {
        self.message.model =
            Some(v1::ModelUpdate { a: a.to_vec(), b: b.to_vec(), offset: offset.to_vec(), continuous });
        self
    }
}

/// New weights, limits and parameters, accepted or refused together. What is not set stays as it is.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Change(v1::Tuning);

fn diagonal(entries: &[f64]) -> Option<v1::Matrix> {
    let n = entries.len();
    let values = (0..n * n).map(|k| if k / n == k % n { entries[k / n] } else { 0.0 }).collect();
    Some(v1::Matrix { rows: n as u32, cols: n as u32, values })
}

impl Change {
    /// A change of nothing.
    pub fn new() -> Self {
        Self::default()
    }
    /// A diagonal output weight. For a full matrix, convert a [`contract::Tuning`](v1::Tuning).
    pub fn output_weight(self, weights: &[f64]) -> Self {
        Self(v1::Tuning { output_weight: diagonal(weights), ..self.0 })
    }
    /// A diagonal input weight.
    pub fn input_weight(self, weights: &[f64]) -> Self {
        Self(v1::Tuning { input_weight: diagonal(weights), ..self.0 })
    }
    /// A diagonal move weight.
    pub fn move_weight(self, weights: &[f64]) -> Self {
        Self(v1::Tuning { move_weight: diagonal(weights), ..self.0 })
    }
    /// Input limits. An empty side stays as it is.
    pub fn input_limits(self, min: &[f64], max: &[f64]) -> Self {
        Self(v1::Tuning { input_min: min.to_vec(), input_max: max.to_vec(), ..self.0 })
    }
    /// Move limits, per period.
    pub fn move_limits(self, min: &[f64], max: &[f64]) -> Self {
        Self(v1::Tuning { move_min: min.to_vec(), move_max: max.to_vec(), ..self.0 })
    }
    /// Output limits.
    pub fn output_limits(self, min: &[f64], max: &[f64]) -> Self {
        Self(v1::Tuning { output_min: min.to_vec(), output_max: max.to_vec(), ..self.0 })
    }
    /// The limits of the mixed rows.
    pub fn row_limits(self, min: &[f64], max: &[f64]) -> Self {
        Self(v1::Tuning { row_min: min.to_vec(), row_max: max.to_vec(), ..self.0 })
    }
    /// The price of crossing each output's soft limits, as for the key `limits.output_price`.
    pub fn output_price(self, prices: &[f64]) -> Self {
        self.list("limits.output_price", prices)
    }
    /// The same for the mixed rows.
    pub fn row_price(self, prices: &[f64]) -> Self {
        self.list("limits.row_price", prices)
    }
    /// Further limits on the outputs at the end of the horizon.
    pub fn terminal_limits(self, min: &[f64], max: &[f64]) -> Self {
        self.list("limits.terminal_min", min).list("limits.terminal_max", max)
    }
    /// What one unit of each input adds to the cost of a stage.
    pub fn input_cost(self, costs: &[f64]) -> Self {
        self.list("mpc.input_cost", costs)
    }
    /// The same for the outputs.
    pub fn output_cost(self, costs: &[f64]) -> Self {
        self.list("mpc.output_cost", costs)
    }
    /// A new value for a parameter of a model with equations. Letter case counts in its name.
    pub fn parameter(self, name: &str, value: f64) -> Self {
        self.list(&tuning::parameter_key(name), &[value])
    }

    fn list(mut self, key: &str, values: &[f64]) -> Self {
        let row = v1::Matrix { rows: 1, cols: values.len() as u32, values: values.to_vec() };
        self.0.keys.insert(key.to_owned(), row);
        self
    }
}

impl From<v1::Tuning> for Change {
    fn from(given: v1::Tuning) -> Self {
        // Older servers read only the fields, so any keys that have one are moved there.
        Self(tuning::pack(tuning::unpack(given)))
    }
}
