//! FBRS: Newton's method on F(x) = (∇L, φ_ε(v, y)) = 0, in the symbols of the paper.

mod attempts;
mod direction;
mod fb;
mod iterate;
mod verdict;

use crate::certificate::Sum;
use crate::data::Data;
use crate::deadline::Budget;
use crate::linear::{Breakdown, LinearSystem};
use crate::residual::Residual;
use crate::scaling::Scaling;
use crate::{Settings, Solution, Status};
use direction::Direction;
use iterate::{Iterate, Side};

/// The Armijo constant and the backtracking factor.
const SIGMA: f64 = 1e-4;
const BETA: f64 = 0.7;
/// A line search that needs a shorter step than this has failed.
const SHORTEST_STEP: f64 = 1e-9;
/// Below this, ε is lost in the rounding of a scaled problem.
const SMALLEST_EPS: f64 = 1e-18;
/// After each full step along the path, ε shrinks by a higher power of its factor, up to this one.
const BOLDEST: i32 = 4;
/// The most regularisation that is worth trying.
const LARGEST_DELTA: f64 = 1e-1;

/// One solve: the user's problem, the limits on work, and the place for the answer.
pub(crate) struct Task<'a, 'b> {
    pub qp: &'a Data,
    pub settings: &'a Settings,
    pub budget: &'a mut Budget<'b>,
    pub out: &'a mut Solution,
}

/// How one run of the loop is set.
#[derive(Clone, Copy)]
struct Run {
    eps: f64,
    delta: f64,
    /// The factor by which ε shrinks once the iterate is near the root of F_ε. 1 keeps it fixed.
    shrink: f64,
    refine: bool,
    /// Iterations without progress after which the run gives up.
    patience: u32,
}

pub(crate) struct Newton {
    scaled: Data,
    scaling: Scaling,
    x: Iterate,
    direction: Direction,
    residual: Residual,
    /// The iterate with the least scaled residual, which its `residual` holds.
    best: Solution,
    sums: Vec<Sum>,
    /// Whether the scaling was fitted, and whether the scaled matrices are those of the problem.
    fitted: bool,
    loaded: bool,
    /// Whether the cost is set aside, to learn if a problem with a direction of endless descent is feasible.
    seeking_feasible: bool,
    stagewise: bool,
}

impl Newton {
    pub fn new(qp: &Data, system: Box<dyn LinearSystem>, stagewise: bool) -> Self {
        Self {
            scaled: qp.clone(),
            scaling: Scaling::identity(qp.n, qp.m),
            x: Iterate::new(qp.n, qp.m),
            direction: Direction::new(qp.n, qp.m, system),
            residual: Residual::new(qp.m),
            best: Solution::new(qp.n, qp.m),
            sums: vec![Sum::default(); qp.m],
            fitted: false,
            loaded: false,
            seeking_feasible: false,
            stagewise,
        }
    }

    /// Algorithm 1 of the paper, with a shrinking ε.
    fn iterate(&mut self, task: &mut Task<'_, '_>, run: Run) -> Status {
        let Run { mut eps, mut delta, .. } = run;
        let (mut t, mut full_steps, mut progress) = (0.0, 0, Progress::default());
        loop {
            let residual = self.x.evaluate(&self.scaled);
            let idle = progress.note(residual, eps);
            if let Some(status) = self.verdict(task, residual, if t > 0.0 { idle } else { 0 }) {
                return status;
            }
            if idle > run.patience || delta > LARGEST_DELTA {
                return Status::Stalled;
            }
            if let Err(limit) = task.budget.spend() {
                return limit;
            }
            // K keeps the ε that the iterate has settled on, so the step follows the path of roots.
            let settled = eps;
            if run.shrink < 1.0 && t >= 0.5 && self.x.phi_at(0.0, eps).all(|phi| phi.abs() <= eps) {
                eps = (eps * run.shrink.powi(full_steps.clamp(1, BOLDEST))).max(SMALLEST_EPS);
            }
            let linearise = |side: &Side| fb::linearise(side.v, side.y, settled, eps);
            t = match self.direction.compute(&self.scaled, &mut self.x, delta, run.refine, linearise) {
                Ok(()) => self.line_search(eps),
                Err(Breakdown) => 0.0,
            };
            full_steps = if t == 1.0 && eps < settled { full_steps + 1 } else { 0 };
            if t > 0.0 {
                self.x.advance(t, &self.direction.dz);
                delta = (0.5 * delta).max(run.delta);
            } else if eps == settled {
                // Only rounding can spoil a true Newton step, and more regularisation tames it.
                delta *= 30.0;
            }
        }
    }

    /// The longest step that passes the Armijo test on θ = ‖F_ε‖², or 0.
    fn line_search(&self, eps: f64) -> f64 {
        let linear = self.x.linear_error();
        let theta =
            |t: f64| (1.0 - t).powi(2) * linear + self.x.phi_at(t, eps).map(|phi| phi * phi).sum::<f64>();
        let (start, mut t) = (theta(0.0), 1.0);
        while !(theta(t) <= (1.0 - 2.0 * t * SIGMA) * start) {
            t *= BETA;
            if t < SHORTEST_STEP {
                return 0.0;
            }
        }
        t
    }
}

/// Counts the iterations since the residual or ε last fell clearly.
#[derive(Default)]
struct Progress {
    least: Option<(f64, f64)>,
    idle: u32,
}

impl Progress {
    fn note(&mut self, residual: f64, eps: f64) -> u32 {
        let (least, least_eps) = self.least.get_or_insert((f64::INFINITY, eps));
        self.idle += 1;
        if residual < 0.5 * *least || eps < *least_eps {
            (*least, *least_eps, self.idle) = (least.min(residual), eps, 0);
        }
        self.idle
    }
}
