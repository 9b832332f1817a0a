//! `fbrs solve`.

use crate::failure::{Failure, Outcome, print};
use clap::{Args, ValueEnum};
use fbrs_files::{MAX_QP_BYTES, Qp, QpSequence, read_bytes};
use fbrs_solver::{Error, Method, Problem, Settings, Solution, Solver, Status};
use serde_json::{Value, json};
use std::path::PathBuf;
use std::time::{Duration, Instant};

/// The most entries of z that are printed for a person.
const SHOWN: usize = 20;

#[derive(Clone, Copy, ValueEnum)]
enum Steps {
    /// The warm path where it applies, then smoothed
    Auto,
    /// FBRS on the scaled problem, with shrinking smoothing
    Smoothed,
    /// The paper's Algorithm 1
    Plain,
    /// Algorithm 1 without smoothing
    Semismooth,
}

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
    #[arg(long, value_name = "SECONDS", value_parser = crate::serve::positive)]
    time_limit: Option<f64>,
    /// How the Newton steps are taken
    #[arg(long, value_enum, default_value = "auto")]
    method: Steps,
    /// Solve every QP of a sequence without a warm start
    #[arg(long)]
    cold: bool,
    /// Print each answer as one line of JSON
    #[arg(long)]
    json: bool,
}

/// Weights for the rows and bounds under the file's own names, each positive where its limit binds.
fn by_key(qp: &Qp, rows: &[f64], bounds: &[f64]) -> Value {
    let side = |sign: f64| bounds.iter().map(|v| (sign * v).max(0.0) + 0.0).collect::<Vec<_>>();
    json!({ "A": rows[..qp.inequalities], "Aeq": rows[qp.inequalities..], "lb": side(-1.0), "ub": side(1.0) })
}

fn answer(qp: &Qp, x: &Solution, solve_us: f64) -> Value {
    let mut answer = json!({
        "status": x.status.as_str(),
        "z": x.z,
        "multipliers": by_key(qp, &x.row_multipliers, &x.bound_multipliers),
        "objective": x.objective,
        "iterations": x.iterations,
        "residual": x.residual,
        "solve_us": solve_us,
    });
    if let Some(proof) = x.certificate() {
        let m = x.row_multipliers.len();
        answer["certificate"] = if x.status == Status::Infeasible {
            by_key(qp, &proof[..m], &proof[m..])
        } else {
            json!({ "direction": proof })
        };
    }
    answer
}

fn text(x: &Solution, solve_us: f64) -> String {
    let work = format!("{} iterations, {solve_us:.1} µs", x.iterations);
    if x.certificate().is_some() {
        return format!("{}: {work} (--json gives the certificate)", x.status);
    }
    let shown: Vec<_> =
        x.z.iter().take(SHOWN).map(|z| format!("{:?}", format!("{z:.7e}").parse().unwrap_or(*z))).collect();
    let more = if x.z.len() > SHOWN { ", … (--json gives all)" } else { "" };
    format!(
        "{}: objective {:.9e}, residual {:.1e}, {work}\n  z = [{}{more}]",
        x.status,
        x.objective,
        x.residual,
        shown.join(", ")
    )
}

impl Solve {
    fn settings(&self) -> Settings {
        let method = match self.method {
            Steps::Auto => Method::Auto,
            Steps::Smoothed => Method::Smoothed,
            Steps::Plain => Method::Plain,
            Steps::Semismooth => Method::Semismooth,
        };
        let settings =
            Settings::default().tolerance(self.tol).max_iterations(self.max_iterations).method(method);
        self.time_limit.map(Duration::from_secs_f64).into_iter().fold(settings, Settings::time_limit)
    }

    /// A solver for `problem`, which keeps what it can of the last one, and when the work on it began.
    fn load(&self, last: Option<(Solver, Problem)>, problem: &Problem) -> Result<(Solver, Instant), Error> {
        let Some((mut solver, last)) =
            last.filter(|(_, last)| last.row_matrix.shape() == problem.row_matrix.shape())
        else {
            let started = Instant::now();
            return Ok((Solver::new(problem, self.settings())?, started));
        };
        let mut update = problem.vectors_as_update();
        if last.hessian != problem.hessian {
            update = update.hessian(&problem.hessian);
        }
        if last.row_matrix != problem.row_matrix {
            update = update.row_matrix(&problem.row_matrix);
        }
        let started = Instant::now();
        solver.update(update)?;
        if self.cold {
            solver.cold_start();
        }
        Ok((solver, started))
    }

    pub fn run(self) -> Outcome {
        let in_file = |error| Failure::in_file(&self.file, error);
        let sequence = read_bytes(&self.file, MAX_QP_BYTES)
            .and_then(|bytes| QpSequence::new(&bytes))
            .map_err(in_file)?;
        let (mut last, mut count, mut unsolved) = (None, 0, 0);
        for qp in sequence {
            let qp = qp.map_err(in_file)?;
            let (mut solver, started) = self.load(last, &qp.problem).map_err(|error| match error {
                Error::Setting { .. } => Failure::Input(format!("--tol: {error}")),
                _ => Failure::in_file(&self.file, format!("line {}: {error}", qp.line)),
            })?;
            let solution = solver.solve();
            let solve_us = started.elapsed().as_nanos() as f64 / 1e3;
            print(if self.json {
                answer(&qp, solution, solve_us).to_string()
            } else {
                text(solution, solve_us)
            })?;
            (count, unsolved) = (count + 1, unsolved + usize::from(solution.status != Status::Solved));
            last = Some((solver, qp.problem));
        }
        match (unsolved, count) {
            (0, _) => Ok(()),
            (_, 1) => Err(Failure::Run("the QP was not solved".into())),
            _ => Err(Failure::Run(format!("{unsolved} of {count} QPs were not solved"))),
        }
    }
}
