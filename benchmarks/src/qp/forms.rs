//! Rewrites that a peer's own expert would make, and the layouts that peers take. None of this is timed.

use super::sequence::{Form, Point};
use fbrs_solver::{Matrix, Problem};
use nalgebra::DMatrix;

/// Drops the entries that are zero all along the sequence.
pub fn without_zeros(mut form: Form) -> Form {
    let parts: [fn(&mut Problem) -> &mut Matrix; 2] =
        [|problem| &mut problem.hessian, |problem| &mut problem.row_matrix];
    for part in parts {
        let (rows, cols) = part(&mut form.problems[0]).shape();
        let mut used = vec![false; rows * cols];
        form.problems.iter_mut().for_each(|problem| {
            part(problem).entries().for_each(|(i, j, value)| used[j * rows + i] |= value != 0.0)
        });
        for matrix in form.problems.iter_mut().map(part) {
            *matrix =
                Matrix::from_triplets(rows, cols, matrix.entries().filter(|&(i, j, _)| used[j * rows + i]))
                    .unwrap();
        }
    }
    form
}

pub fn dense(matrix: &Matrix) -> DMatrix<f64> {
    let mut dense = DMatrix::zeros(matrix.shape().0, matrix.shape().1);
    matrix.entries().for_each(|(i, j, value)| dense[(i, j)] = value);
    dense
}

/// Turns rows with one entry into bounds, and joins rows that are each other's negatives, if there are any.
pub fn as_bounds(form: &Form) -> Option<Form> {
    let a = dense(&form.problems[0].row_matrix);
    let single = |i: usize| {
        (a.row(i).iter().filter(|&&entry| entry != 0.0).count() == 1).then(|| a.row(i).transpose().iamax())
    };
    let twin = |i: usize| (0..i).find(|&other| a.row(other) == -a.row(i) && a.row(i).amax() > 0.0);
    let kept: Vec<usize> = (0..a.nrows())
        .filter(|&i| single(i).is_none() && twin(i).is_none() && a.row(i).amax() > 0.0)
        .collect();
    if form.varying || kept.len() == a.nrows() {
        return None;
    }
    let rewrite = |old: &Problem| {
        let pick = |limits: &[f64]| kept.iter().map(|&i| limits[i]).collect::<Vec<_>>();
        let mut new = old.clone().rows(&a.select_rows(&kept), pick(&old.row_lower), pick(&old.row_upper));
        for i in 0..a.nrows() {
            let (factor, lower, upper) =
                match (single(i), twin(i).and_then(|other| kept.iter().position(|&row| row == other))) {
                    (Some(j), _) => (a[(i, j)], &mut new.lower_bound[j], &mut new.upper_bound[j]),
                    (_, Some(place)) => (-1.0, &mut new.row_lower[place], &mut new.row_upper[place]),
                    _ => continue,
                };
            let (first, second) = (old.row_lower[i] / factor, old.row_upper[i] / factor);
            (*lower, *upper) = (lower.max(first.min(second)), upper.min(first.max(second)));
        }
        new
    };
    Some(Form { label: "two-sided", problems: form.problems.iter().map(rewrite).collect(), ..form.clone() })
}

/// The limits of constraint `i`, counting the rows and then the bounds.
pub fn limits(problem: &Problem, i: usize) -> (f64, f64) {
    match i.checked_sub(problem.row_lower.len()) {
        None => (problem.row_lower[i], problem.row_upper[i]),
        Some(j) => (problem.lower_bound[j], problem.upper_bound[j]),
    }
}

/// Some of the constraints, each times a sign, as the rows of one matrix.
pub struct Selection(pub Vec<(usize, f64)>);

impl Selection {
    /// The constraints for which `wanted(lower, upper)` holds.
    pub fn of(problem: &Problem, wanted: impl Fn(usize, f64, f64) -> bool) -> Self {
        let count = problem.row_lower.len() + problem.linear_cost.len();
        Self(
            (0..count)
                .filter(|&i| wanted(i, limits(problem, i).0, limits(problem, i).1))
                .map(|i| (i, 1.0))
                .collect(),
        )
    }

    /// The equalities, then one row Cz ≤ b for each other finite limit. Also returns the number of equalities.
    pub fn one_sided(problem: &Problem) -> (Self, usize) {
        let mut rows = Self::of(problem, |_, low, high| low == high).0;
        let equalities = rows.len();
        rows.extend(Self::of(problem, |_, low, high| low < high && high.is_finite()).0);
        rows.extend(
            Self::of(problem, |_, low, high| low < high && low.is_finite())
                .0
                .into_iter()
                .map(|(i, _)| (i, -1.0)),
        );
        (Self(rows), equalities)
    }

    pub fn matrix(&self, problem: &Problem) -> Matrix {
        let (m, n) = problem.row_matrix.shape();
        let mut places = vec![Vec::new(); m + n];
        self.0.iter().enumerate().for_each(|(place, &(i, sign))| places[i].push((place, sign)));
        let all = problem.row_matrix.entries().chain((0..n).map(|j| (m + j, j, 1.0)));
        Matrix::from_triplets(
            self.0.len(),
            n,
            all.flat_map(|(i, j, a)| places[i].iter().map(move |&(place, sign)| (place, j, sign * a))),
        )
        .unwrap()
    }

    pub fn upper(&self, problem: &Problem) -> Vec<f64> {
        self.0
            .iter()
            .map(|&(i, sign)| if sign > 0.0 { limits(problem, i).1 } else { -limits(problem, i).0 })
            .collect()
    }

    #[cfg(feature = "peers")]
    pub fn lower(&self, problem: &Problem) -> Vec<f64> {
        self.0.iter().map(|&(i, _)| limits(problem, i).0).collect()
    }

    /// A point of `problem`, from multipliers for these rows.
    pub fn point(&self, problem: &Problem, z: &[f64], multipliers: &[f64]) -> Point {
        let (m, n) = problem.row_matrix.shape();
        let mut all = vec![0.0; m + n];
        self.0.iter().zip(multipliers).for_each(|(&(i, sign), v)| all[i] += sign * v);
        [z[..n].to_vec(), all[..m].to_vec(), all[m..].to_vec()]
    }
}

/// Compressed columns.
pub struct Columns {
    pub rows: usize,
    pub starts: Vec<usize>,
    pub indices: Vec<usize>,
    pub values: Vec<f64>,
}

impl Columns {
    pub fn of(matrix: &Matrix, upper_triangle: bool) -> Self {
        let (rows, cols) = matrix.shape();
        let mut columns = Self { rows, starts: vec![0; cols + 1], indices: Vec::new(), values: Vec::new() };
        for (i, j, value) in matrix.entries().filter(|(i, j, _)| !upper_triangle || i <= j) {
            columns.starts[j + 1] += 1;
            columns.indices.push(i);
            columns.values.push(value);
        }
        (0..cols).for_each(|j| columns.starts[j + 1] += columns.starts[j]);
        columns
    }
}
