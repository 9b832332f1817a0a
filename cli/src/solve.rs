//! `fbrs solve`.

use crate::arguments::positive;
use crate::failure::{Failure, Outcome, print};
use crate::method::MethodName;
use crate::solution;
use clap::Args;
use fbrs_files::{MAX_QP_BYTES, QpSequence, read_bytes};
use fbrs_solver::{Error, Method, Problem, Settings, Solver, Status};
use std::path::PathBuf;
use std::time::{Duration, Instant};

#[derive(Args)]
#[command(after_help = "Exits with 0 if every QP is solved, and otherwise with 1.")]
pub struct Solve {
    /// One QP (.json) or a sequence (.jsonl)
    file: PathBuf,
    /// The largest residual that counts as solved
    #[arg(long, value_name = "T", default_value = "1e-6", allow_hyphen_values = true)]
    tol: f64,
    /// The most Newton steps for each QP
    #[arg(long, value_name = "N", default_value = "10000")]
    max_iterations: u32,
    /// The most time for each QP's iterations
    #[arg(long, value_name = "SECONDS", value_parser = positive)]
    time_limit: Option<f64>,
    /// How the Newton steps are taken
    #[arg(long, value_enum, default_value = "auto")]
    method: MethodName,
    /// Solve every QP of a sequence without a warm start
    #[arg(long)]
    cold: bool,
    /// Print each answer as one line of JSON
    #[arg(long)]
    json: bool,
}

/// The last QP of a sequence, and the solver that holds its answer.
struct Previous {
    solver: Solver,
    problem: Problem,
}

/// A solver that is ready for a QP.
struct Loaded {
    solver: Solver,
    /// When the solver's own work began. Finding what differs from the last QP is not part of it.
    started: Instant,
}

impl Solve {
    pub fn run(self) -> Outcome {
        let in_file = |error| Failure::in_file(&self.file, error);
        let sequence =
            QpSequence::new(&read_bytes(&self.file, MAX_QP_BYTES).map_err(in_file)?).map_err(in_file)?;
        let mut previous = None;
        let mut count = 0;
        let mut unsolved = 0;
        for qp in sequence {
            let qp = qp.map_err(in_file)?;
            let Loaded { mut solver, started } =
                self.load(previous, &qp.problem).map_err(|error| self.refusal(error, qp.line))?;
            let solution = solver.solve();
            let solve_us = started.elapsed().as_nanos() as f64 / 1e3;
            if self.json {
                print(solution::as_json(&qp, solution, solve_us))?;
            } else {
                print(solution::as_text(solution, solve_us))?;
            }
            count += 1;
            if solution.status != Status::Solved {
                unsolved += 1;
            }
            previous = Some(Previous { solver, problem: qp.problem });
        }
        if unsolved == 0 {
            Ok(())
        } else if count == 1 {
            Err(Failure::Run("the QP was not solved".into()))
        } else {
            Err(Failure::Run(format!("{unsolved} of {count} QPs were not solved")))
        }
    }

    fn settings(&self) -> Settings {
        let method = Method::from(self.method);
        let settings =
            Settings::default().tolerance(self.tol).max_iterations(self.max_iterations).method(method);
        match self.time_limit {
            Some(seconds) => settings.time_limit(Duration::from_secs_f64(seconds)),
            None => settings,
        }
    }

    /// Keeps the previous solver if the sizes allow it.
    fn load(&self, previous: Option<Previous>, problem: &Problem) -> Result<Loaded, Error> {
        match previous {
            Some(previous) if previous.problem.row_matrix.shape() == problem.row_matrix.shape() => {
                self.update(previous, problem)
            }
            _ => {
                let started = Instant::now();
                Ok(Loaded { solver: Solver::new(problem, self.settings())?, started })
            }
        }
    }

    /// A matrix that has not changed is left out, so that the solver keeps its factors.
    fn update(&self, previous: Previous, problem: &Problem) -> Result<Loaded, Error> {
        let mut update = problem.vectors_as_update();
        if previous.problem.hessian != problem.hessian {
            update = update.hessian(&problem.hessian);
        }
        if previous.problem.row_matrix != problem.row_matrix {
            update = update.row_matrix(&problem.row_matrix);
        }
        let mut solver = previous.solver;
        let started = Instant::now();
        solver.update(update)?;
        if self.cold {
            solver.cold_start();
        }
        Ok(Loaded { solver, started })
    }

    fn refusal(&self, error: Error, line: usize) -> Failure {
        match error {
            // The other settings cannot be wrong once they have been parsed.
            Error::Setting { .. } => Failure::Input(format!("--tol: {error}")),
            _ => Failure::in_file(&self.file, format!("line {line}: {error}")),
        }
    }
}
