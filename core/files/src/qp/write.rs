//! Writes a problem as a QP file.

use fbrs_solver::{Error, Problem};
use serde_json::{Value, json};

/// Where a row of the problem goes in the file.
#[derive(Default)]
struct Places {
    /// Its row of Aeq.
    equality: Option<usize>,
    /// The rows of A for its upper limit, and for its lower one, which is negated.
    upper: Option<usize>,
    lower: Option<usize>,
}

/// Appends a limit unless it is absent, and returns its place.
fn append(limits: &mut Vec<f64>, limit: f64) -> Option<usize> {
    if !limit.is_finite() {
        return None;
    }
    limits.push(limit);
    Some(limits.len() - 1)
}

fn sparse(shape: [usize; 2], entries: impl Iterator<Item = (usize, usize, f64)>) -> Value {
    let (row, col, val): (Vec<_>, Vec<_>, Vec<_>) = entries.filter(|&(_, _, value)| value != 0.0).collect();
    json!({ "shape": shape, "row": row, "col": col, "val": val })
}

/// The file's contents. A row with two limits becomes two rows of A. A file has no soft rows, so each gets a
/// slack, after the problem's own variables.
///
/// It is null if the slacks make the problem larger than a file may be. [`try_qp_json`] says why.
pub fn qp_json(problem: &Problem) -> Value {
    try_qp_json(problem).unwrap_or_default()
}

/// As [`qp_json`], with an error in place of null.
pub fn try_qp_json(problem: &Problem) -> Result<Value, Error> {
    if problem.row_prices.is_empty() {
        return Ok(with_hard_rows(problem));
    }
    Ok(with_hard_rows(&problem.with_slacks()?))
}

fn with_hard_rows(problem: &Problem) -> Value {
    let n = problem.linear_cost.len();
    let mut b = Vec::new();
    let mut b_eq = Vec::new();
    let mut places = Vec::new();
    for (&low, &high) in problem.row_lower.iter().zip(&problem.row_upper) {
        let mut row = Places::default();
        if low == high {
            row.equality = append(&mut b_eq, high);
        } else {
            row.upper = append(&mut b, high);
            row.lower = append(&mut b, -low);
        }
        places.push(row);
    }
    let rows = &problem.row_matrix;
    let equalities = rows.entries().filter_map(|(i, j, a)| Some((places[i].equality?, j, a)));
    let upper_sides = rows.entries().filter_map(|(i, j, a)| Some((places[i].upper?, j, a)));
    let lower_sides = rows.entries().filter_map(|(i, j, a)| Some((places[i].lower?, j, -a)));
    json!({
        "H": sparse([n, n], problem.hessian.entries()),
        "f": problem.linear_cost,
        "A": sparse([b.len(), n], upper_sides.chain(lower_sides)),
        "b": b,
        "Aeq": sparse([b_eq.len(), n], equalities),
        "beq": b_eq,
        "lb": problem.lower_bound,
        "ub": problem.upper_bound,
    })
}
