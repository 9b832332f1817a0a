//! A QP with its solver and warm start.

use super::builder::{Builder, unusable};
use super::layout::Layout;
use super::vectors::Parameters;
use super::warm_start::{PrimalDual, Shift};
use crate::{Deadline, Error, Report};
use fbrs_solver::{Settings, Solver};
use std::time::Instant;

/// A stage-wise search for a proof of infeasibility is cut off here when a relaxed QP stands ready. An empirical
/// choice: fewer reaches the relaxed QP sooner, and may give up on a strict one that has a solution.
const ITERATIONS_BEFORE_RELAXING: u32 = 100;

pub(crate) struct Program {
    pub builder: Builder,
    /// Whether the model or the weights have changed since the matrices were built.
    pub stale: bool,
    solver: Solver,
    shift: Shift,
    /// The last usable answer, and its step.
    answer: PrimalDual,
    answered_at: Option<u64>,
    /// That answer moved on by a stage, and whether the last solve started from it.
    guess: PrimalDual,
    used_guess: bool,
}

impl Program {
    pub fn new(layout: Layout, riccati: bool, parameters: &mut Parameters<'_>) -> Result<Self, Error> {
        let mut builder = Builder::new(parameters.design, layout, parameters.prediction, riccati)?;
        builder.set_matrices(parameters.design, parameters.weights, parameters.prediction);
        builder.set_vectors(parameters);
        let mut settings = Settings::default();
        if riccati && builder.layout.may_relax {
            settings = settings.max_iterations(ITERATIONS_BEFORE_RELAXING);
        }
        let solver = Solver::new(&builder.problem, settings).map_err(unusable)?;
        let zeros = PrimalDual::zeros(builder.problem.linear_cost.len(), builder.problem.row_lower.len());
        Ok(Self {
            shift: Shift::new(&builder.layout, riccati),
            builder,
            stale: false,
            solver,
            answer: zeros.clone(),
            answered_at: None,
            guess: zeros,
            used_guess: false,
        })
    }

    /// Builds and solves, and says whether the answer may drive the plant.
    pub fn solve(
        &mut self,
        step: u64,
        parameters: &mut Parameters<'_>,
        deadline: &mut Deadline,
        report: &mut Report,
    ) -> Result<bool, Error> {
        if self.stale {
            self.builder.set_matrices(parameters.design, parameters.weights, parameters.prediction);
        }
        self.builder.set_vectors(parameters);

        let started = Instant::now();
        self.update_solver()?;
        self.warm_start(step)?;
        let solution = self.solver.solve_until(deadline);
        let usable = report.record_solve(solution, started.elapsed());
        if usable {
            self.answer.copy_from(solution);
            self.answered_at = Some(step);
        }
        Ok(usable)
    }

    #[inline]
    fn update_solver(&mut self) -> Result<(), Error> {
        let problem = &self.builder.problem;
        let update = if self.stale { problem.as_update() } else { problem.vectors_as_update() };
        if let Err(error) = self.solver.update(update) {
            return Err(Error::value("measurement", format!("the model cannot be evaluated here: {error}")));
        }
        self.stale = false;
        Ok(())
    }

    #[inline]
    fn warm_start(&mut self, step: u64) -> Result<(), Error> {
        let follows_answer = self.answered_at.is_some_and(|at| at + 1 == step);
        // The dense path starts from the active limits alone, so with none there is nothing to shift.
        self.used_guess = self.builder.layout.shiftable
            && follows_answer
            && (self.builder.is_stagewise() || self.answer.has_active_limits());
        if self.used_guess {
            self.shift.apply(&self.answer, &mut self.guess);
            let PrimalDual { z, row_multipliers, bound_multipliers } = &self.guess;
            self.solver.warm_start(z, row_multipliers, bound_multipliers).map_err(unusable)?;
        }
        Ok(())
    }

    /// Writes the input of each stage, and returns the most by which a limit is crossed.
    pub fn read(&self, plan: &mut [f64]) -> f64 {
        let layout = &self.builder.layout;
        let z = &self.answer.z;
        let nu = layout.nu;
        let mut block_input = 0;
        let mut crossed = 0f64;
        for (k, (stage, &first)) in layout.stages.iter().zip(&self.shift.stage_starts).enumerate() {
            if stage.starts_block {
                block_input = first;
            }
            // The last stage has no input.
            if let Some(input) = plan.get_mut(k * nu..(k + 1) * nu) {
                for (input, z) in input.iter_mut().zip(&z[block_input..]) {
                    *input = *z;
                }
            }
            for free in &stage.slacks {
                let slack = z[first + free.place - stage.states];
                crossed = crossed.max(slack * layout.slacks[free.index].largest_scale);
            }
        }
        crossed
    }

    pub fn guess(&self) -> Option<&PrimalDual> {
        self.used_guess.then_some(&self.guess)
    }
}
