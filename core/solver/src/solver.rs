//! The solver as users see it: set up, update, solve.

use crate::convexity::Convexity;
use crate::data::Data;
use crate::deadline::Budget;
use crate::error::at_most;
use crate::linear::{Condensed, LinearSystem, Riccati, Sparse};
use crate::newton::{Newton, Task};
use crate::warm::{Outcome, WarmPath};
use crate::{Deadline, Error, Method, Part, Problem, Settings, Solution, Stage, Status, Update, validate};
use crate::{MAX_ENTRIES, MAX_ROWS, MAX_VARIABLES};
use fbrs_kernels::norm_inf;
use std::time::Instant;

/// Dense storage is used while it holds at most this many times the entries given, plus a small problem's.
const DENSE_RATIO: usize = 12;
const SMALL_PROBLEM: usize = 40_000;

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
        let (n, m) = (problem.hessian.shape().0, problem.row_matrix.shape().0);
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
        let (n, m) = (qp.n, qp.m);
        let given = qp.h.values().len() + qp.a.values().len();
        let fits = n * (n + m) <= (DENSE_RATIO * given + SMALL_PROBLEM).min(2 * MAX_ENTRIES);
        let dense = stages.is_empty() && fits;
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
        let definite = warm_path.as_mut().is_some_and(|path| path.try_hessian(&qp.h));
        if !definite {
            convexity.check(&qp.h)?;
        }
        if let Some(path) = &mut warm_path {
            path.accept(Some((&qp.h, definite)), Some(&qp.a));
        }
        let (newton, solution) = (Newton::new(&qp, system, !stages.is_empty()), Solution::new(n, m));
        Ok(Self { qp, stages, settings, convexity, warm_path, newton, solution, start: Start::Cold })
    }

    /// Replaces parts of the problem. The next solve starts from the last solution.
    pub fn update(&mut self, update: Update<'_>) -> Result<(), Error> {
        validate::update(&update, self.qp.n, self.qp.m)?;
        validate::dynamics(&self.stages, update.a, update.rows)?;
        if update.h.is_some_and(|h| !h.same_pattern(&self.qp.h))
            || update.a.is_some_and(|a| !a.same_pattern(&self.qp.a))
        {
            return self.set_up_again(&update);
        }
        let mut definite = false;
        if let Some(h) = update.h {
            definite = self.warm_path.as_mut().is_some_and(|path| path.try_hessian(h));
            if !definite {
                self.convexity.check(h)?;
            }
        }
        self.qp.apply(&update);
        if update.h.is_some() || update.a.is_some() {
            self.newton.matrices_changed();
            if let Some(path) = &mut self.warm_path {
                path.accept(update.h.map(|h| (h, definite)), update.a);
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
        self.solution.z.copy_from_slice(z);
        self.solution.row_multipliers.copy_from_slice(row_multipliers);
        self.solution.bound_multipliers.copy_from_slice(bound_multipliers);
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
        self.solve_until(&mut end.map_or_else(Deadline::never, Deadline::at))
    }

    /// Solves until a deadline, which takes the place of the time limit and is read before every iteration.
    pub fn solve_until(&mut self, deadline: &mut Deadline) -> &Solution {
        let mut budget = Budget { used: 0, limit: self.settings.max_iterations, deadline };
        let mut task =
            Task { qp: &self.qp, settings: &self.settings, budget: &mut budget, out: &mut self.solution };
        let (mut status, mut warm) = (Status::Stalled, self.start != Start::Cold);
        if let Some(path) = self.warm_path.as_mut().filter(|path| path.applies()) {
            match self.start {
                Start::Cold => path.forget(),
                Start::Point => path.guess(task.out),
                Start::WorkingSet => path.follow(),
            }
            let outcome = path.solve(&mut task);
            if !matches!(outcome, Outcome::Solved) {
                self.newton.measure(task.qp, task.out);
                warm = task.out.residual < 1.0;
            }
            status = match outcome {
                Outcome::Interrupted(status) => status,
                _ if task.out.residual <= task.settings.tolerance => Status::Solved,
                _ => Status::Stalled,
            };
            self.start = Start::WorkingSet;
        }
        if status == Status::Stalled {
            status = self.newton.solve(&mut task, warm);
            self.start = Start::Point;
        }
        // Only a point on the way to an optimum is worth starting from.
        let useful = matches!(status, Status::Solved | Status::TimeLimit | Status::IterationLimit);
        if !useful
            || (status != Status::Solved
                && !(self.solution.residual + norm_inf(&self.solution.z)).is_finite())
        {
            self.start = Start::Cold;
        }
        (self.solution.status, self.solution.iterations) = (status, budget.used);
        &self.solution
    }
}
