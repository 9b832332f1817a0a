//! A QP's solution as `fbrs solve` prints it.

use fbrs_files::Qp;
use fbrs_solver::{Solution, Status};
use serde_json::{Value, json};

/// The most entries of z that are printed for a person.
const MOST_SHOWN: usize = 20;

/// Weights for the rows and bounds under the file's own keys, each positive where its limit binds.
///
/// The solver has one weight for both bounds of a variable: negative for the lower, positive for the upper.
fn by_key(qp: &Qp, rows: &[f64], bounds: &[f64]) -> Value {
    // Adding zero turns -0 into 0.
    let positive_part = |weight: f64| weight.max(0.0) + 0.0;
    let lower: Vec<_> = bounds.iter().map(|&weight| positive_part(-weight)).collect();
    let upper: Vec<_> = bounds.iter().map(|&weight| positive_part(weight)).collect();
    let (inequalities, equalities) = rows.split_at(qp.inequalities);
    json!({ "A": inequalities, "Aeq": equalities, "lb": lower, "ub": upper })
}

pub fn as_json(qp: &Qp, solution: &Solution, solve_us: f64) -> Value {
    let mut answer = json!({
        "status": solution.status.as_str(),
        "z": solution.z,
        "multipliers": by_key(qp, &solution.row_multipliers, &solution.bound_multipliers),
        "objective": solution.objective,
        "iterations": solution.iterations,
        "residual": solution.residual,
        "solve_us": solve_us,
    });
    if let Some(certificate) = solution.certificate() {
        answer["certificate"] = if solution.status == Status::Infeasible {
            let (rows, bounds) = certificate.split_at(solution.row_multipliers.len());
            by_key(qp, rows, bounds)
        } else {
            json!({ "direction": certificate })
        };
    }
    answer
}

fn to_eight_digits(value: f64) -> String {
    let rounded: f64 = format!("{value:.7e}").parse().unwrap_or(value);
    format!("{rounded:?}")
}

pub fn as_text(solution: &Solution, solve_us: f64) -> String {
    let Solution { status, objective, residual, iterations, z, .. } = solution;
    let work = format!("{iterations} iterations, {solve_us:.1} µs");
    if solution.certificate().is_some() {
        return format!("{status}: {work} (--json gives the certificate)");
    }
    let mut shown: Vec<_> = z.iter().take(MOST_SHOWN).copied().map(to_eight_digits).collect();
    if z.len() > MOST_SHOWN {
        shown.push("… (--json gives all)".into());
    }
    format!(
        "{status}: objective {objective:.9e}, residual {residual:.1e}, {work}\n  z = [{}]",
        shown.join(", ")
    )
}
