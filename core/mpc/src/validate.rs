//! Checks a design and fills in its defaults.

use crate::checks::{HUGE, MAX_HORIZON, MAX_SIGNALS, count, finite, length};
use crate::sizes::Sizes;
use crate::tuning::complete_weight;
use crate::{Design, Error, Estimator, Point, Safety, Signal, Softness, SolverOptions, memory};

const MAX_NAME_CHARS: usize = 64;
const MAX_STAGE_PERIODS: usize = 10_000;
const MAX_PRIORITY: usize = 9;
const MAX_SQP_ITERATIONS: usize = 10_000;
/// For the variances that must be positive.
const LEAST_VARIANCE: f64 = 1e-30;

pub(crate) fn complete(design: &mut Design) -> Result<(), Error> {
    check_text("name", &design.name, 1)?;
    period(design.period)?;
    check_signals("signals.states", &design.signals.states, 1)?;
    check_signals("signals.inputs", &design.signals.inputs, 1)?;
    check_signals("signals.outputs", &design.signals.outputs, 1)?;
    check_signals("signals.disturbances", &design.signals.disturbances, 0)?;
    let sizes = design.sizes();
    count("references", design.references.unwrap_or(sizes.ny), 0, sizes.ny)?;
    count("model.delay", design.delay, 0, MAX_HORIZON)?;
    count("mpc.horizon", design.horizon, 1, MAX_HORIZON)?;
    check_stage_lengths(design)?;
    complete_blocks(design)?;
    complete_limits(design)?;
    check_softness(design)?;
    let tuning = &design.tuning;
    design.courses.complete(sizes, design.horizon, &|side| tuning.limit(side))?;
    solver_options(&design.solver)?;
    count("mpc.sqp_iterations", design.sqp_iterations.unwrap_or(1) as usize, 1, MAX_SQP_ITERATIONS)?;
    complete_terminal_weight(design)?;
    complete_operating_point(&mut design.operating_point, sizes)?;
    if let Some(estimator) = &mut design.estimator {
        complete_measured(&mut estimator.measured, sizes.ny)?;
        complete_noises(estimator, sizes.nx)?;
    }
    safety(design, &design.safety)?;
    design.built = None;
    memory::check(design, &design.tuning)
}

pub(crate) fn period(seconds: f64) -> Result<(), Error> {
    if !(1e-6..=1e6).contains(&seconds) {
        return Err(Error::value("period", format!("is {seconds:?}, expected 1e-6 to 1e6 seconds")));
    }
    Ok(())
}

fn complete_list<T: Clone>(field: &str, values: &mut Vec<T>, len: usize, default: T) -> Result<(), Error> {
    if values.is_empty() {
        values.resize(len, default);
    }
    length(field, values.len(), len)
}

fn complete_numbers(field: &str, values: &mut Vec<f64>, len: usize) -> Result<(), Error> {
    complete_list(field, values, len, 0.0)?;
    finite(field, values)
}

fn check_text(field: &str, text: &str, least: usize) -> Result<(), Error> {
    if !(least..=MAX_NAME_CHARS).contains(&text.chars().count()) || text.contains(char::is_control) {
        let cause =
            format!("expected {least} to {MAX_NAME_CHARS} characters, none of them a control character");
        return Err(Error::value(field, cause));
    }
    Ok(())
}

fn check_signals(field: &str, signals: &[Signal], least: usize) -> Result<(), Error> {
    count(field, signals.len(), least, MAX_SIGNALS)?;
    for (i, signal) in signals.iter().enumerate() {
        check_text(field, &signal.name, 1)?;
        check_text(field, &signal.unit, 0)?;
        if signals[..i].iter().any(|earlier| earlier.name == signal.name) {
            return Err(Error::value(field, format!("the name {:?} is used twice", signal.name)));
        }
    }
    Ok(())
}

fn check_stage_lengths(design: &Design) -> Result<(), Error> {
    if design.has_even_stages() {
        return Ok(());
    }
    length("mpc.stage_lengths", design.stage_lengths.len(), design.horizon)?;
    for &periods in &design.stage_lengths {
        count("mpc.stage_lengths", periods, 1, MAX_STAGE_PERIODS)?;
    }
    if design.riccati_terminal {
        return Err(Error::value("mpc.terminal_weight", "cannot be combined with mpc.stage_lengths"));
    }
    Ok(())
}

fn complete_terminal_weight(design: &mut Design) -> Result<(), Error> {
    if design.terminal_weight.is_none() {
        return Ok(());
    }
    if design.riccati_terminal {
        return Err(Error::value(
            "mpc.terminal_weight",
            "cannot be both a matrix and the Riccati equation's solution",
        ));
    }
    let tracked = design.sizes().nr;
    complete_weight("mpc.terminal_weight", &mut design.terminal_weight, tracked).map(drop)
}

fn complete_blocks(design: &mut Design) -> Result<(), Error> {
    let horizon = design.horizon;
    if design.blocks.is_empty() {
        design.blocks = vec![1; horizon];
    }
    for &stages in &design.blocks {
        count("mpc.blocks", stages, 1, horizon)?;
    }
    let sum: usize = design.blocks.iter().sum();
    if sum != horizon {
        return Err(Error::value("mpc.blocks", format!("add up to {sum}, expected the horizon, {horizon}")));
    }
    Ok(())
}

fn complete_limits(design: &mut Design) -> Result<(), Error> {
    let Sizes { nx, nu, ny, .. } = design.sizes();
    complete_list("limits.soft", &mut design.output_softness, ny, Softness::default())?;
    count("limits.rows", design.rows.len(), 0, MAX_SIGNALS)?;
    count("limits.slacks", design.slacks.len(), 0, MAX_SIGNALS)?;
    for (i, row) in design.rows.iter_mut().enumerate() {
        complete_numbers(&format!("limits.rows[{i}].state"), &mut row.state, nx)?;
        complete_numbers(&format!("limits.rows[{i}].input"), &mut row.input, nu)?;
    }
    Ok(())
}

fn check_softness(design: &Design) -> Result<(), Error> {
    let is_positive = |value: f64| value > 0.0 && value < HUGE;
    for softness in design.softness() {
        match softness {
            Softness::Hard => {}
            Softness::Soft { priority } => count("limits.priority", priority.into(), 0, MAX_PRIORITY)?,
            Softness::Priced { slack, scale } => {
                if slack >= design.slacks.len() || !is_positive(scale) {
                    let cause = "a priced limit needs a listed slack and a positive scale";
                    return Err(Error::value("limits.slacks", cause));
                }
            }
        }
    }
    for slack in &design.slacks {
        if !(0.0..HUGE).contains(&slack.linear) || !is_positive(slack.quadratic) {
            let cause = "expected a linear price of zero or more, and a positive quadratic one";
            return Err(Error::value("limits.slacks", cause));
        }
    }
    Ok(())
}

/// Refuses what only a model with equations has a use for.
pub(crate) fn without_equations(design: &Design) -> Result<(), Error> {
    if design.sqp_iterations.is_some_and(|iterations| iterations > 1) {
        return Err(Error::value("mpc.sqp_iterations", "needs model.equations"));
    }
    if !design.tuning.parameters.is_empty() {
        return Err(Error::value("model.parameters", "need model.equations"));
    }
    Ok(())
}

pub(crate) fn safety(design: &Design, safety: &Safety) -> Result<(), Error> {
    safety.check(design.sizes().nu, design.measured(), design.estimator.is_some())
}

pub(crate) fn solver_options(options: &SolverOptions) -> Result<(), Error> {
    if let Some(tolerance) = options.tolerance
        && !(1e-14..=0.1).contains(&tolerance)
    {
        return Err(Error::value("solver.tolerance", format!("is {tolerance:?}, expected 1e-14 to 0.1")));
    }
    if options.max_iterations == Some(0) {
        return Err(Error::value("solver.max_iterations", "is 0, expected 1 or more"));
    }
    Ok(())
}

fn complete_operating_point(point: &mut Point, sizes: Sizes) -> Result<(), Error> {
    complete_numbers("operating_point.state", &mut point.state, sizes.nx)?;
    complete_numbers("operating_point.input", &mut point.input, sizes.nu)?;
    complete_numbers("operating_point.disturbance", &mut point.disturbance, sizes.nd)?;
    // The outputs' default comes from the model.
    if !point.output.is_empty() {
        complete_numbers("operating_point.output", &mut point.output, sizes.ny)?;
    }
    Ok(())
}

fn complete_measured(measured: &mut Vec<usize>, ny: usize) -> Result<(), Error> {
    if measured.is_empty() {
        measured.extend(0..ny);
    }
    count("estimator.measured", measured.len(), 1, ny)?;
    for (place, &output) in measured.iter().enumerate() {
        if output >= ny || measured[..place].contains(&output) {
            let cause = format!("entry {place} is repeated or is not one of the {ny} outputs");
            return Err(Error::value("estimator.measured", cause));
        }
    }
    Ok(())
}

fn complete_noises(estimator: &mut Estimator, nx: usize) -> Result<(), Error> {
    let measured = estimator.measured.len();
    complete_list("estimator.measurement_noise", &mut estimator.measurement_noise, measured, 1.0)?;
    check_variances("estimator.measurement_noise", &estimator.measurement_noise, LEAST_VARIANCE)?;
    if !estimator.process_noise.is_empty() {
        length("estimator.process_noise", estimator.process_noise.len(), nx)?;
    }
    check_variances("estimator.process_noise", &estimator.process_noise, 0.0)?;
    check_variances("estimator.disturbance_noise", estimator.disturbance_noise.as_slice(), LEAST_VARIANCE)
}

fn check_variances(field: &str, values: &[f64], least: f64) -> Result<(), Error> {
    if let Some(i) = values.iter().position(|value| !(least..HUGE).contains(value)) {
        let cause = format!("entry {i} is {:?}, expected a variance of at least {least:e}", values[i]);
        return Err(Error::value(field, cause));
    }
    Ok(())
}
