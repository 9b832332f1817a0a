//! What is known of one period of a run.

use fbrs_client::{Description, Step};
use fbrs_control::is_usable;

/// One step of a run. A value that is not known is NaN.
#[derive(Clone, Debug, Default)]
#[allow(missing_docs)]
pub struct Row {
    /// The plant's time in seconds.
    pub time: f64,
    pub state: Vec<f64>,
    /// As it was sent.
    pub measurement: Vec<f64>,
    /// The true values of the controller's outputs.
    pub outputs: Vec<f64>,
    pub reference: Vec<f64>,
    /// The references of later periods that the controller was shown, one period after another.
    pub preview: Vec<f64>,
    pub disturbance: Vec<f64>,
    pub step: Step,
}

impl Row {
    /// Whether the plant's state or an output is NaN, or too large to control.
    pub fn has_diverged(&self) -> bool {
        !is_usable(&self.state) || !is_usable(&self.outputs)
    }

    /// An output's reference, if it has one and a weight too.
    pub(crate) fn tracked_reference(&self, output: usize, description: &Description) -> Option<f64> {
        if description.is_tracked(output) { self.reference.get(output).copied() } else { None }
    }
}
