//! A QP in one formulation, with its solver and its last answer.

use super::builder::{Builder, unusable};
use super::layout::Layout;
use super::parameters::{Parameters, SoftTerms};
use super::rows::SoftRow;
use super::warm_start::{PrimalDual, Shift};
use crate::{Deadline, Error, Report};
use fbrs_solver::{Price, Settings, Solver, Status};
use std::time::Instant;

pub(crate) struct Program {
    pub builder: Builder,
    /// Whether the model or the weights have changed since the matrices were built.
    pub stale: bool,
    solver: Solver,
    /// The prices that the solver has.
    prices: Vec<Price>,
    /// The last usable answer.
    pub answer: PrimalDual,
    /// How an answer of the condensed QP, and one of the stage-wise QP, becomes a guess for this one.
    from_condensed: Shift,
    from_stagewise: Shift,
    /// The guess, and whether the last solve started from it.
    guess: PrimalDual,
    used_guess: bool,
    continued_iterations: u32,
    /// The value of each row, where the answer's slacks call for it.
    row_values: Vec<f64>,
}

/// Where a solve starts.
#[derive(Clone, Copy)]
pub(crate) enum Start<'a> {
    Cold,
    /// Wherever its solver stopped.
    Unmoved,
    /// From its own last answer, or another program's, which was for the step before.
    OwnAnswer,
    AnswerOf(&'a Program),
    /// From its own last answer, which was for a forecast of this step.
    Foreseen,
}

impl Program {
    pub fn new(
        layout: Layout,
        riccati: bool,
        settings: Settings,
        parameters: &mut Parameters<'_>,
        soft: SoftTerms<'_>,
    ) -> Result<Self, Error> {
        let mut builder = Builder::new(parameters.design, layout, parameters.prediction, riccati)?;
        builder.set_matrices(parameters.design, parameters.weights, parameters.prediction);
        builder.set_vectors(parameters, soft);
        builder.set_prices(soft.prices);
        let solver = Solver::new(&builder.problem, settings).map_err(unusable)?;
        let rows = builder.problem.row_lower.len();
        let zeros = PrimalDual::zeros(builder.problem.linear_cost.len(), rows);
        Ok(Self {
            from_condensed: Shift::new(&builder.layout, false, riccati),
            from_stagewise: Shift::new(&builder.layout, true, riccati),
            builder,
            stale: false,
            solver,
            prices: soft.prices.to_vec(),
            answer: zeros.clone(),
            guess: zeros,
            used_guess: false,
            continued_iterations: 0,
            row_values: vec![0.0; rows],
        })
    }

    /// Builds and solves, and says whether the answer may drive the plant.
    pub fn solve(
        &mut self,
        start: Start<'_>,
        parameters: &mut Parameters<'_>,
        soft: SoftTerms<'_>,
        deadline: &mut Deadline,
        report: &mut Report,
    ) -> Result<bool, Error> {
        self.build(parameters, soft);
        let started = Instant::now();
        self.update_solver(soft.prices)?;
        self.set_start(start)?;
        let solution = self.solver.solve_after(report.iterations, deadline);
        let usable = report.record_solve(solution, started.elapsed());
        if usable {
            self.answer.copy_from(solution);
        }
        Ok(usable)
    }

    /// Builds a step's QP and leaves it unsolved.
    pub fn refresh(&mut self, parameters: &mut Parameters<'_>, soft: SoftTerms<'_>) -> Result<(), Error> {
        self.used_guess = false;
        self.build(parameters, soft);
        self.update_solver(soft.prices)
    }

    /// Builds a QP for [`Program::continue_solve`].
    pub fn prepare(
        &mut self,
        start: Start<'_>,
        parameters: &mut Parameters<'_>,
        soft: SoftTerms<'_>,
    ) -> Result<(), Error> {
        self.refresh(parameters, soft)?;
        self.continued_iterations = 0;
        self.set_start(start)
    }

    /// Takes the prepared solve further, and keeps its answer if it finds one. All calls share one limit on iterations.
    pub fn continue_solve(&mut self, deadline: &mut Deadline) -> Status {
        let solution = self.solver.solve_after(self.continued_iterations, deadline);
        self.continued_iterations = solution.iterations;
        if solution.status == Status::Solved {
            self.answer.copy_from(solution);
        }
        solution.status
    }

    #[inline]
    fn build(&mut self, parameters: &mut Parameters<'_>, soft: SoftTerms<'_>) {
        if self.stale {
            self.builder.set_matrices(parameters.design, parameters.weights, parameters.prediction);
        }
        self.builder.set_vectors(parameters, soft);
    }

    #[inline]
    fn update_solver(&mut self, prices: &[Price]) -> Result<(), Error> {
        let has_new_prices = self.prices != prices;
        if has_new_prices {
            self.builder.set_prices(prices);
        }
        let problem = &self.builder.problem;
        let mut update = if self.stale { problem.as_update() } else { problem.vectors_as_update() };
        if !has_new_prices {
            update = update.same_prices();
        }
        if let Err(error) = self.solver.update(update) {
            self.builder.set_prices(&self.prices);
            return Err(Error::value("measurement", format!("the model cannot be evaluated here: {error}")));
        }
        self.prices.copy_from_slice(prices);
        self.stale = false;
        Ok(())
    }

    #[inline]
    fn set_start(&mut self, start: Start<'_>) -> Result<(), Error> {
        self.used_guess = false;
        let is_stagewise = self.builder.is_stagewise();
        let (answer, from_stagewise) = match start {
            Start::Cold => {
                self.solver.cold_start();
                return Ok(());
            }
            Start::Foreseen => {
                let PrimalDual { z, row_multipliers, bound_multipliers } = &self.answer;
                return self.solver.warm_start(z, row_multipliers, bound_multipliers).map_err(unusable);
            }
            // The dense path starts from the active limits alone, so with none there is nothing to shift.
            Start::OwnAnswer
                if self.builder.layout.shiftable && (is_stagewise || self.answer.has_active_limits()) =>
            {
                (&self.answer, is_stagewise)
            }
            Start::OwnAnswer | Start::Unmoved => return Ok(()),
            Start::AnswerOf(other) => (&other.answer, other.builder.is_stagewise()),
        };
        let shift = if from_stagewise { &self.from_stagewise } else { &self.from_condensed };
        shift.apply(answer, &mut self.guess);
        self.used_guess = true;
        let PrimalDual { z, row_multipliers, bound_multipliers } = &self.guess;
        self.solver.warm_start(z, row_multipliers, bound_multipliers).map_err(unusable)
    }

    /// Writes the input of each stage.
    pub fn read(&self, plan: &mut [f64]) {
        let layout = &self.builder.layout;
        let mut block_input = 0;
        let stages = layout.stages.iter().zip(&self.builder.stage_starts);
        for (input, (stage, &first)) in plan.chunks_exact_mut(layout.nu).zip(stages) {
            if stage.starts_block {
                block_input = first;
            }
            for (input, z) in input.iter_mut().zip(&self.answer.z[block_input..]) {
                *input = *z;
            }
        }
    }

    /// Whether the answer would not be the same with these prices and every soft limit held.
    pub fn outbids(&self, prices: &[Price]) -> bool {
        let outbids = |row: &SoftRow| self.answer.row_multipliers[row.index].abs() > row.price(prices).linear;
        self.builder.soft_rows.iter().any(outbids)
    }

    /// The most by which the answer crosses a limit, in that limit's units.
    pub fn largest_crossing(&mut self) -> f64 {
        let Builder { problem, soft_rows, priced_rows, .. } = &self.builder;
        let PrimalDual { z, row_multipliers, .. } = &self.answer;
        let mut largest = 0f64;
        for row in soft_rows {
            largest = largest.max(problem.row_prices[row.index].crossing(row_multipliers[row.index]));
        }
        if priced_rows.iter().any(|row| z[row.slack] > 0.0) {
            // Limits that share a slack are all moved by it, though only one of them may need that.
            self.row_values.fill(0.0);
            problem.row_matrix.add_mul(z, &mut self.row_values);
            for row in priced_rows {
                let value = self.row_values[row.index] - row.coefficient * z[row.slack];
                largest = largest
                    .max(value - problem.row_upper[row.index])
                    .max(problem.row_lower[row.index] - value);
            }
        }
        largest
    }

    pub fn guess(&self) -> Option<&PrimalDual> {
        self.used_guess.then_some(&self.guess)
    }
}
