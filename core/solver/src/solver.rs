//! The solver as users see it: set up, update, solve.
//!
//! A solve takes the warm path where that applies, and hands whatever it leaves unsolved to the Newton loop.

use crate::convexity::Convexity;
use crate::data::Data;
use crate::error::at_most;
use crate::linear::{Condensed, LinearSystem, Riccati, Sparse};
use crate::newton::Newton;
use crate::task::{Budget, Task};
use crate::warm::{Outcome, WarmPath};
use crate::{
    Deadline, Error, Matrix, Method, Part, Problem, Settings, Solution, Stage, Status, Update, validate,
};
use crate::{MAX_ENTRIES, MAX_ROWS, MAX_VARIABLES};
use fbrs_kernels::norm_inf;
use std::time::Instant;

/// Dense storage is used while it holds at most this many times the entries given, plus a small problem's.
/// Both are empirical: they trade work on zeros against vector kernels and the warm path.
const DENSE_RATIO: usize = 12;
const SMALL_PROBLEM: usize = 40_000;
/// The Newton loop starts from the warm path's last iterate only if its residual is below this. Empirical.
const USABLE_RESIDUAL: f64 = 1.0;

/// Where the next solve starts.
#[derive(Clone, Copy, PartialEq)]
enum Start {
    Cold,
    /// From the point in the solution, whose active set the warm path holds.
    WorkingSet,
    /// From the point in the solution.
    Point,
}

/// A problem with its factors and workspace. See the [crate] page for an example.
pub struct Solver {
    qp: Data,
    stages: Vec<Stage>,
    settings: Settings,
    convexity: Convexity,
    warm_path: Option<WarmPath>,
    newton: Newton,
    solution: Solution,
    start: Start,
}

impl Solver {
    /// Checks a problem and allocates all that solving it needs.
    pub fn new(problem: &Problem, settings: Settings) -> Result<Self, Error> {
        settings.check()?;
        let n = problem.hessian.shape().0;
        let m = problem.row_matrix.shape().0;
        at_most("variables", n, MAX_VARIABLES)?;
        at_most("rows", m, MAX_ROWS)?;
        if n == 0 {
            return Err(Error::Empty);
        }
        validate::update(&problem.as_update(), n, m)?;
        let mut qp = Data::zeros(n, m);
        qp.apply(&problem.as_update());
        Self::set_up(qp, problem.stages.clone(), settings)
    }

    fn set_up(qp: Data, stages: Vec<Stage>, settings: Settings) -> Result<Self, Error> {
        let Data { n, m, .. } = qp;
        let dense = stages.is_empty() && suits_dense_storage(&qp);
        let system: Box<dyn LinearSystem> = if dense {
            Box::new(Condensed::new(n, m))
        } else if stages.is_empty() {
            Box::new(Sparse::new(&qp)?)
        } else {
            Box::new(Riccati::new(&qp, &stages)?)
        };
        validate::dynamics(&stages, Some(&qp.a), Some((&qp.rows.lower, &qp.rows.upper)))?;
        let mut convexity = Convexity::new(&qp.h, dense)?;
        let mut warm_path = (dense && settings.method == Method::Auto).then(|| WarmPath::new(n, m));
        check_hessian(&qp.h, warm_path.as_mut(), &mut convexity)?;
        if let Some(path) = &mut warm_path {
            path.accept(Some(&qp.h), Some(&qp.a));
        }
        let newton = Newton::new(&qp, system, !stages.is_empty());
        let solution = Solution::new(n, m);
        Ok(Self { qp, stages, settings, convexity, warm_path, newton, solution, start: Start::Cold })
    }

    /// Replaces parts of the problem. The next solve starts from the last solution.
    pub fn update(&mut self, update: Update<'_>) -> Result<(), Error> {
        validate::update(&update, self.qp.n, self.qp.m)?;
        validate::dynamics(&self.stages, update.a, update.rows)?;
        let new_pattern = update.h.is_some_and(|h| !h.same_pattern(&self.qp.h))
            || update.a.is_some_and(|a| !a.same_pattern(&self.qp.a));
        if new_pattern {
            return self.set_up_again(&update);
        }
        if let Some(h) = update.h {
            check_hessian(h, self.warm_path.as_mut(), &mut self.convexity)?;
        }
        self.qp.apply(&update);
        if update.h.is_some() || update.a.is_some() {
            self.newton.matrices_changed();
            if let Some(path) = &mut self.warm_path {
                path.accept(update.h, update.a);
            }
        }
        Ok(())
    }

    fn set_up_again(&mut self, update: &Update<'_>) -> Result<(), Error> {
        let mut qp = self.qp.clone();
        qp.apply(update);
        let mut fresh = Self::set_up(qp, self.stages.clone(), self.settings)?;
        std::mem::swap(&mut fresh.solution, &mut self.solution);
        fresh.start = if self.start == Start::Cold { Start::Cold } else { Start::Point };
        *self = fresh;
        Ok(())
    }

    /// Starts the next solve from this point. The multipliers are signed as in [`Solution`].
    pub fn warm_start(
        &mut self,
        z: &[f64],
        row_multipliers: &[f64],
        bound_multipliers: &[f64],
    ) -> Result<(), Error> {
        validate::vector(Part::Start, z, self.qp.n)?;
        validate::vector(Part::Start, row_multipliers, self.qp.m)?;
        validate::vector(Part::Start, bound_multipliers, self.qp.n)?;
        self.solution.set_point(z, row_multipliers, bound_multipliers);
        self.start = Start::Point;
        Ok(())
    }

    /// Starts the next solve without any guess. The factors of H and A are kept.
    pub fn cold_start(&mut self) {
        self.start = Start::Cold;
    }

    /// The outcome of the last solve, or the point that [`warm_start`](Solver::warm_start) has set since.
    pub fn solution(&self) -> &Solution {
        &self.solution
    }

    /// Solves within the limits of the settings.
    pub fn solve(&mut self) -> &Solution {
        let end = self.settings.time_limit.and_then(|limit| Instant::now().checked_add(limit));
        let mut deadline = end.map_or_else(Deadline::never, Deadline::at);
        self.solve_until(&mut deadline)
    }

    /// Solves until a deadline, which takes the place of the time limit and is read before every iteration.
    pub fn solve_until(&mut self, deadline: &mut Deadline) -> &Solution {
        let budget = Budget { used: 0, limit: self.settings.max_iterations, deadline };
        let mut task = Task { qp: &self.qp, settings: &self.settings, budget, out: &mut self.solution };
        let mut status = Status::Stalled;
        let mut has_guess = self.start != Start::Cold;

        if let Some(path) = &mut self.warm_path
            && path.applies()
        {
            match self.start {
                Start::Cold => path.clear_working_set(),
                Start::Point => path.guess_working_set(task.out),
                Start::WorkingSet => path.shift_working_set(),
            }
            let outcome = path.solve(&mut task);
            if !matches!(outcome, Outcome::Solved) {
                self.newton.measure(task.qp, task.out);
                has_guess = task.out.residual < USABLE_RESIDUAL;
            }
            status = match outcome {
                Outcome::Interrupted(status) => status,
                _ if task.out.residual <= task.settings.tolerance => Status::Solved,
                _ => Status::Stalled,
            };
            self.start = Start::WorkingSet;
        }
        if status == Status::Stalled {
            status = self.newton.solve(&mut task, has_guess);
            self.start = Start::Point;
        }

        self.solution.iterations = task.budget.used;
        self.solution.status = status;
        if !is_worth_starting_from(&self.solution) {
            self.start = Start::Cold;
        }
        &self.solution
    }
}

fn suits_dense_storage(qp: &Data) -> bool {
    let given = qp.h.values().len() + qp.a.values().len();
    let dense = qp.n * (qp.n + qp.m);
    // H and A may each hold the most entries.
    dense <= (DENSE_RATIO * given + SMALL_PROBLEM).min(2 * MAX_ENTRIES)
}

/// The warm path has to factor H anyway, and where it succeeds that is proof of convexity.
#[inline]
fn check_hessian(
    h: &Matrix,
    warm_path: Option<&mut WarmPath>,
    convexity: &mut Convexity,
) -> Result<(), Error> {
    if let Some(path) = warm_path
        && path.try_hessian(h)
    {
        return Ok(());
    }
    convexity.check(h)
}

/// Only a finite point on the way to an optimum is.
#[inline]
fn is_worth_starting_from(x: &Solution) -> bool {
    match x.status {
        Status::Solved => true,
        Status::TimeLimit | Status::IterationLimit => (x.residual + norm_inf(&x.z)).is_finite(),
        Status::Infeasible | Status::Unbounded | Status::Stalled => false,
    }
}
