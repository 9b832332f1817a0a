//! The model at the operating point: its linearisation, and the sizes of its signals.

use super::integration::Integration;
use crate::model::{Output, Prediction};
use crate::sizes::Sizes;
use crate::systems::spectral_radius;
use crate::tuning::Tuned;
use crate::{Design, Error};
use fbrs_equations::{Equations, Integrator, Order, Outputs, Results};
use fbrs_kernels::{Mat, Vector};

/// The states' response is followed for a quarter of the horizon, but for at least this many periods, and at most the
/// next. It ends once an unstable mode has grown by the factor below, or that would set every scale.
const LEAST_RESPONSE_PERIODS: usize = 10;
const MOST_RESPONSE_PERIODS: usize = 1000;
const MOST_GROWTH: f64 = 10.0;
/// A state's scale is at least this share of its value. A choice.
pub(super) const SHARE_OF_VALUE: f64 = 0.1;

/// The operating point's state, input and disturbance.
pub(super) fn point(design: &Design) -> [&[f64]; 3] {
    let point = &design.operating_point;
    [&point.state, &point.input, &point.disturbance]
}

/// Names the expression that is not finite there.
pub(super) fn check_first_guess(design: &Design, tuned: &Tuned, equations: &Equations) -> Result<(), Error> {
    let point = point(design);
    let mut cause = equations.diagnose(&point, &tuned.parameters, 0.0);
    if cause.is_none() {
        let mut model = Outputs::with_rates(equations, Order::Slopes, 1)?;
        model.set_point(0, &point, 0.0);
        model.run();
        if !model.results().entries(0).all(|(.., slope)| slope.is_finite()) {
            cause = equations.diagnose_slope(&point, &tuned.parameters, 0.0);
        }
    }
    let Some(mut error) = cause else { return Ok(()) };
    error.cause += ", at the first guess: set operating_point to where the model holds";
    Err(error.into())
}

/// What is known of a linear model, for those parts of the controller that need no more than that.
pub(super) fn linearise(
    design: &Design,
    equations: &Equations,
    integration: Integration,
) -> Result<Prediction, Error> {
    let sizes = design.sizes();
    let Sizes { nx, nu, ny, .. } = sizes;
    let variables = point(design).concat();
    let mut spans = vec![integration.period(design)];
    spans.extend(design.stage_lengths.iter().map(|&periods| integration.span(design, periods)));
    let mut integrator = Integrator::new(equations, integration.scheme, Order::Slopes, &spans)?;
    for lane in 0..spans.len() {
        integrator.set_point(lane, &[&variables], 0.0);
    }
    integrator.run();
    let mut outputs = Outputs::new(equations, Order::Slopes, 1)?;
    outputs.set_point(0, &[&variables], 0.0);
    outputs.run();

    let mut output = Output::zeros(sizes);
    let with_inputs = affine_map(outputs.results(), 0, ny, &variables);
    let held = |i: usize| (nx..nx + nu).map(|j| with_inputs[(i, j)] * variables[j]).sum::<f64>();
    let constant = output.map.cols() - 1;
    output.map.fill_with(|i, j| match j {
        _ if j < nx => with_inputs[(i, j)],
        _ if j < constant => with_inputs[(i, j + nu)],
        _ => with_inputs[(i, j + nu)] + held(i),
    });
    output.update_transpose();
    let period = affine_map(integrator.results(), 0, nx, &variables);
    let mut prediction = Prediction::repeating(design, period, vec![output], false);
    for (lane, transition) in (1..spans.len()).zip(&mut prediction.transitions) {
        *transition = affine_map(integrator.results(), lane, nx, &variables);
    }
    if !prediction.is_finite() {
        return Err(Error::value("operating_point", not_integrable(&integrator)));
    }
    Ok(prediction)
}

fn not_integrable(integrator: &Integrator) -> &'static str {
    if integrator.results().values(0).all(f64::is_finite) {
        "the model has no finite slope here, or leaves where it holds within a stage"
    } else {
        "the model leaves where it holds within a period from here, or needs more model.substeps"
    }
}

/// [J c], which takes (`at`, 1) to the first `rows` values.
fn affine_map(results: Results<'_>, lane: usize, rows: usize, at: &[f64]) -> Mat {
    let constant = at.len();
    let mut map = Mat::zeros(rows, constant + 1);
    results.copy_values(lane, map.col_mut(constant));
    for (i, j, slope) in results.entries(lane).filter(|&(i, ..)| i < rows) {
        map[(i, j)] = slope;
        map[(i, constant)] -= slope * at[j];
    }
    map
}

/// Typical sizes of changes in the signals. They make every tolerance the same in any units.
#[derive(Clone)]
pub(super) struct Scales {
    /// The states, and then the inputs.
    pub variables: Vec<f64>,
    pub outputs: Vec<f64>,
}

impl Scales {
    /// An input's is its range. A state's is the most that steps of those sizes move it.
    pub fn new(design: &Design, tuned: &Tuned, nominal: &Prediction) -> Self {
        let Sizes { nx, nu, ny, .. } = design.sizes();
        let point = &design.operating_point;
        let input_scale = |i: usize| {
            if tuned.input.is_limited(i) { tuned.input.working_span(i) } else { or_one(point.input[i].abs()) }
        };
        let inputs: Vec<f64> = (0..nu).map(input_scale).collect();
        let mut states: Vec<f64> = point.state.iter().map(|x| SHARE_OF_VALUE * x.abs()).collect();
        let periods = response_periods(design, nominal);
        let mut next = Vector::zeros(nx);
        for (j, &step) in inputs.iter().enumerate() {
            let mut response = vec![0.0; nx + nu];
            response[nx + j] = step;
            for _ in 0..periods {
                nominal.period.mul(&response, &mut next);
                response[..nx].copy_from_slice(&next);
                for (scale, x) in states.iter_mut().zip(&*next) {
                    *scale = scale.max(x.abs());
                }
            }
        }
        let variables: Vec<f64> = states.into_iter().map(or_one).chain(inputs).collect();
        let output = &nominal.outputs[0];
        let values = output.at(&point.state, &point.input, &point.disturbance);
        let output_scale = |i: usize| {
            let moved: f64 = output.ct.col(i).iter().zip(&variables).map(|(c, scale)| c.abs() * scale).sum();
            or_one(moved.max(SHARE_OF_VALUE * values[i].abs()))
        };
        Self { outputs: (0..ny).map(output_scale).collect(), variables }
    }

    /// By how much the stage cost changes as each variable moves by its scale. Zero if there is none.
    pub fn of_stage_cost(&self, design: &Design, equations: &Equations) -> Result<f64, Error> {
        if equations.source().cost.is_none() {
            return Ok(0.0);
        }
        let centre = point(design).concat();
        let mut outputs = Outputs::new(equations, Order::Values, 1)?;
        let mut cost_at = |variables: &[f64]| {
            outputs.set_point(0, &[variables], 0.0);
            outputs.run();
            outputs.results().value(self.outputs.len(), 0)
        };
        let own = cost_at(&centre);
        let mut sum = 0.0;
        for (j, scale) in self.variables.iter().enumerate() {
            // A whole scale could leave where the model holds, so a part of one is scaled up.
            let change = |share: f64| {
                let mut moved = centre.clone();
                moved[j] += share * scale;
                ((cost_at(&moved) - own) / share).abs()
            };
            let changes = [SHARE_OF_VALUE, -SHARE_OF_VALUE].map(change);
            sum += changes.into_iter().filter(|change| change.is_finite()).fold(0.0, f64::max);
        }
        Ok(sum * design.least_weight_scale())
    }
}

fn response_periods(design: &Design, nominal: &Prediction) -> usize {
    let Sizes { nx, nu, .. } = design.sizes();
    let mut periods = (design.preview_periods() / 4).clamp(LEAST_RESPONSE_PERIODS, MOST_RESPONSE_PERIODS);
    let growth = spectral_radius(&nominal.state_space(nu).a);
    if growth > 1.0 {
        periods = periods.min(MOST_GROWTH.log(growth).ceil() as usize);
    }
    // In a discrete model an input may take a period to each state that it passes.
    periods.max(nx).min(design.preview_periods())
}

fn or_one(size: f64) -> f64 {
    if size.is_normal() { size } else { 1.0 }
}
