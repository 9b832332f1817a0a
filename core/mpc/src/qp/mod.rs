//! The QP of one step: laid out and filled stage by stage, then condensed or handed over as it is.

mod choice;
mod condensed;
mod layout;
mod stages;
mod stagewise;

pub(crate) use choice::{choose, may_grow, memory_bytes};
pub(crate) use layout::Layout;
pub(crate) use stages::{Inputs, Weights};

use crate::model::Prediction;
use crate::{Deadline, Design, Error, Report};
use condensed::Condenser;
use fbrs_kernels::norm_inf;
use fbrs_solver::{Problem, Settings, Solver};
use layout::Role;
use stages::Stages;
use stagewise::Sources;
use std::time::Instant;

/// A step-by-step search for a proof of infeasibility is cut off here when a relaxed QP stands ready.
const ITERATIONS_BEFORE_RELAXING: u32 = 100;

/// Where each stage's free variables and rows lie in the QP, and where each entry comes from in a shift.
struct Places {
    variables: Vec<usize>,
    variable_from: Vec<usize>,
    row_from: Vec<usize>,
}

/// For each `(stage, role)`, the index of the same role one stage later, or its own where there is none.
fn shift_map(labels: &[(usize, Role)]) -> Vec<usize> {
    let index: std::collections::HashMap<_, _> = labels.iter().copied().zip(0..).collect();
    // A shared slack is chosen in the first stage and only carried by the later ones, so it stays where it is.
    let later = |k: usize, role: Role| {
        index.get(&(k + 1, role)).filter(|_| k > 0 || !matches!(role, Role::SharedSlack(_)))
    };
    labels.iter().enumerate().map(|(own, &(k, role))| later(k, role).copied().unwrap_or(own)).collect()
}

impl Places {
    fn new(layout: &Layout, with_states: bool) -> Self {
        let (mut starts, mut variables, mut rows) = (Vec::new(), Vec::new(), Vec::new());
        for (k, stage) in layout.stages.iter().enumerate() {
            starts.push(variables.len());
            let states = &stage.roles[..if with_states && k > 0 { stage.states } else { 0 }];
            variables.extend(stage.roles[stage.states..].iter().chain(states).map(|&role| (k, role)));
            rows.extend(states.iter().map(|&role| (k, role)));
        }
        rows.extend(
            layout
                .stages
                .iter()
                .enumerate()
                .flat_map(|(k, stage)| stage.rows.iter().map(move |row| (k, row.role))),
        );
        Self { variables: starts, variable_from: shift_map(&variables), row_from: shift_map(&rows) }
    }
}

/// The numbers of a QP, without a solver.
pub(crate) struct Builder {
    pub layout: Layout,
    pub problem: Problem,
    stages: Stages,
    form: Form,
}

enum Form {
    Condensed(Condenser),
    Stagewise(Sources),
}

impl Builder {
    pub fn new(
        design: &Design,
        layout: Layout,
        prediction: &Prediction,
        riccati: bool,
    ) -> Result<Self, Error> {
        let mut stages = Stages::new(design, &layout);
        let (form, problem) = if riccati {
            stages.matrices(design, &layout, &Weights::pattern(design, &layout), &prediction.pattern());
            Sources::new(&layout, &stages.blocks)
                .map(|(sources, problem)| (Form::Stagewise(sources), problem))
                .map_err(unusable)?
        } else {
            (Form::Condensed(Condenser::new(&layout)), Condenser::problem(&layout).map_err(unusable)?)
        };
        Ok(Self { layout, problem, stages, form })
    }

    pub fn matrices(&mut self, design: &Design, weights: &Weights, prediction: &Prediction) {
        self.stages.matrices(design, &self.layout, weights, prediction);
        match &mut self.form {
            Form::Condensed(condenser) => {
                condenser.matrices(&self.layout, &self.stages.blocks, &mut self.problem)
            }
            Form::Stagewise(sources) => sources.matrices(&self.stages.blocks, &mut self.problem),
        }
    }

    pub fn vectors(&mut self, inputs: &mut Inputs<'_>) {
        self.stages.vectors(&self.layout, inputs);
        match self.form {
            Form::Condensed(_) => {
                condensed::vectors(&self.layout, &mut self.stages.blocks, &mut self.problem)
            }
            Form::Stagewise(_) => {
                stagewise::vectors(&self.layout, &mut self.stages.blocks, &mut self.problem)
            }
        }
    }
}

fn unusable(error: fbrs_solver::Error) -> Error {
    Error::value("model", format!("gives a QP that cannot be used: {error}"))
}

/// A QP with its solver and warm start.
pub(crate) struct Program {
    pub builder: Builder,
    /// Whether the model or the weights have changed since the matrices were built.
    pub stale: bool,
    solver: Solver,
    places: Places,
    /// z, row multipliers and bound multipliers of the last usable answer, and the same moved on by a stage.
    answer: [Vec<f64>; 3],
    guess: [Vec<f64>; 3],
    answered_at: Option<u64>,
    shifted: bool,
}

impl Program {
    pub fn new(layout: Layout, riccati: bool, inputs: &mut Inputs<'_>) -> Result<Self, Error> {
        let mut builder = Builder::new(inputs.design, layout, inputs.prediction, riccati)?;
        builder.matrices(inputs.design, inputs.weights, inputs.prediction);
        builder.vectors(inputs);
        let mut settings = Settings::default();
        if riccati && builder.layout.may_relax {
            settings = settings.max_iterations(ITERATIONS_BEFORE_RELAXING);
        }
        let solver = Solver::new(&builder.problem, settings).map_err(unusable)?;
        let places = Places::new(&builder.layout, riccati);
        let (n, m) = (places.variable_from.len(), places.row_from.len());
        let answer = [vec![0.0; n], vec![0.0; m], vec![0.0; n]];
        Ok(Self {
            builder,
            stale: false,
            solver,
            places,
            guess: answer.clone(),
            answer,
            answered_at: None,
            shifted: false,
        })
    }

    /// Builds and solves, and says whether the answer may drive the plant.
    pub fn solve(
        &mut self,
        step: u64,
        inputs: &mut Inputs<'_>,
        deadline: &mut Deadline,
        report: &mut Report,
    ) -> Result<bool, Error> {
        if self.stale {
            self.builder.matrices(inputs.design, inputs.weights, inputs.prediction);
        }
        self.builder.vectors(inputs);

        let (started, problem) = (Instant::now(), &self.builder.problem);
        let update = if self.stale { problem.as_update() } else { problem.vectors_as_update() };
        self.solver.update(update).map_err(|error| {
            Error::value("measurement", format!("the model cannot be evaluated here: {error}"))
        })?;
        self.stale = false;
        // The dense path starts from the active limits alone, so with none there is nothing to shift.
        self.shifted = self.builder.layout.even
            && self.answered_at.is_some_and(|at| at + 1 == step)
            && (!problem.stages.is_empty() || self.answer[1..].iter().any(|v| norm_inf(v) > 0.0));
        if self.shifted {
            let sources = [&self.places.variable_from, &self.places.row_from, &self.places.variable_from];
            for ((guess, answer), from) in self.guess.iter_mut().zip(&self.answer).zip(sources) {
                guess.iter_mut().zip(from).for_each(|(guess, &from)| *guess = answer[from]);
            }
            self.solver.warm_start(&self.guess[0], &self.guess[1], &self.guess[2]).map_err(unusable)?;
        }
        let solution = self.solver.solve_until(deadline);
        let usable = report.note(solution, started.elapsed());
        if usable {
            self.answer[0].copy_from_slice(&solution.z);
            self.answer[1].copy_from_slice(&solution.row_multipliers);
            self.answer[2].copy_from_slice(&solution.bound_multipliers);
            self.answered_at = Some(step);
        }
        Ok(usable)
    }

    /// Writes the input of each stage, and returns the most by which a limit is crossed.
    pub fn read(&self, plan: &mut [f64]) -> f64 {
        let (layout, z) = (&self.builder.layout, &self.answer[0]);
        let (nu, mut chosen, mut crossed) = (layout.inputs, 0, 0f64);
        for (k, (stage, &first)) in layout.stages.iter().zip(&self.places.variables).enumerate() {
            if stage.chooses {
                chosen = first;
            }
            if let Some(input) = plan.get_mut(k * nu..(k + 1) * nu) {
                input.iter_mut().zip(&z[chosen..]).for_each(|(input, z)| *input = *z);
            }
            for &(at, slack) in &stage.slacks {
                crossed = crossed.max(z[first + at - stage.states] * layout.slacks[slack].reach);
            }
        }
        crossed
    }

    pub fn guess(&self) -> Option<[&[f64]; 3]> {
        self.shifted.then(|| self.guess.each_ref().map(Vec::as_slice))
    }
}
