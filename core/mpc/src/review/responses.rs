//! The outputs' responses to a step of each input.

use super::subject::Subject;
use crate::model::Past;
use crate::systems::{MARGINAL_RADIUS, StateSpace, spectral_radius};
use nalgebra::DVector;

/// They are followed for this many horizons, within the bounds below.
const HORIZONS: usize = 20;
const LEAST_PERIODS: usize = 3000;
/// Multiply-adds, and numbers kept.
const MOST_WORK: usize = 1_000_000_000;
const MOST_NUMBERS: usize = 10_000_000;
/// An unstable response is followed until it is this large.
const LARGEST: f64 = 1e100;

pub(super) struct Response {
    pub input: usize,
    pub output: usize,
    /// From the period of the step on.
    pub values: Vec<f64>,
}

/// Those of the outputs that have a weight or a limit. Empty if the horizon is too long to follow.
pub(super) struct Responses {
    pub all: Vec<Response>,
    pub is_unstable: bool,
}

impl Responses {
    pub fn new(subject: Subject<'_>) -> Self {
        let sizes = subject.design.sizes();
        let system = subject.nominal.state_space(sizes.nu);
        let affordable =
            (MOST_WORK / (sizes.nx * (sizes.nx + sizes.ny))).min(MOST_NUMBERS / sizes.ny) / sizes.nu;
        let periods = (HORIZONS * subject.horizon()).max(LEAST_PERIODS).min(affordable);
        let mut all = Vec::new();
        if periods > subject.horizon() {
            for input in 0..sizes.nu {
                all.extend(to_step_of(subject, &system, input, periods));
            }
        }
        Self { all, is_unstable: spectral_radius(&system.a) > MARGINAL_RADIUS }
    }
}

fn to_step_of(subject: Subject<'_>, system: &StateSpace, input: usize, periods: usize) -> Vec<Response> {
    let sizes = subject.design.sizes();
    let matters = |&output: &usize| subject.weight(output) > 0.0 || subject.tuned.output.is_limited(output);
    let mut responses: Vec<_> =
        (0..sizes.ny).filter(matters).map(|output| Response { input, output, values: Vec::new() }).collect();
    let step = DVector::from_fn(sizes.nu, |j, _| f64::from(j == input));
    let no_disturbance = vec![0.0; sizes.nd];
    let mut past = Past::new(&subject.nominal.lags, &vec![0.0; sizes.nu], &no_disturbance);
    let mut x = DVector::zeros(sizes.nx);
    for _ in 0..=periods {
        let y = &system.c * &x + system.d.column(input);
        for response in &mut responses {
            response.values.push(y[response.output]);
        }
        x = &system.a * x + system.b.column(input);
        past.pass(step.as_slice(), &no_disturbance, x.as_mut_slice());
        if !(x.amax() < LARGEST) {
            break;
        }
    }
    responses
}

impl Response {
    /// Up to the end of the horizon.
    pub fn within(&self, horizon: usize) -> &[f64] {
        &self.values[..self.values.len().min(horizon + 1)]
    }

    pub fn peak(&self) -> f64 {
        self.values.iter().fold(0.0, |peak, value| value.abs().max(peak))
    }
}
