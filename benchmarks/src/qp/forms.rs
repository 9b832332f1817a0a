//! One way of writing a sequence of QPs, and the rewrites that a peer's own expert would make. None is timed.

use super::contender::Point;
use super::layouts::dense;
use fbrs_solver::{Matrix, Problem};
use nalgebra::DMatrix;

#[derive(Clone)]
pub struct Form {
    pub label: &'static str,
    pub problems: Vec<Problem>,
    /// The last solution moved on by a stage, where the controller does that.
    pub guesses: Vec<Option<Point>>,
    /// Whether each QP has another H or A than the one before. The first has if any other has.
    pub new_matrices: Vec<bool>,
    /// Each step's microseconds outside the solver, if a controller made the sequence.
    pub building: Vec<f64>,
}

impl Form {
    pub fn new(label: &'static str, problems: Vec<Problem>) -> Self {
        let mut new_matrices: Vec<_> =
            problems.windows(2).map(|pair| !have_same_matrices(&pair[0], &pair[1])).collect();
        new_matrices.insert(0, new_matrices.contains(&true));
        Self { label, guesses: vec![None; problems.len()], problems, new_matrices, building: Vec::new() }
    }

    pub fn has_soft_rows(&self) -> bool {
        !self.problems[0].row_prices.is_empty()
    }
}

pub fn have_same_matrices(first: &Problem, second: &Problem) -> bool {
    first.hessian == second.hessian && first.row_matrix == second.row_matrix
}

/// Drops the entries that are zero all along the sequence.
pub fn drop_zeros(problems: &mut [Problem]) {
    drop_shared_zeros(problems.iter_mut().map(|problem| &mut problem.hessian).collect());
    drop_shared_zeros(problems.iter_mut().map(|problem| &mut problem.row_matrix).collect());
}

pub fn without_zeros(mut form: Form) -> Form {
    drop_zeros(&mut form.problems);
    form
}

fn drop_shared_zeros(matrices: Vec<&mut Matrix>) {
    if matrices[0].entries().all(|(_, _, value)| value != 0.0) {
        return;
    }
    let (rows, cols) = matrices[0].shape();
    let mut used = vec![false; rows * cols];
    for matrix in &matrices {
        for (i, j, value) in matrix.entries() {
            used[j * rows + i] |= value != 0.0;
        }
    }
    for matrix in matrices {
        let entries = matrix.entries().filter(|&(i, j, _)| used[j * rows + i]);
        *matrix = Matrix::from_triplets(rows, cols, entries).unwrap();
    }
}

/// What a row of A is rewritten as.
#[derive(Clone, Copy, PartialEq)]
enum Role {
    Kept,
    Zero,
    /// It has one entry, so it bounds this variable.
    Bound {
        variable: usize,
    },
    /// It is the negative of this earlier row.
    OtherSide {
        row: usize,
    },
}

fn role(a: &DMatrix<f64>, i: usize) -> Role {
    let columns: Vec<usize> = (0..a.ncols()).filter(|&j| a[(i, j)] != 0.0).collect();
    match columns[..] {
        [] => Role::Zero,
        [variable] => Role::Bound { variable },
        _ => match (0..i).find(|&row| a.row(row) == -a.row(i)) {
            Some(row) => Role::OtherSide { row },
            None => Role::Kept,
        },
    }
}

/// Narrows the limits of x to those that row `i` of `old` sets on factor·x.
fn narrow(lower: &mut f64, upper: &mut f64, old: &Problem, i: usize, factor: f64) {
    let first = old.row_lower[i] / factor;
    let second = old.row_upper[i] / factor;
    *lower = lower.max(first.min(second));
    *upper = upper.min(first.max(second));
}

/// Turns rows with one entry into bounds, and joins rows that are each other's negatives, if there are any.
pub fn as_bounds(form: &Form) -> Option<Form> {
    let a = dense(&form.problems[0].row_matrix);
    let roles: Vec<Role> = (0..a.nrows()).map(|i| role(&a, i)).collect();
    let kept: Vec<usize> = (0..a.nrows()).filter(|&i| roles[i] == Role::Kept).collect();
    if form.new_matrices[0] || kept.len() == a.nrows() {
        return None;
    }
    let rewrite = |old: &Problem| {
        let pick = |limits: &[f64]| kept.iter().map(|&i| limits[i]).collect::<Vec<_>>();
        let mut new = old.clone().rows(&a.select_rows(&kept), pick(&old.row_lower), pick(&old.row_upper));
        for (i, &role) in roles.iter().enumerate() {
            match role {
                Role::Bound { variable: j } => {
                    narrow(&mut new.lower_bound[j], &mut new.upper_bound[j], old, i, a[(i, j)])
                }
                Role::OtherSide { row } => {
                    if let Ok(place) = kept.binary_search(&row) {
                        narrow(&mut new.row_lower[place], &mut new.row_upper[place], old, i, -1.0);
                    }
                }
                Role::Kept | Role::Zero => {}
            }
        }
        new
    };
    Some(Form { label: "two-sided", problems: form.problems.iter().map(rewrite).collect(), ..form.clone() })
}
