//! What the built-in designs are made from.

use fbrs_mpc::{Signal, Signals};
use fbrs_plant_models::{Name, Names};
use nalgebra::{DMatrix, DVector};

pub(super) const INF: f64 = f64::INFINITY;

pub(super) fn diagonal(entries: &[f64]) -> Option<DMatrix<f64>> {
    Some(DMatrix::from_diagonal(&DVector::from_column_slice(entries)))
}

/// A plant's signals, with these of its states and outputs as the controller's outputs.
pub(super) fn signals(plant: &Names, outputs: &[&str]) -> Signals {
    let signal = |(name, unit): &Name| Signal::new(name, unit);
    let named = |wanted: &&str| plant.states.iter().chain(&plant.outputs).find(|(name, _)| name == wanted);
    let mut signals = Signals::default();
    signals.states = plant.states.iter().map(signal).collect();
    signals.inputs = plant.inputs.iter().map(signal).collect();
    signals.disturbances = plant.disturbances.iter().map(signal).collect();
    signals.outputs = outputs.iter().filter_map(named).map(signal).collect();
    signals
}
