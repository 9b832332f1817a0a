//! From `[signals]` to names and units.

use super::schema;
use fbrs_mpc::{Signal, Signals};

pub(super) fn read(keys: &schema::Signals) -> Signals {
    let signal = |given: &schema::Signal| match given {
        schema::Signal::Name(name) => Signal::new(name, ""),
        schema::Signal::Full { name, unit } => Signal::new(name, unit),
    };
    let mut signals = Signals::default();
    signals.states = keys.states.iter().map(signal).collect();
    signals.inputs = keys.inputs.iter().map(signal).collect();
    signals.outputs = keys.outputs.iter().map(signal).collect();
    signals.disturbances = keys.disturbances.iter().map(signal).collect();
    signals
}
