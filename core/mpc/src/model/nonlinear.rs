//! A nonlinear model, linearised exactly with dual numbers.

use super::doubling::Doublings;
use super::exponential::ZeroOrderHold;
use super::prediction::{Output, Prediction};
use crate::Design;
use crate::sizes::Sizes;
use fbrs_kernels::Mat;

/// A number that carries its derivative. Its functions, such as `sin`, come from [`num_dual::DualNum`].
pub type Dual = num_dual::Dual64;

/// A continuous-time plant. Slices have the sizes of the design's signals, and time is in seconds from step 0.
pub trait Dynamics: Send {
    /// Writes dx/dt.
    fn rates(&self, state: &[Dual], input: &[Dual], disturbance: &[Dual], time: f64, rates: &mut [Dual]);
    /// Writes the outputs.
    fn outputs(&self, state: &[Dual], disturbance: &[Dual], time: f64, outputs: &mut [Dual]);
    /// Whether the outputs depend on time, and so must be linearised for each stage.
    fn outputs_vary_with_time(&self) -> bool {
        false
    }
}

pub(crate) struct LinearisationPoint<'a> {
    pub state: &'a [f64],
    pub input: &'a [f64],
    pub disturbance: &'a [f64],
    /// At which the first stage starts.
    pub step: u64,
}

pub(crate) struct NonlinearPredictor {
    pub prediction: Prediction,
    /// The x, u, d and step of the last linearisation.
    pub point: Vec<f64>,
    dynamics: Box<dyn Dynamics>,
    /// The periods that every stage is a multiple of, and the longest stage as such a multiple.
    base_periods: usize,
    longest_multiple: usize,
    /// dx/dt = `rates`·(x, u, d, 1).
    rates: Mat,
    hold: ZeroOrderHold,
    doublings: Doublings,
    arguments: Vec<Dual>,
    results: Vec<Dual>,
}

impl NonlinearPredictor {
    pub fn new(design: &Design, dynamics: Box<dyn Dynamics>) -> Self {
        let sizes = design.sizes();
        let base_periods = base_periods(design);
        let longest_multiple = design.longest_stage() / base_periods;
        let output_maps = if dynamics.outputs_vary_with_time() { design.horizon } else { 1 };
        let blank = Mat::zeros(sizes.nx, sizes.transition_cols());
        let outputs = vec![Output::zeros(sizes); output_maps];
        let prediction = Prediction::repeating(design, blank.clone(), outputs, false);
        let mut predictor = Self {
            prediction,
            point: Vec::new(),
            dynamics,
            base_periods,
            longest_multiple,
            rates: blank,
            hold: ZeroOrderHold::new(sizes),
            doublings: Doublings::new(design, longest_multiple),
            arguments: Vec::with_capacity(sizes.nx + sizes.nu + sizes.nd),
            results: vec![Dual::from(0.0); sizes.nx.max(sizes.ny)],
        };
        let point = &design.operating_point;
        let point = LinearisationPoint {
            state: &point.state,
            input: &point.input,
            disturbance: &point.disturbance,
            step: 0,
        };
        predictor.update(design, &point, true);
        predictor
    }

    /// Each slope costs an evaluation, so those along d are taken only if `disturbance_varies`.
    pub fn update(&mut self, design: &Design, point: &LinearisationPoint<'_>, disturbance_varies: bool) {
        let Sizes { nx, nu, nd, .. } = design.sizes();
        let dynamics = &*self.dynamics;
        let disturbance_slopes = if disturbance_varies { nd } else { 0 };

        let values = point.state.iter().chain(point.input).chain(point.disturbance);
        self.point.clear();
        self.point.extend(values);
        self.arguments.clear();
        self.arguments.extend(self.point.iter().map(|&value| Dual::from(value)));
        self.point.push(point.step as f64);
        let time = point.step as f64 * design.period;
        let rates = |at: &[Dual], out: &mut [Dual]| {
            dynamics.rates(&at[..nx], &at[nx..nx + nu], &at[nx + nu..], time, out)
        };
        linearise(
            rates,
            &mut self.arguments,
            nx + nu + disturbance_slopes,
            &mut self.results,
            &mut self.rates,
        );

        // The outputs do not take the input.
        self.arguments.drain(nx..nx + nu);
        let mut stage_end = time;
        for (k, output) in self.prediction.outputs.iter_mut().enumerate() {
            stage_end += design.period * design.stage_length(k) as f64;
            let outputs =
                |at: &[Dual], out: &mut [Dual]| dynamics.outputs(&at[..nx], &at[nx..], stage_end, out);
            linearise(
                outputs,
                &mut self.arguments,
                nx + disturbance_slopes,
                &mut self.results,
                &mut output.map,
            );
            output.update_transpose();
        }
        self.discretise(design);
    }

    /// Linearises at another predictor's `point`.
    pub fn restore(&mut self, design: &Design, saved: &[f64]) {
        let Sizes { nx, nu, nd, .. } = design.sizes();
        let point = LinearisationPoint {
            state: &saved[..nx],
            input: &saved[nx..][..nu],
            disturbance: &saved[nx + nu..][..nd],
            step: saved[nx + nu + nd] as u64,
        };
        self.update(design, &point, true);
    }

    pub fn outputs(&self, x: &[f64], d: &[f64], time: f64) -> Vec<f64> {
        let constant = |values: &[f64]| values.iter().map(|&value| Dual::from(value)).collect::<Vec<_>>();
        let mut y = vec![Dual::from(0.0); self.prediction.outputs[0].map.rows()];
        self.dynamics.outputs(&constant(x), &constant(d), time, &mut y);
        y.iter().map(|y| y.re).collect()
    }

    /// One exponential, and a few products for each stage length.
    fn discretise(&mut self, design: &Design) {
        let flow = self.hold.flow(&self.rates, design.period * self.base_periods as f64);
        self.doublings.set_base(flow, self.longest_multiple);
        for (k, transition) in self.prediction.transitions.iter_mut().enumerate() {
            self.doublings.compose(design.stage_length(k) / self.base_periods, transition);
        }
        // There are sums only with an estimator, and the base is then one period.
        for (sum, &periods) in self.prediction.power_sums.iter_mut().zip(&design.stage_lengths) {
            self.doublings.sum_powers(periods, sum);
        }
        self.doublings.compose(1, &mut self.prediction.period);
    }
}

/// The longest base saves the most products, but some options need the transition over a single period.
fn base_periods(design: &Design) -> usize {
    if design.estimator.is_some() || design.delay > 0 || design.targets == Some(true) {
        return 1;
    }
    design.stage_lengths.iter().copied().reduce(gcd).unwrap_or(1)
}

fn gcd(a: usize, b: usize) -> usize {
    if b == 0 { a } else { gcd(b, a % b) }
}

/// Writes the affine map that touches `function` at `at`. Only the first `slopes` arguments get slopes.
fn linearise(
    function: impl Fn(&[Dual], &mut [Dual]),
    at: &mut [Dual],
    slopes: usize,
    results: &mut [Dual],
    map: &mut Mat,
) {
    let last = at.len();
    let results = &mut results[..map.rows()];
    map.clear();
    for j in 0..slopes {
        at[j].eps = 1.0;
        function(at, results);
        at[j].eps = 0.0;
        for (slope, result) in map.col_mut(j).iter_mut().zip(&*results) {
            *slope = result.eps;
        }
        for (constant, result) in map.col_mut(last).iter_mut().zip(&*results) {
            *constant -= result.eps * at[j].re;
        }
    }
    for (constant, result) in map.col_mut(last).iter_mut().zip(&*results) {
        *constant += result.re;
    }
}
