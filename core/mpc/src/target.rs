//! The steady state that meets a reference, and the terminal weight around it.
//!
//! With the estimated disturbances w of the state and v of the outputs, the target s = (x, u) solves
//!
//! ```text
//! minimise ‖W(Cx + Du + Fd + e + v − r)‖   subject to   x = Ax + Bu + Ed + c + w,
//! ```
//!
//! where W holds the roots of the output weight's diagonal. If that leaves a choice, it is the solution nearest
//! the operating point s₀. Write M = [A − I, B], N = I − M⁺M for the projector onto its null space, and
//! K = (W[C D]N)⁺W. If s₀ moves by δ in one period and its outputs fall short of the reference by ε, then
//!
//! ```text
//! s = s₀ + (K[C D] − I)M⁺·δ + K·ε.
//! ```
//!
//! The projector N − K[C D]N gives the moves of s that change neither the rest nor the weighted outputs. They
//! are used to bring the inputs inside their limits.
//!
//! Ranks are judged in balanced units of the states. What is nearest is judged in the user's.

use crate::model::{Output, Prediction, Transition, Unmeasured, offset, propagate};
use crate::range::Interval;
use crate::sizes::Sizes;
use crate::systems::{StateSpace, columns_of, pseudo_inverse, rescaled_projector, riccati, to_mat};
use crate::tuning::{Constant, Tuned};
use crate::{Design, Error};
use fbrs_kernels::{Mat, Vector, axpy};
use nalgebra::DMatrix;

/// Bounds the work when the inputs cannot all be brought inside their limits, and the projections never settle.
const MOST_PROJECTION_ROUNDS: usize = 100;
/// An input with less than this share of the redundant moves has no others to stand in for it.
const LEAST_REDUNDANCY: f64 = 1e-6;

pub(crate) struct Target {
    /// From (δ, ε) to s − s₀.
    gain: Mat,
    /// N − K[C D]N.
    redundancy: Mat,
    input_limits: Vec<Interval>,
    /// s₀.
    origin: Vec<f64>,
    transition: Transition,
    output: Output,
    /// δ, then ε.
    residuals: Vec<f64>,
    next: Vector,
    y: Vector,
    /// s.
    point: Vector,
}

impl Target {
    pub fn new(design: &Design, tuned: &Tuned, prediction: &Prediction) -> Self {
        let Sizes { nx, nu, ny, nr, .. } = design.sizes();
        let mut system = prediction.state_space(nu);
        let units = system.balance().resize_vertically(nx + nu, 1.0);
        let StateSpace { a, b, c, d } = system;
        let mut c = c.resize_horizontally(nx + nu, 0.0);
        c.columns_mut(nx, nu).copy_from(&d);
        let m = DMatrix::from_fn(nx, nx + nu, |i, j| {
            if j < nx { a[(i, j)] - f64::from(i == j) } else { b[(i, j - nx)] }
        });
        let m_inverse = pseudo_inverse(&m, 0.0);
        let null = DMatrix::identity(nx + nu, nx + nu) - &m_inverse * &m;
        // A decomposition needs at least one row.
        let roots = DMatrix::from_fn(nr.max(1), ny, |i, j| {
            if i == j && i < nr { tuned.output_weight[(i, i)].sqrt() } else { 0.0 }
        });
        let output_gain = pseudo_inverse(&(&roots * &c * &null), (&roots * &c).norm()) * roots;
        let redundancy = rescaled_projector(&null - &output_gain * &c * &null, &units);
        let state_gain = &output_gain * c * &m_inverse - &m_inverse;
        let gain = DMatrix::from_fn(nx + nu, nx + nr, |i, j| {
            units[i] * if j < nx { state_gain[(i, j)] / units[j] } else { output_gain[(i, j - nx)] }
        });
        Self {
            gain: to_mat(&(&gain - &redundancy * &gain)),
            redundancy: to_mat(&redundancy),
            input_limits: (0..nu).map(|i| tuned.input.interval(i)).collect(),
            origin: [&design.operating_point.state[..], &design.operating_point.input].concat(),
            transition: prediction.period.clone(),
            output: prediction.outputs[0].clone(),
            residuals: vec![0.0; nx + nr],
            next: Vector::zeros(nx),
            y: Vector::zeros(ny),
            point: Vector::zeros(nx + nu),
        }
    }

    #[inline]
    pub fn state(&self) -> &[f64] {
        &self.point[..self.next.len()]
    }

    #[inline]
    pub fn input(&self) -> &[f64] {
        &self.point[self.next.len()..]
    }

    /// The state and then the input.
    pub fn point(&self) -> &[f64] {
        &self.point
    }

    /// How the point moves with the reference, before any input is passed on to another.
    pub fn reference_gain(&self) -> DMatrix<f64> {
        columns_of(&self.gain, self.next.len()..self.gain.cols())
    }

    /// Sets the leading entries of `y` to the outputs less Cx + Du, and the others to zero.
    pub fn output_offset(&self, d: &[f64], unmeasured: &Unmeasured, y: &mut Vector) {
        y.set(&[]);
        offset(&self.output.map, d, &mut y[..self.y.len()]);
        axpy(1.0, &unmeasured.output, y);
    }

    pub fn find(&mut self, reference: &[f64], d: &[f64], unmeasured: &Unmeasured) {
        let nx = self.next.len();
        propagate(&self.transition, &self.origin, d, &unmeasured.state, &mut self.next);
        offset(&self.output.map, d, &mut self.y);
        self.output.map.mul_add(1.0, &self.origin[..nx], &mut self.y);
        self.output.add_feedthrough(&self.origin[nx..], &mut self.y);
        for i in 0..nx {
            self.residuals[i] = self.next[i] - self.origin[i];
        }
        for i in 0..reference.len() {
            self.residuals[nx + i] = reference[i] - self.y[i] - unmeasured.output[i];
        }
        self.point.set(&self.origin);
        self.gain.mul_add(1.0, &self.residuals, &mut self.point);
        self.reallocate_inputs();
    }

    /// Passes what an input cannot give on to the others, if there are any to spare (Kaczmarz's method).
    fn reallocate_inputs(&mut self) {
        let nx = self.next.len();
        for _ in 0..MOST_PROJECTION_ROUNDS {
            let mut moved = false;
            for (j, limits) in (nx..).zip(&self.input_limits) {
                let excess = self.point[j] - self.point[j].max(limits.min).min(limits.max);
                let share = self.redundancy[(j, j)];
                if excess != 0.0 && share > LEAST_REDUNDANCY {
                    axpy(-excess / share, self.redundancy.col(j), &mut self.point);
                    moved = true;
                }
            }
            if !moved {
                break;
            }
        }
    }
}

/// The cost of an unconstrained infinite horizon. The move weight stands in for an input weight of zero.
pub(crate) fn terminal_weight(tuned: &Tuned, system: &StateSpace) -> Result<Mat, Error> {
    let StateSpace { a, b, c, d } = system;
    let Constant { output_weight, input_weight, move_weight, .. } = &tuned.constant;
    let c = c.rows(0, output_weight.nrows());
    let d = d.rows(0, output_weight.nrows());
    let q = c.transpose() * output_weight * c;
    let cross = d.transpose() * output_weight * c;
    // The input less its best answer to the cross term leaves a problem that has none.
    let solve = |input_weight: &DMatrix<f64>| {
        let r = input_weight + d.transpose() * output_weight * d;
        let gain = r.clone().cholesky()?.solve(&cross);
        riccati(&(a - b * &gain), b, &(&q - cross.transpose() * gain), &r)
    };
    let solution = solve(input_weight).or_else(|| solve(&(input_weight + move_weight)));
    let Some(p) = solution else {
        let cause =
            "the Riccati equation has no solution: it needs a stabilisable model and a weight on every input";
        return Err(Error::value("mpc.terminal_weight", cause));
    };
    Ok(to_mat(&p))
}
