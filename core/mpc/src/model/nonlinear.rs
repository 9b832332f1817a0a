//! A nonlinear model, linearised exactly with dual numbers.

use super::exponential::{add_identity, chain, flow};
use super::{Output, Prediction};
use crate::Design;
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

pub(crate) struct NonlinearPredictor {
    pub prediction: Prediction,
    dynamics: Box<dyn Dynamics>,
    /// The periods that every stage is a multiple of, and the flows over 1, 2, 4, … times that.
    base: usize,
    doublings: Vec<Mat>,
    rates: Mat,
    spare: Mat,
    arguments: Vec<Dual>,
    results: Vec<Dual>,
}

/// Writes the affine map that touches `function` at `at`. Only the first `live` arguments get slopes.
fn linearise(
    map: &mut Mat,
    at: &mut [Dual],
    live: usize,
    results: &mut [Dual],
    function: impl Fn(&[Dual], &mut [Dual]),
) {
    let (last, results) = (at.len(), &mut results[..map.rows()]);
    map.clear();
    for j in 0..live {
        at[j].eps = 1.0;
        function(at, results);
        at[j].eps = 0.0;
        map.col_mut(j).iter_mut().zip(&*results).for_each(|(slope, result)| *slope = result.eps);
        map.col_mut(last)
            .iter_mut()
            .zip(&*results)
            .for_each(|(constant, result)| *constant -= result.eps * at[j].re);
    }
    map.col_mut(last).iter_mut().zip(&*results).for_each(|(constant, result)| *constant += result.re);
}

fn gcd(a: usize, b: usize) -> usize {
    if b == 0 { a } else { gcd(b, a % b) }
}

impl NonlinearPredictor {
    pub fn new(design: &Design, dynamics: Box<dyn Dynamics>) -> Self {
        let ((nx, nu, ny, nd), lengths) = (design.sizes(), &design.stage_lengths);
        let needs_period = design.estimator.is_some() || design.delay > 0 || design.targets == Some(true);
        let base = lengths.iter().copied().reduce(gcd).filter(|_| !needs_period).unwrap_or(1);
        let longest = lengths.iter().max().map_or(1, |longest| longest / base);
        let blank = Mat::zeros(nx, nx + nu + nd + 1);
        let prediction = Prediction {
            transitions: vec![blank.clone(); lengths.len().max(1)],
            outputs: vec![
                Output::zeros(nx, ny, nd);
                if dynamics.outputs_vary_with_time() { design.horizon } else { 1 }
            ],
            period: blank.clone(),
            fixed_outputs: false,
        };
        let mut predictor = Self {
            prediction,
            dynamics,
            base,
            doublings: vec![blank.clone(); longest.ilog2() as usize + 1],
            rates: blank.clone(),
            spare: blank,
            arguments: Vec::with_capacity(nx + nu + nd),
            results: vec![Dual::from(0.0); nx.max(ny)],
        };
        let point = &design.operating_point;
        predictor.update(design, [&point.state, &point.input, &point.disturbance], true, 0.0);
        predictor
    }

    /// Linearises at (x, u, d). Slopes along d are needed only with `preview`.
    pub fn update(&mut self, design: &Design, [x, u, d]: [&[f64]; 3], preview: bool, time: f64) {
        let (nx, nu, dynamics) = (x.len(), u.len(), &*self.dynamics);
        let live_d = if preview { d.len() } else { 0 };
        self.arguments.clear();
        self.arguments.extend(x.iter().chain(u).chain(d).map(|&value| Dual::from(value)));
        linearise(&mut self.rates, &mut self.arguments, nx + nu + live_d, &mut self.results, |at, out| {
            dynamics.rates(&at[..nx], &at[nx..nx + nu], &at[nx + nu..], time, out);
        });
        self.arguments.drain(nx..nx + nu);
        let mut end = time;
        for (k, output) in self.prediction.outputs.iter_mut().enumerate() {
            end += design.period * design.stage_length(k) as f64;
            linearise(&mut output.map, &mut self.arguments, nx + live_d, &mut self.results, |at, out| {
                dynamics.outputs(&at[..nx], &at[nx..], end, out);
            });
            output.transpose();
        }
        self.discretise(design);
    }

    pub fn outputs(&self, x: &[f64], d: &[f64], time: f64) -> Vec<f64> {
        let constant = |values: &[f64]| values.iter().map(|&value| Dual::from(value)).collect::<Vec<_>>();
        let mut y = vec![Dual::from(0.0); self.prediction.outputs[0].map.rows()];
        self.dynamics.outputs(&constant(x), &constant(d), time, &mut y);
        y.iter().map(|y| y.re).collect()
    }

    /// One exponential, and a few products for each stage length.
    fn discretise(&mut self, design: &Design) {
        flow(&self.rates, design.period * self.base as f64, &mut self.doublings[0], &mut self.spare);
        for bit in 1..self.doublings.len() {
            let (done, rest) = self.doublings.split_at_mut(bit);
            chain(&done[bit - 1], &done[bit - 1], &mut rest[0]);
        }
        for (k, transition) in self.prediction.transitions.iter_mut().enumerate() {
            let multiple = design.stage_length(k) / self.base;
            let first = multiple.trailing_zeros() as usize;
            transition.copy_from(&self.doublings[first]);
            for bit in (first + 1..self.doublings.len()).filter(|bit| multiple >> bit & 1 == 1) {
                chain(transition, &self.doublings[bit], &mut self.spare);
                std::mem::swap(transition, &mut self.spare);
            }
            add_identity(transition);
        }
        self.prediction.period.copy_from(&self.doublings[0]);
        add_identity(&mut self.prediction.period);
    }
}
