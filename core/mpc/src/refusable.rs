//! Which changes a controller may refuse for reasons of its own, after they have passed [`Tuning::changed`].

use crate::built::Built;
use crate::{Design, Tuning, TuningValue, memory};

/// A governor has no use for these.
const NOT_OF_A_GOVERNOR: [&str; 10] = [
    "mpc.input_weight",
    "mpc.move_weight",
    "limits.input_min",
    "limits.input_max",
    "limits.move_min",
    "limits.move_max",
    "limits.terminal_min",
    "limits.terminal_max",
    "mpc.input_cost",
    "mpc.output_cost",
];

impl Design {
    /// The keys whose values no change may alter. For the other fbrs crates.
    #[doc(hidden)]
    pub fn fixed_keys(&self) -> &'static [&'static str] {
        if matches!(self.built, Some(Built::Governor { .. })) { &NOT_OF_A_GOVERNOR } else { &[] }
    }

    /// The keys for which it depends on the model whether a change is accepted. For the other fbrs crates.
    #[doc(hidden)]
    pub fn unsure_keys(&self) -> Vec<&'static str> {
        let limits_may_not_fit = memory::check(self, &with_every_limit(&self.tuning)).is_err();
        let is_unsure = |value: &TuningValue<'_>| match value {
            TuningValue::Weight { .. } => self.riccati_terminal,
            TuningValue::List(_) => limits_may_not_fit,
        };
        Tuning::default().entries().filter(|(_, value)| is_unsure(value)).map(|(key, _)| key).collect()
    }
}

fn with_every_limit(tuning: &Tuning) -> Tuning {
    let mut tuning = tuning.clone();
    for (key, value) in tuning.entries() {
        if let TuningValue::List(Some(list)) = value {
            list.fill(if key.ends_with("_min") { -1.0 } else { 1.0 });
        }
    }
    tuning
}
