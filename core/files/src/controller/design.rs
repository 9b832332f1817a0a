//! From a file's keys to a design.

use super::choices::{DISTURBANCES, FORMULATIONS, RICCATI_TERMINAL};
use super::model::Model;
use super::schema::TerminalWeight;
use super::tuning::TuningKeys;
use super::values::{choice, index_of};
use super::{courses, limits, schema, solver};
use fbrs_mpc::{Design, Error, Estimator, Point, Safety, Signal};

pub(super) fn design(
    keys: &schema::File,
    tuning: TuningKeys,
    model: &Model,
    default_name: &str,
) -> Result<Design, Error> {
    let mpc = &keys.mpc;
    let mut design = Design::new(keys.name.as_deref().unwrap_or(default_name), keys.period, mpc.horizon);
    design.signals = model.signals(keys);
    design.operating_point = operating_point(&keys.operating_point);
    design.delay = keys.model.delay.saturating_add(model.shared_dead_time());
    design.blocks.clone_from(&mpc.blocks);
    design.stage_lengths.clone_from(&mpc.stage_lengths);
    design.targets = mpc.targets;
    design.sqp_iterations = mpc.sqp_iterations;
    if let Some(TerminalWeight::Named(name)) = &mpc.terminal_weight {
        design.riccati_terminal = choice("mpc.terminal_weight", Some(name), &RICCATI_TERMINAL)?;
    }
    design.formulation = choice("mpc.formulation", mpc.formulation.as_deref(), &FORMULATIONS)?;
    design.solver = solver::options(&keys.solver)?;
    // This settles the sizes and names that the rest is read against.
    model.complete(&mut design)?;

    design.tuning = tuning.into_tuning(&design)?;
    if let Some(TerminalWeight::Given(weight)) = &mpc.terminal_weight {
        design.terminal_weight = Some(weight.matrix("mpc.terminal_weight", design.tracked().len())?);
    }
    limits::read(&keys.limits, &mut design)?;
    design.courses = courses::read(keys, &design)?;
    if let Some(keys) = &keys.estimator {
        design.estimator = Some(estimator(keys, &design.signals.outputs)?);
    } else if model.has_hidden_states() {
        design.estimator = Some(Estimator::default());
    }
    fit_noises(model, &mut design);
    design.safety = safety(&keys.safety);
    model.complete(&mut design)?;
    Ok(design)
}

/// Only a transfer matrix has this default, since for matrices the variances of 1 are released.
fn fit_noises(model: &Model, design: &mut Design) {
    let Model::Transfer(model) = model else { return };
    let Some(noises) = model.linear.fitting_noises(design) else { return };
    let Some(estimator) = design.estimator.as_mut().filter(|own| own.measurement_noise.is_empty()) else {
        return;
    };
    estimator.measurement_noise = if estimator.measured.is_empty() {
        noises
    } else {
        estimator.measured.iter().map(|&output| noises.get(output).copied().unwrap_or(1.0)).collect()
    };
}

fn operating_point(keys: &schema::OperatingPoint) -> Point {
    let mut point = Point::default();
    point.state.clone_from(&keys.state);
    point.input.clone_from(&keys.input);
    point.output.clone_from(&keys.output);
    point.disturbance.clone_from(&keys.disturbance);
    point
}

fn estimator(keys: &schema::Estimator, outputs: &[Signal]) -> Result<Estimator, Error> {
    let outputs: Vec<_> = outputs.iter().map(|output| output.name.as_str()).collect();
    let mut estimator = Estimator::default();
    for output in &keys.measured {
        estimator.measured.push(match output {
            schema::Output::Name(name) => index_of("estimator.measured", name, "an output", &outputs)?,
            schema::Output::Index { index } => *index,
        });
    }
    estimator.disturbances = choice("estimator.disturbances", keys.disturbances.as_deref(), &DISTURBANCES)?;
    estimator.measurement_noise.clone_from(&keys.measurement_noise);
    estimator.process_noise.clone_from(&keys.process_noise);
    estimator.disturbance_noise = keys.disturbance_noise;
    Ok(estimator)
}

fn safety(keys: &schema::Safety) -> Safety {
    let mut safety = Safety::default();
    safety.input.clone_from(&keys.input);
    safety.after = keys.after;
    safety.latch = keys.latch;
    safety.measurement_min.clone_from(&keys.measurement_min);
    safety.measurement_max.clone_from(&keys.measurement_max);
    safety.largest_jump.clone_from(&keys.largest_jump);
    safety.longest_freeze.clone_from(&keys.longest_freeze);
    safety.longest_missing.clone_from(&keys.longest_missing);
    safety
}
