//! The layouts in which peers take a problem. None of this is timed.

use super::contender::Point;
use fbrs_solver::{Matrix, Price, Problem};
use nalgebra::DMatrix;

pub fn dense(matrix: &Matrix) -> DMatrix<f64> {
    let (rows, cols) = matrix.shape();
    let mut dense = DMatrix::zeros(rows, cols);
    for (i, j, value) in matrix.entries() {
        dense[(i, j)] = value;
    }
    dense
}

/// The limits of constraint `i`, counting the rows and then the bounds.
pub fn limits(problem: &Problem, i: usize) -> (f64, f64) {
    match i.checked_sub(problem.row_lower.len()) {
        None => (problem.row_lower[i], problem.row_upper[i]),
        Some(j) => (problem.lower_bound[j], problem.upper_bound[j]),
    }
}

/// The price of crossing constraint `i`, counted in the same way.
pub fn price(problem: &Problem, i: usize) -> Price {
    problem.row_prices.get(i).copied().unwrap_or(Price::HARD)
}

/// A constraint times 1 or −1.
#[derive(Clone, Copy)]
pub struct Side {
    pub constraint: usize,
    pub sign: f64,
}

/// Some of the constraints, as the rows of one matrix.
pub struct Selection {
    pub sides: Vec<Side>,
}

impl Selection {
    /// The constraints for which `wanted(index, lower, upper)` holds.
    pub fn of(problem: &Problem, wanted: impl Fn(usize, f64, f64) -> bool) -> Self {
        let mut sides = Vec::new();
        for constraint in 0..problem.row_lower.len() + problem.linear_cost.len() {
            let (lower, upper) = limits(problem, constraint);
            if wanted(constraint, lower, upper) {
                sides.push(Side { constraint, sign: 1.0 });
            }
        }
        Self { sides }
    }

    /// The equalities, then one row Cz ≤ b for each other finite limit. Also returns the number of equalities.
    pub fn one_sided(problem: &Problem) -> (Self, usize) {
        let mut sides = Self::of(problem, |_, low, high| low == high).sides;
        let equalities = sides.len();
        let upper = Self::of(problem, |_, low, high| low < high && high.is_finite());
        let lower = Self::of(problem, |_, low, high| low < high && low.is_finite());
        sides.extend(upper.sides);
        sides.extend(lower.sides.into_iter().map(|side| Side { sign: -1.0, ..side }));
        (Self { sides }, equalities)
    }

    pub fn matrix(&self, problem: &Problem) -> Matrix {
        let (m, n) = problem.row_matrix.shape();
        let mut places = vec![Vec::new(); m + n];
        for (place, side) in self.sides.iter().enumerate() {
            places[side.constraint].push(place);
        }
        let bounds = (0..n).map(|j| (m + j, j, 1.0));
        let mut entries = Vec::new();
        for (i, j, a) in problem.row_matrix.entries().chain(bounds) {
            for &place in &places[i] {
                entries.push((place, j, self.sides[place].sign * a));
            }
        }
        Matrix::from_triplets(self.sides.len(), n, entries).unwrap()
    }

    pub fn upper(&self, problem: &Problem) -> Vec<f64> {
        let upper = |side: &Side| {
            let (lower, upper) = limits(problem, side.constraint);
            if side.sign > 0.0 { upper } else { -lower }
        };
        self.sides.iter().map(upper).collect()
    }

    /// For a selection in which every sign is 1.
    #[cfg(feature = "peers")]
    pub fn lower(&self, problem: &Problem) -> Vec<f64> {
        self.sides.iter().map(|side| limits(problem, side.constraint).0).collect()
    }

    /// A point of `problem`, from multipliers for these rows.
    pub fn point(&self, problem: &Problem, z: &[f64], multipliers: &[f64]) -> Point {
        let (m, n) = problem.row_matrix.shape();
        let mut all = vec![0.0; m + n];
        for (side, v) in self.sides.iter().zip(multipliers) {
            all[side.constraint] += side.sign * v;
        }
        Point::new(&z[..n], &all[..m], &all[m..])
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
    pub fn of(matrix: &Matrix) -> Self {
        Self::of_entries(matrix.shape(), matrix.entries())
    }

    pub fn of_upper_triangle(matrix: &Matrix) -> Self {
        Self::of_entries(matrix.shape(), matrix.entries().filter(|(i, j, _)| i <= j))
    }

    fn of_entries((rows, cols): (usize, usize), entries: impl Iterator<Item = (usize, usize, f64)>) -> Self {
        let mut columns = Self { rows, starts: vec![0; cols + 1], indices: Vec::new(), values: Vec::new() };
        for (i, j, value) in entries {
            columns.starts[j + 1] += 1;
            columns.indices.push(i);
            columns.values.push(value);
        }
        for j in 0..cols {
            columns.starts[j + 1] += columns.starts[j];
        }
        columns
    }
}
