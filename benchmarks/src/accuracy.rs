//! Checks a folder of QP files against known optimal values.

use crate::statistics::timed;
use crate::sum::constraint_values;
use crate::table::{Table, row};
use fbrs_files::QpSequence;
use fbrs_solver::{Problem, Settings, Solver, Status};
use serde_json::Value;
use std::path::Path;

/// The objective must be within this times 1 + |optimum|.
const OBJECTIVE_TOLERANCE: f64 = 1e-5;
/// No row may be violated by more than this times 1 + |row|·|z|.
const VIOLATION_TOLERANCE: f64 = 1e-6;

fn is_optimal(problem: &Problem, z: &[f64], optimum: f64) -> bool {
    let quadratic = problem.hessian.entries().map(|(i, j, h)| 0.5 * z[i] * h * z[j]);
    let linear = z.iter().zip(&problem.linear_cost).map(|(z, f)| z * f);
    let objective: f64 = quadratic.chain(linear).sum();
    (objective - optimum).abs() <= OBJECTIVE_TOLERANCE * (1.0 + optimum.abs())
}

fn is_feasible(problem: &Problem, z: &[f64]) -> bool {
    let lower = problem.row_lower.iter().chain(&problem.lower_bound);
    let upper = problem.row_upper.iter().chain(&problem.upper_bound);
    constraint_values(problem, z).iter().zip(lower.zip(upper)).all(|(sum, (low, high))| {
        let violation = (sum.value - high).max(low - sum.value);
        violation <= VIOLATION_TOLERANCE * (1.0 + sum.magnitude)
    })
}

#[derive(Default)]
struct Score {
    right: usize,
    false_verdicts: usize,
    most_iterations: u32,
    longest_milliseconds: f64,
}

/// Solves the QPs of one file with one solver, whose set-up counts in the first QP's time.
fn score(bytes: &[u8], optima: &[Value], settings: Settings) -> Score {
    let mut score = Score::default();
    let mut solver = None;
    for (qp, optimum) in QpSequence::new(bytes).unwrap().zip(optima) {
        let problem = qp.unwrap().problem;
        let (solution, microseconds) = timed(|| {
            let solver = solver.get_or_insert_with(|| Solver::new(&problem, settings).unwrap());
            solver.update(problem.as_update()).unwrap();
            solver.solve().clone()
        });
        let z = &solution.z;
        match solution.status {
            Status::Solved
                if is_optimal(&problem, z, optimum.as_f64().unwrap()) && is_feasible(&problem, z) =>
            {
                score.right += 1
            }
            Status::Solved | Status::Infeasible | Status::Unbounded => score.false_verdicts += 1,
            _ => {}
        }
        score.most_iterations = score.most_iterations.max(solution.iterations);
        score.longest_milliseconds = score.longest_milliseconds.max(microseconds / 1e3);
    }
    score
}

pub fn run(folder: &Path, tolerance: f64) -> Vec<Table> {
    let optima: serde_json::Map<String, Value> =
        serde_json::from_slice(&std::fs::read(folder.join("objectives.json")).unwrap()).unwrap();
    let mut table = Table::new(
        format!("Tolerance {tolerance:e}"),
        &["file", "QPs", "right", "false verdicts", "most iterations", "longest (ms)"],
    );
    for (name, optima) in optima {
        let optima = optima.as_array().cloned().unwrap_or_else(|| vec![optima]);
        let bytes = ["json", "jsonl"]
            .into_iter()
            .find_map(|end| std::fs::read(folder.join(format!("{name}.{end}"))).ok())
            .unwrap();
        let score = score(&bytes, &optima, Settings::default().tolerance(tolerance));
        table.rows.push(row![
            name,
            optima.len(),
            score.right,
            score.false_verdicts,
            score.most_iterations,
            score.longest_milliseconds
        ]);
    }
    vec![table]
}
