//! The solver as users see it: set up, update, solve.
//!
//! A solve takes the warm path and the interior path where they apply, and hands whatever they leave unsolved to
//! the Newton loop.

use crate::convexity::Convexity;
use crate::data::Data;
use crate::error::at_most;
use crate::interior::{Begin, InteriorPath};
use crate::linear::{Condensed, LinearSystem, Riccati, Sparse};
use crate::newton::Newton;
use crate::residual::{AsGiven, Residual};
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
    /// From where the interior path was interrupted.
    Interior,
}

/// A problem with its factors and workspace. See the [crate] page for an example.
pub struct Solver {
    qp: Data,
    stages: Vec<Stage>,
    settings: Settings,
    convexity: Convexity,
    warm_path: Option<WarmPath>,
    interior_path: Option<InteriorPath>,
    /// Absent if only the warm path is wanted.
    newton: Option<Newton>,
    residual: Residual,
    solution: Solution,
    start: Start,
    /// Whether a limit stopped the last solve in the Newton loop, and nothing has changed since.
    newton_can_resume: bool,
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
        let mut qp = Data::zeros(n, m, if problem.row_prices.is_empty() { 0 } else { m });
        validate::update(&problem.as_update(), &qp)?;
        qp.apply(&problem.as_update());
        let solver = Self::set_up(qp, problem.stages.clone(), settings)?;
        validate::dynamics(&problem.stages, &problem.as_update())?;
        Ok(solver)
    }

    fn set_up(qp: Data, stages: Vec<Stage>, settings: Settings) -> Result<Self, Error> {
        let Data { n, m, .. } = qp;
        let warm_only = settings.warm_path_steps.is_some();
        let is_auto = settings.method == Method::Auto;
        let dense = stages.is_empty() && (warm_only || suits_dense_storage(&qp));
        let newton = if warm_only { None } else { Some(newton_loop(&qp, &stages, dense)?) };
        let mut convexity = Convexity::new(&qp.h, dense)?;
        let mut warm_path = (dense && is_auto).then(|| WarmPath::new(n, m));
        check_hessian(&qp.h, warm_path.as_mut(), &mut convexity)?;
        if let Some(path) = &mut warm_path {
            path.accept(Some(&qp.h), Some(&qp.a));
        }
        let suits_interior = !stages.is_empty() || (dense && !qp.prices.is_empty());
        let interior_path =
            if is_auto && suits_interior && !warm_only { InteriorPath::new(&qp, &stages)? } else { None };
        Ok(Self {
            qp,
            stages,
            settings,
            convexity,
            warm_path,
            interior_path,
            newton,
            residual: Residual::new(m),
            solution: Solution::new(n, m),
            start: Start::Cold,
            newton_can_resume: false,
        })
    }

    /// Replaces parts of the problem. The next solve starts from the last solution.
    pub fn update(&mut self, update: Update<'_>) -> Result<(), Error> {
        validate::update(&update, &self.qp)?;
        validate::dynamics(&self.stages, &update)?;
        let new_pattern = update.h.is_some_and(|h| !h.same_pattern(&self.qp.h))
            || update.a.is_some_and(|a| !a.same_pattern(&self.qp.a));
        if new_pattern {
            return self.set_up_again(&update);
        }
        if let Some(h) = update.h {
            check_hessian(h, self.warm_path.as_mut(), &mut self.convexity)?;
        }
        self.qp.apply(&update);
        self.newton_can_resume = false;
        if let Some(path) = &mut self.interior_path {
            path.data_changed();
        }
        if update.h.is_some() || update.a.is_some() {
            if let Some(newton) = &mut self.newton {
                newton.matrices_changed();
            }
            if let Some(path) = &mut self.interior_path {
                path.matrices_changed();
            }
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
        self.newton_can_resume = false;
        Ok(())
    }

    /// Starts the next solve without any guess. The factors of H and A are kept.
    pub fn cold_start(&mut self) {
        self.start = Start::Cold;
        self.newton_can_resume = false;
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
        self.solve_after(0, deadline)
    }

    /// The same for a caller in the other fbrs crates, whose step has `used` some of its iterations already.
    /// If it used them on this very problem, the solve goes on from where it was stopped.
    #[doc(hidden)]
    pub fn solve_after(&mut self, used: u32, deadline: &mut Deadline) -> &Solution {
        let budget = Budget { used, limit: self.settings.max_iterations, deadline };
        let mut task = Task { qp: &self.qp, settings: &self.settings, budget, out: &mut self.solution };
        let resumes_newton = std::mem::take(&mut self.newton_can_resume) && used > 0;
        let mut status = Status::Stalled;
        if let Some(path) = &mut self.warm_path
            && !resumes_newton
            && path.applies()
            && self.start != Start::Interior
        {
            status = take_warm_path(path, &mut task, &mut self.residual, &mut self.start);
        }
        let mut is_near_miss = false;
        if status == Status::Stalled
            && !resumes_newton
            && let Some(path) = &mut self.interior_path
            && path.applies(task.qp)
        {
            status = take_interior_path(path, &mut task, &mut self.start);
            is_near_miss = status == Status::Stalled && path.take_near_miss(task.out);
        }
        if status == Status::Stalled
            && !is_near_miss
            && let Some(newton) = &mut self.newton
        {
            status = if resumes_newton {
                newton.resume(&mut task)
            } else {
                newton.solve(&mut task, self.start != Start::Cold)
            };
            self.newton_can_resume = matches!(status, Status::TimeLimit | Status::IterationLimit);
            self.start = Start::Point;
        }

        self.solution.iterations = task.budget.used;
        self.solution.status = status;
        if status == Status::Solved {
            self.solution.relative_residual = 0.0;
        }
        if !is_worth_starting_from(&self.solution) {
            self.start = Start::Cold;
        }
        &self.solution
    }
}

/// Leaves in `start` where the next method, or the next solve, should begin.
#[inline]
fn take_warm_path(
    path: &mut WarmPath,
    task: &mut Task<'_>,
    residual: &mut Residual,
    start: &mut Start,
) -> Status {
    if *start != Start::WorkingSet || !matches!(task.out.status, Status::TimeLimit | Status::IterationLimit) {
        path.steps = 0;
    }
    match *start {
        Start::Cold => path.clear_working_set(),
        Start::Point | Start::Interior => path.guess_working_set(task.out),
        // An interrupted solve goes on with its set as it is.
        Start::WorkingSet if path.steps > 0 => {}
        Start::WorkingSet => path.shift_working_set(),
    }
    let status = match path.solve(task) {
        Outcome::Solved => Status::Solved,
        Outcome::Interrupted(status) if status != Status::Stalled => status,
        Outcome::GaveUp => {
            task.out.relative_residual = f64::INFINITY;
            return Status::Stalled;
        }
        Outcome::Converged | Outcome::Interrupted(_) => {
            residual.measure(task.qp, &AsGiven, task.out);
            if !(task.out.residual <= task.settings.tolerance) {
                task.out.relative_residual = f64::INFINITY;
                *start = if task.out.residual < USABLE_RESIDUAL { Start::Point } else { Start::Cold };
                return Status::Stalled;
            }
            Status::Solved
        }
    };
    *start = Start::WorkingSet;
    status
}

fn take_interior_path(path: &mut InteriorPath, task: &mut Task<'_>, start: &mut Start) -> Status {
    let begin = match *start {
        Start::Cold => Begin::Cold,
        Start::WorkingSet | Start::Point => Begin::Guess,
        Start::Interior => Begin::Resume,
    };
    let status = path.solve(task, begin);
    *start = match status {
        Status::Solved => Start::Point,
        Status::TimeLimit | Status::IterationLimit => Start::Interior,
        _ => Start::Cold,
    };
    status
}

fn newton_loop(qp: &Data, stages: &[Stage], dense: bool) -> Result<Newton, Error> {
    let system: Box<dyn LinearSystem> = if dense {
        Box::new(Condensed::new(qp.n, qp.m))
    } else if stages.is_empty() {
        Box::new(Sparse::new(qp)?)
    } else {
        Box::new(Riccati::new(qp, stages)?)
    };
    Ok(Newton::new(qp, system, !stages.is_empty()))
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
