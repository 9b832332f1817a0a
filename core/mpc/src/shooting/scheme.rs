//! Chooses the scheme and its steps from the model at the operating point. The constants are choices.

use super::integration::{Integration, Steps};
use super::model::EquationModel;
use super::nominal::{self, Scales};
use crate::systems::spectral_radius;
use crate::tuning::Tuned;
use crate::{Design, Error};
use fbrs_equations::{Equations, Integrator, Order, Outputs, Scheme, Span};
use nalgebra::DMatrix;

/// RK4 is unstable once a step is this many time constants of a mode long.
const STABLE_STEP: f64 = 2.83;
/// A chosen step is at most one time constant long, which leaves room for faster modes elsewhere. A model that needs
/// more such steps in a stage is stiff.
const MOST_EXPLICIT_STEPS: f64 = 8.0;
/// The error of a stage, in the states' scales, with the inputs at the operating point and at either end of their range.
const TOLERANCE: f64 = 1e-4;
/// Accuracy alone asks for no more steps than this.
const MOST_STEPS: usize = 32;

pub(super) fn choose(
    design: &Design,
    tuned: &Tuned,
    model: &EquationModel,
    equations: &Equations,
) -> Result<Integration, Error> {
    if equations.is_discrete() {
        return Ok(Integration { scheme: Scheme::Rk4, steps: Steps::PerPeriod(1) });
    }
    let rate = fastest_rate(design, equations)?;
    let longest = design.longest_stage();
    let time_constants = rate * design.period * longest as f64;
    let given = model.substeps.map(Steps::PerPeriod).or(model.steps_per_stage.map(Steps::PerStage));
    if let Some(steps) = given {
        let explicit = Integration { scheme: Scheme::Rk4, steps };
        let step = time_constants / explicit.span(design, longest).steps as f64;
        let scheme = model.scheme.unwrap_or(if step <= 1.0 { Scheme::Rk4 } else { Scheme::Implicit });
        if scheme == Scheme::Rk4 && step > STABLE_STEP {
            return Err(unstable(rate, design.period));
        }
        return Ok(Integration { scheme, steps });
    }

    let is_stiff = time_constants > MOST_EXPLICIT_STEPS;
    let scheme = model.scheme.unwrap_or(if is_stiff { Scheme::Implicit } else { Scheme::Rk4 });
    let least = if scheme == Scheme::Rk4 { (time_constants.ceil() as usize).max(1) } else { 1 };
    if least > fbrs_equations::MAX_STEPS {
        return Err(unstable(rate, design.period));
    }
    let rough = Integration { scheme, steps: Steps::Chosen(least) };
    if least >= MOST_STEPS {
        return Ok(rough);
    }
    let fine = Integration { scheme, steps: Steps::PerStage(MOST_STEPS) };
    let scales = Scales::new(design, tuned, &nominal::linearise(design, equations, fine)?);
    let steps = accurate_steps(design, tuned, equations, rough, &scales)?;
    Ok(Integration { scheme, steps: Steps::Chosen(steps) })
}

fn unstable(rate: f64, period: f64) -> Error {
    let cause = format!(
        "the model has a mode of {rate:.3e} per second, for which rk4 needs {} substeps: give it those, or use \
         integrator = \"implicit\"",
        (rate * period).ceil()
    );
    Error::value("model.integrator", cause)
}

/// Per second.
fn fastest_rate(design: &Design, equations: &Equations) -> Result<f64, Error> {
    let nx = design.sizes().nx;
    let mut rates = Outputs::with_rates(equations, Order::Slopes, 1)?;
    rates.set_point(0, &nominal::point(design), 0.0);
    rates.run();
    let first = rates.results().values(0).count() - nx;
    let mut a = DMatrix::zeros(nx, nx);
    for (i, j, slope) in rates.results().entries(0).filter(|&(i, j, _)| i >= first && j < nx) {
        a[(i - first, j)] = slope;
    }
    Ok(spectral_radius(&a))
}

/// Doubles the steps until twice as many again make no difference.
fn accurate_steps(
    design: &Design,
    tuned: &Tuned,
    equations: &Equations,
    rough: Integration,
    scales: &Scales,
) -> Result<usize, Error> {
    let [state, input, disturbance] = nominal::point(design);
    let Span { seconds, mut steps } = rough.span(design, design.longest_stage());
    let directions = [0.0, -1.0, 1.0];
    let spans = directions.map(|_| Span { seconds, steps: 2 });
    let mut integrator = Integrator::new(equations, rough.scheme, Order::Values, &spans)?;
    for (lane, direction) in directions.into_iter().enumerate() {
        let moved = |(i, u): (usize, &f64)| {
            (u + direction * scales.variables[state.len() + i]).clamp(tuned.input.min[i], tuned.input.max[i])
        };
        let input: Vec<f64> = input.iter().enumerate().map(moved).collect();
        integrator.set_point(lane, &[state, &input, disturbance], 0.0);
    }
    let mut ends = |steps: usize| -> Vec<f64> {
        for lane in 0..directions.len() {
            integrator.set_span(lane, Span { seconds, steps });
        }
        integrator.run();
        (0..directions.len()).flat_map(|lane| integrator.results().values(lane)).collect()
    };
    let mut coarse = ends(steps);
    while 2 * steps <= MOST_STEPS {
        let fine = ends(2 * steps);
        let pairs = coarse.iter().zip(&fine).zip(scales.variables[..state.len()].iter().cycle());
        // An input that takes the model where it does not hold says nothing.
        if pairs
            .into_iter()
            .all(|((coarse, fine), scale)| fine.is_nan() || (coarse - fine).abs() <= TOLERANCE * scale)
        {
            break;
        }
        coarse = fine;
        steps *= 2;
    }
    Ok(steps)
}
