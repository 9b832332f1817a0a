//! A peer that is set up once, and solves any of a loop's QPs as it would in the loop.

use super::setting::Setting;
use crate::qp::contender::Contender;
use crate::qp::forms::have_same_matrices;
use crate::statistics::timed;
use fbrs_solver::Problem;

pub struct Solve {
    pub z: Vec<f64>,
    pub microseconds: f64,
}

pub struct Peer<'a> {
    contender: Box<dyn Contender>,
    problems: &'a [Problem],
    starts_warm: bool,
    last_step: Option<usize>,
}

impl<'a> Peer<'a> {
    pub fn new(setting: impl Setting, problems: &'a [Problem], tolerance: f64) -> Self {
        let contender = setting.make(&problems[0], tolerance);
        Self { contender, problems, starts_warm: setting.starts_warm(), last_step: None }
    }

    /// Solves the QP of the step before, untimed, if what that leaves behind bears on this one's time. Like our
    /// rehearsal, this also keeps the set-up out of the first step's time.
    pub fn solve(&mut self, step: usize) -> Solve {
        let before = step.saturating_sub(1);
        let is_ready = match self.last_step {
            Some(last) if self.starts_warm => last == before,
            Some(last) => have_same_matrices(&self.problems[last], &self.problems[before]),
            None => false,
        };
        if !is_ready {
            self.update_and_solve(before, true);
        }
        self.update_and_solve(step, step == 0 || !self.starts_warm)
    }

    /// For when only the answer matters.
    pub fn answer(&mut self, step: usize) -> Vec<f64> {
        self.update_and_solve(step, true).z
    }

    fn update_and_solve(&mut self, step: usize, cold: bool) -> Solve {
        let problem = &self.problems[step];
        let changed = self.last_step.is_none_or(|last| !have_same_matrices(&self.problems[last], problem));
        self.contender.prepare(problem, None, changed, cold);
        let ((), microseconds) = timed(|| self.contender.solve(changed, cold));
        self.last_step = Some(step);
        Solve { z: self.contender.answer(problem).z, microseconds }
    }
}
