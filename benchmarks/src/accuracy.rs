//! Checks a folder of QP files against known optimal values.

use crate::row;
use crate::table::{Table, timed};
use fbrs_files::QpSequence;
use fbrs_solver::{Problem, Settings, Solver, Status};
use serde_json::Value;
use std::path::Path;

/// The objective is within 1e-5·(1 + |optimum|), and no row is violated by more than 1e-6·(1 + |row|·|z|).
fn is_right(problem: &Problem, z: &[f64], optimum: f64) -> bool {
    let objective = problem
        .hessian
        .entries()
        .map(|(i, j, h)| 0.5 * z[i] * h * z[j])
        .chain(z.iter().zip(&problem.linear_cost).map(|(z, f)| z * f));
    let mut rows = vec![(0.0, 0.0); problem.row_lower.len()];
    problem
        .row_matrix
        .entries()
        .for_each(|(i, j, a)| rows[i] = (rows[i].0 + a * z[j], rows[i].1 + (a * z[j]).abs()));
    let limits = problem
        .row_lower
        .iter()
        .zip(&problem.row_upper)
        .chain(problem.lower_bound.iter().zip(&problem.upper_bound));
    let kept = |((value, size), (low, high)): ((f64, f64), (&f64, &f64))| {
        (value - high).max(low - value) <= 1e-6 * (1.0 + size)
    };
    (objective.sum::<f64>() - optimum).abs() <= 1e-5 * (1.0 + optimum.abs())
        && rows.into_iter().chain(z.iter().map(|&z| (z, z.abs()))).zip(limits).all(kept)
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
        let (mut solver, mut right, mut wrong, mut iterations, mut longest) = (None::<Solver>, 0, 0, 0, 0f64);
        for (qp, optimum) in QpSequence::new(&bytes).unwrap().zip(&optima) {
            let problem = qp.unwrap().problem;
            let (solution, time) = timed(|| {
                let solver = solver.get_or_insert_with(|| {
                    Solver::new(&problem, Settings::default().tolerance(tolerance)).unwrap()
                });
                solver.update(problem.as_update()).unwrap();
                solver.solve().clone()
            });
            let good = solution.status == Status::Solved
                && is_right(&problem, &solution.z, optimum.as_f64().unwrap());
            right += usize::from(good);
            wrong += usize::from(
                !good && matches!(solution.status, Status::Solved | Status::Infeasible | Status::Unbounded),
            );
            (iterations, longest) = (iterations.max(solution.iterations), longest.max(time / 1e3));
        }
        table.rows.push(row![name, optima.len(), right, wrong, iterations, longest]);
    }
    vec![table]
}
