//! What a rig is told about its controller.

use super::{safety, solver, tuning};
use fbrs_messages::v1;
use fbrs_mpc::{Controller, Signal, Varied};

fn signals(list: &[Signal]) -> Vec<v1::Signal> {
    list.iter().map(|signal| v1::Signal { name: signal.name.clone(), unit: signal.unit.clone() }).collect()
}

/// A controller's signals and present limits, as the contract gives them.
pub fn describe(controller: &Controller) -> v1::Description {
    let design = controller.design();
    v1::Description {
        name: design.name.clone(),
        period_seconds: design.period,
        measurements: signals(&design.measurements()),
        inputs: signals(&design.signals.inputs),
        references: signals(design.tracked()),
        disturbances: signals(&design.signals.disturbances),
        outputs: signals(&design.signals.outputs),
        tuning: Some(tuning::write(&design.tuning)),
        nominal_reference: design.operating_point.output[..design.tracked().len()].to_vec(),
        nominal_disturbance: design.operating_point.disturbance.clone(),
        horizon: design.horizon as u32,
        preview_periods: design.preview_periods() as u32,
        states: design.signals.states.len() as u32,
        solver: Some(solver::write(&design.solver)),
        fixed_keys: design.fixed_keys().iter().map(|&key| key.to_owned()).collect(),
        unsure_keys: design.unsure_keys().into_iter().map(str::to_owned).collect(),
        preview_keys: Varied::ALL.iter().map(|varied| varied.name().to_owned()).collect(),
        weighted: controller.weighted_outputs(),
        state_signals: if design.has_hidden_states() { Vec::new() } else { signals(&design.signals.states) },
        safety: safety::write(design.safety.clone()),
    }
}

/// What a rig applies until it has a reply: a plan of one period, which is the last input brought inside the limits.
pub fn next_input(controller: &Controller) -> Vec<f64> {
    let mut input = controller.input().to_vec();
    controller.fill_plan(&mut input);
    input
}
