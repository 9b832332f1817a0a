//! What a controller takes and gives.

use fbrs_control::Varied;
use fbrs_control::message::tuning;
use fbrs_proto::v1;

/// The name and unit of one signal.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs)]
pub struct Signal {
    pub name: String,
    pub unit: String,
}

/// The limits of some signals, infinite where absent.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs)]
pub struct Limits {
    pub min: Vec<f64>,
    pub max: Vec<f64>,
}

/// A controller's signals, period and limits.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Description {
    /// The controller's name.
    pub name: String,
    /// The sampling period in seconds.
    pub period: f64,
    /// The number of stages.
    pub horizon: usize,
    /// The number of the model's states.
    pub states: usize,
    /// Those that an insight has. A transfer matrix has none, and a server before 0.2 names none.
    pub state_signals: Vec<Signal>,
    /// The entries of a measurement: the states, or with an estimator the measured outputs.
    pub measurements: Vec<Signal>,
    /// The inputs.
    pub inputs: Vec<Signal>,
    /// The entries of a reference, which are the leading outputs.
    pub references: Vec<Signal>,
    /// The measured disturbances.
    pub disturbances: Vec<Signal>,
    /// What the output limits apply to.
    pub outputs: Vec<Signal>,
    /// Hard.
    pub input_limits: Limits,
    /// Hard, and per period.
    pub move_limits: Limits,
    /// Soft or hard. Where they vary, those of the last reply.
    pub output_limits: Limits,
    /// The reference at the operating point.
    pub nominal_reference: Vec<f64>,
    /// The disturbance at the operating point.
    pub nominal_disturbance: Vec<f64>,
    weighted: Vec<bool>,
    /// By a terminal weight, or by one that varies.
    weighted_otherwise: Vec<bool>,
    pub(crate) takes_previews: bool,
    pub(crate) preview_periods: usize,
    pub(crate) tuning: v1::Tuning,
    safety: v1::Safety,
    pub(crate) fixed_keys: Vec<String>,
    pub(crate) unsure_keys: Vec<String>,
}

impl Description {
    /// Whether an output has a reference and a weight.
    pub fn is_tracked(&self, output: usize) -> bool {
        [&self.weighted, &self.weighted_otherwise].iter().any(|weighted| weighted.get(output) == Some(&true))
    }

    /// The safe input and the checks on sensors. Its lists are empty if the controller has none.
    pub fn safety(&self) -> &v1::Safety {
        &self.safety
    }

    /// Whether it has either.
    pub fn has_safety(&self) -> bool {
        self.safety != v1::Safety::default()
    }

    /// The number of values that one period of it has.
    pub fn signals_of(&self, varied: Varied) -> usize {
        match varied {
            Varied::OutputMin | Varied::OutputMax | Varied::OutputCost => self.outputs.len(),
            Varied::RowMin | Varied::RowMax => self.tuning.row_min.len(),
            Varied::OutputWeight => self.references.len(),
            _ => self.inputs.len(),
        }
    }

    /// Takes what a reply says of the weights and the limits. For the other fbrs crates.
    #[doc(hidden)]
    pub fn follow(&mut self, reply: &v1::Reply) {
        if let Some(tuning) = &reply.tuning {
            self.set_tuning(tuning);
        }
        let outputs = self.outputs.len();
        let present = |varying, constant| if Vec::len(varying) == outputs { varying } else { constant };
        self.output_limits.min.clone_from(present(&reply.output_min, &self.tuning.output_min));
        self.output_limits.max.clone_from(present(&reply.output_max, &self.tuning.output_max));
    }

    /// Whether a rig that is wired to this one can be driven by the other, with the same protection.
    pub(crate) fn can_be_replaced_by(&self, other: &Self) -> bool {
        self.period == other.period
            && self.measurements == other.measurements
            && self.references == other.references
            && self.disturbances == other.disturbances
            && self.inputs == other.inputs
            && self.safety == other.safety
    }

    /// A server before 0.2 does not list them. Its terminal weight may hang on the weights, and a controller with no
    /// hard limits may be a governor, which takes none.
    fn guess_unsure_keys(&mut self) {
        let hard = [&self.input_limits, &self.move_limits];
        let has_hard_limits =
            hard.iter().any(|limits| limits.min.iter().chain(&limits.max).any(|limit| limit.is_finite()));
        let keys = tuning::keys().into_iter().filter(|key| key.ends_with("_weight") || !has_hard_limits);
        self.unsure_keys = keys.map(str::to_owned).collect();
    }

    fn set_tuning(&mut self, tuning: &v1::Tuning) {
        self.weighted.clear();
        if let Some(weight) = &tuning.output_weight {
            let diagonal = weight.values.iter().step_by(weight.cols as usize + 1);
            self.weighted.extend(diagonal.map(|&weight| weight > 0.0));
        }
        let limits = |min: &Vec<f64>, max: &Vec<f64>| Limits { min: min.clone(), max: max.clone() };
        self.tuning.clone_from(tuning);
        self.input_limits = limits(&tuning.input_min, &tuning.input_max);
        self.move_limits = limits(&tuning.move_min, &tuning.move_max);
        self.output_limits = limits(&tuning.output_min, &tuning.output_max);
    }
}

impl From<v1::Description> for Description {
    fn from(given: v1::Description) -> Self {
        let signals = |list: Vec<v1::Signal>| {
            list.into_iter().map(|v1::Signal { name, unit }| Signal { name, unit }).collect()
        };
        let mut description = Self {
            name: given.name,
            period: given.period_seconds,
            horizon: given.horizon as usize,
            states: given.states as usize,
            state_signals: signals(given.state_signals),
            measurements: signals(given.measurements),
            inputs: signals(given.inputs),
            references: signals(given.references),
            disturbances: signals(given.disturbances),
            outputs: signals(given.outputs),
            tuning: v1::Tuning::default(),
            input_limits: Limits::default(),
            move_limits: Limits::default(),
            output_limits: Limits::default(),
            nominal_reference: given.nominal_reference,
            nominal_disturbance: given.nominal_disturbance,
            weighted: Vec::new(),
            weighted_otherwise: Vec::new(),
            takes_previews: !given.preview_keys.is_empty(),
            preview_periods: given.preview_periods as usize,
            fixed_keys: given.fixed_keys,
            unsure_keys: given.unsure_keys,
            safety: given.safety.unwrap_or_default(),
        };
        description.set_tuning(&given.tuning.unwrap_or_default());
        let pairs = given.weighted.iter().zip(&description.weighted);
        description.weighted_otherwise =
            pairs.map(|(&anywhere, &by_tuning)| anywhere && !by_tuning).collect();
        if given.solver.is_none() {
            description.guess_unsure_keys();
        }
        description
    }
}
