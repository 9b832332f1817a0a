//! Writes a problem as a QP file.

use fbrs_solver::Problem;
use serde_json::{Value, json};

fn sparse(shape: [usize; 2], entries: impl Iterator<Item = (usize, usize, f64)>) -> Value {
    let (row, col, val): (Vec<_>, Vec<_>, Vec<_>) = entries.filter(|entry| entry.2 != 0.0).collect();
    json!({ "shape": shape, "row": row, "col": col, "val": val })
}

/// The file's contents. A row with two limits becomes two rows of A.
pub fn qp_json(problem: &Problem) -> Value {
    let (n, mut b, mut b_eq) = (problem.linear_cost.len(), Vec::new(), Vec::new());
    let place = |list: &mut Vec<f64>, limit: f64| limit.is_finite().then(|| (list.len(), list.push(limit)).0);
    // For each row: its place in Aeq, and the places in A of its upper and its lower side.
    let limits = problem.row_lower.iter().zip(&problem.row_upper);
    let places: Vec<_> = limits
        .map(|(&low, &high)| {
            if low == high {
                [place(&mut b_eq, high), None, None]
            } else {
                [None, place(&mut b, high), place(&mut b, -low)]
            }
        })
        .collect();
    let places = &places;
    let part = |side: usize, sign: f64| {
        problem.row_matrix.entries().filter_map(move |(i, j, a)| Some((places[i][side]?, j, sign * a)))
    };
    json!({
        "H": sparse([n, n], problem.hessian.entries()),
        "f": problem.linear_cost,
        "A": sparse([b.len(), n], part(1, 1.0).chain(part(2, -1.0))),
        "b": b,
        "Aeq": sparse([b_eq.len(), n], part(0, 1.0)),
        "beq": b_eq,
        "lb": problem.lower_bound,
        "ub": problem.upper_bound,
    })
}
