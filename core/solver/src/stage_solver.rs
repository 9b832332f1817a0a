//! A solver for a caller that has new matrices at every step, and writes them into the stages itself.
//!
//! `auto` then takes the interior path alone, and saves checking, copying and sorting a sparse problem. The caller
//! answers for H being positive semidefinite and for the limits being consistent. Any other method gets a sparse copy.

use crate::interior::{Aim, Begin, StagePath, StageProblem, StageSolution};
use crate::task::Budget;
use crate::{Deadline, Error, Method, Problem, Settings, Solver, Status};
use fbrs_kernels::Shape;

/// Where a solve starts.
#[derive(Clone, Copy)]
pub enum StageStart<'a> {
    /// With no guess.
    Cold,
    /// At zero, with these multipliers.
    Multipliers(&'a [f64]),
    /// Where the last solve ended or was stopped.
    Onward,
}

/// For the other fbrs crates.
pub struct StageSolver {
    path: StagePath,
    settings: Settings,
    solution: StageSolution,
    general: Option<Box<General>>,
}

struct General {
    problem: Problem,
    solver: Solver,
}

impl StageSolver {
    /// A problem of zeros with no limits. The first stage's states are given.
    pub fn new(shapes: Vec<Shape>, settings: Settings) -> Result<Self, Error> {
        settings.check()?;
        let path = StagePath::new(shapes);
        let mut general = None;
        if settings.method != Method::Auto {
            let problem = path.model().to_problem()?;
            general = Some(Box::new(General { solver: Solver::new(&problem, settings)?, problem }));
        }
        Ok(Self { solution: StageSolution::new(path.model()), path, settings, general })
    }

    /// The problem as it stands.
    #[inline]
    pub fn problem(&self) -> &StageProblem {
        self.path.model()
    }

    /// The problem, to change anything but its matrices.
    #[inline]
    pub fn vectors_mut(&mut self) -> &mut StageProblem {
        self.path.vectors_mut()
    }

    /// The problem, to change any of it.
    #[inline]
    pub fn matrices_mut(&mut self) -> &mut StageProblem {
        self.path.matrices_mut()
    }

    /// Of the last solve.
    #[inline]
    pub fn solution(&self) -> &StageSolution {
        &self.solution
    }

    /// `used` counts toward the limit on iterations.
    pub fn solve(&mut self, start: StageStart<'_>, used: u32, deadline: &mut Deadline) -> &StageSolution {
        self.work(start, used, deadline, false)
    }

    /// The same, so that a solve from there is quick. It spares checking the answer, and so gives only its status and
    /// its iterations.
    pub fn prepare(&mut self, start: StageStart<'_>, used: u32, deadline: &mut Deadline) -> &StageSolution {
        self.work(start, used, deadline, true)
    }

    fn work(
        &mut self,
        start: StageStart<'_>,
        used: u32,
        deadline: &mut Deadline,
        is_preparation: bool,
    ) -> &StageSolution {
        if let Some(general) = &mut self.general {
            general.solve(self.path.model(), start, used, deadline, &mut self.solution);
            return &self.solution;
        }
        let begin = match (start, self.solution.status) {
            (StageStart::Multipliers(multipliers), _) => {
                self.path.guess(multipliers);
                Begin::Guess
            }
            (StageStart::Onward, Status::Solved) => Begin::Guess,
            (StageStart::Onward, Status::TimeLimit | Status::IterationLimit) => Begin::Resume,
            _ => Begin::Cold,
        };
        let budget = Budget { used, limit: self.settings.max_iterations, deadline };
        let aim = Aim { tolerance: self.settings.tolerance, is_preparation };
        self.solution.status = self.path.solve(begin, budget, aim, &mut self.solution);
        &self.solution
    }
}

impl General {
    fn solve(
        &mut self,
        stages: &StageProblem,
        start: StageStart<'_>,
        used: u32,
        deadline: &mut Deadline,
        out: &mut StageSolution,
    ) {
        let is_resumed = matches!(start, StageStart::Onward) && out.status == Status::TimeLimit && used > 0;
        if !is_resumed {
            stages.write(&mut self.problem);
            if self.solver.update(self.problem.as_update()).is_err() {
                out.status = Status::Stalled;
                out.residual = f64::INFINITY;
                return;
            }
        }
        if matches!(start, StageStart::Cold) {
            self.solver.cold_start();
        }
        stages.read(self.solver.solve_after(used, deadline), out);
    }
}
