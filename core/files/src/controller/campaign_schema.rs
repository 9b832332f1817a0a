//! The keys of a controller file that are for campaigns and FMU plants. An editor shows the comments.

use super::values::Numbers;
use schemars::JsonSchema;
use serde::Deserialize;
use std::collections::BTreeMap;

/// [low, high].
pub(super) type Range = Vec<f64>;

#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Vary {
    /// The factor on the effect of the inputs.
    pub gain: Option<Range>,
    /// The plant's input delay, in whole periods.
    pub delay: Option<Range>,
    /// By name: those of the equations or of an FMU, or entries such as "A[1][0]" and "transfer[0].delay".
    pub parameters: BTreeMap<String, Range>,
    /// A range for each state. [] leaves one as it is.
    pub initial_state: Option<Numbers>,
    /// A range for each input.
    pub initial_input: Option<Numbers>,
    /// A range for each output, from which every value of scenario.reference is drawn.
    pub reference: Option<Numbers>,
    /// The same for each measured disturbance.
    pub disturbance: Option<Numbers>,
    /// The same for what is added to each input.
    pub input_disturbance: Option<Numbers>,
    /// The same for what is added to each output.
    pub output_disturbance: Option<Numbers>,
    /// A range for each measurement.
    pub measurement_noise_std: Option<Numbers>,
    /// A range for each state.
    pub process_noise_std: Option<Numbers>,
    /// The chance that a measurement is missing.
    pub dropout: Option<Range>,
    /// The chance that a reply never comes.
    pub lost_replies: Option<Range>,
    /// The chance that a reply comes just after its deadline.
    pub late_replies: Option<Range>,
    /// The seconds with no server, after which a new one takes the loop over.
    pub outage: Option<Range>,
    /// The seconds for which one sensor repeats its last value.
    pub sensor_freeze: Option<Range>,
    /// The seconds for which one sensor gives NaN.
    pub sensor_loss: Option<Range>,
    /// A range for each measurement, of an error that comes and stays.
    pub sensor_offset: Option<Numbers>,
    /// A range for each measurement, of an error in one sample.
    pub sensor_spike: Option<Numbers>,
    /// The time in seconds at which an outage or a sensor fault begins. Default: the whole run.
    pub fault_at: Option<Range>,
}

#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Fmu {
    /// Start values of its parameters, by name.
    pub parameters: BTreeMap<String, f64>,
}

/// A checked `[requirements]`. A list is empty if it is not given. For the other fbrs crates.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Requirements {
    /// For each tracked output, the root mean square of its distance from the reference.
    pub rms_error_max: Vec<f64>,
    /// For each tracked output, that distance at its largest.
    pub peak_error_max: Vec<f64>,
    /// For each tracked output, that distance in the last step.
    pub final_error_max: Vec<f64>,
    /// For each tracked output, how far it passes a new reference, in its own unit.
    pub overshoot_max: Vec<f64>,
    /// The same, in percent of the way that it had to go.
    pub overshoot_percent_max: Vec<f64>,
    /// For each tracked output, the seconds from a new reference until it stays within the band.
    pub settling_time_max: Vec<f64>,
    /// For each tracked output, that band in its own unit. Default: 2 % of its largest step or error.
    pub settling_band: Vec<f64>,
    /// For each output, how far it goes past a limit.
    pub crossing_depth_max: Vec<f64>,
    /// For each output, the seconds that it spends past a limit.
    pub crossing_time_max: Vec<f64>,
    /// The steps in a run whose input is not the optimum.
    pub fallbacks_max: Option<f64>,
    /// The times in a run that control is lost.
    pub trips_max: Option<f64>,
    /// The iterations in any step.
    pub iterations_max: Option<f64>,
    /// The seconds that the controller works on any step.
    pub step_time_max: Option<f64>,
}
