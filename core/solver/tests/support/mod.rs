//! Seeded problems with a known outcome, and checks that share no code with the solver.
#![allow(dead_code)]

use fastrand::Rng;
use fbrs_solver::{Problem, Solution};
use nalgebra::{DMatrix, DVector};

pub const INF: f64 = f64::INFINITY;

/// Constraints count the rows and then the bounds.
#[derive(Clone)]
pub struct Qp {
    pub h: DMatrix<f64>,
    pub f: DVector<f64>,
    pub a: DMatrix<f64>,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    pub optimum: f64,
}

#[derive(Clone, Copy)]
pub struct Kind {
    /// The most variables.
    pub size: usize,
    pub singular: bool,
    /// Whether rows may be dependent, and active ones may have no multiplier.
    pub degenerate: bool,
    pub density: f64,
}

pub const REGULAR: Kind = Kind { size: 25, singular: false, degenerate: false, density: 0.7 };

/// Roughly normal, with unit variance.
pub fn normal(rng: &mut Rng) -> f64 {
    (0..4).map(|_| rng.f64() - 0.5).sum::<f64>() * 3f64.sqrt()
}

fn sparse(rng: &mut Rng, rows: usize, cols: usize, density: f64) -> DMatrix<f64> {
    DMatrix::from_fn(rows, cols, |_, _| if rng.f64() < density { normal(rng) } else { 0.0 })
}

/// Makes some rows copies of earlier ones, combinations of them, or zero.
fn make_rows_dependent(rng: &mut Rng, a: &mut DMatrix<f64>) {
    for i in 1..a.nrows() {
        let first = a.row(rng.usize(..i)).into_owned();
        let second = a.row(rng.usize(..i)).into_owned();
        match rng.usize(..10) {
            0 => a.set_row(i, &first),
            1 => a.set_row(i, &(first * 0.5 - second * 2.0)),
            2 => a.row_mut(i).fill(0.0),
            _ => {}
        }
    }
}

fn hessian(rng: &mut Rng, n: usize, kind: Kind) -> DMatrix<f64> {
    let rank = if kind.singular { rng.usize(0..n) } else { n };
    let root = sparse(rng, n, rank, kind.density);
    let least_eigenvalue = if kind.singular { 0.0 } else { 0.05 };
    &root * root.transpose() + DMatrix::identity(n, n) * least_eigenvalue
}

/// Picks z and the multipliers, then the limits and f that make them optimal.
pub fn planted(rng: &mut Rng, kind: Kind) -> Qp {
    let n = rng.usize(kind.size / 10 + 1..=kind.size);
    let m = rng.usize(0..=2 * n);
    let h = hessian(rng, n, kind);
    let mut a = sparse(rng, m, n, kind.density);
    if kind.degenerate {
        make_rows_dependent(rng, &mut a);
    }
    let z = DVector::from_fn(n, |_, _| normal(rng));
    let values: Vec<f64> = (&a * &z).iter().chain(&z).copied().collect();
    let mut lower = vec![-INF; m + n];
    let mut upper = vec![INF; m + n];
    let mut v = DVector::zeros(m + n);
    let mut active_left = if kind.degenerate { m + n } else { n - 1 };
    for (i, &value) in values.iter().enumerate() {
        if rng.bool() {
            lower[i] = value - 0.1 - rng.f64();
        }
        if rng.bool() {
            upper[i] = value + 0.1 + rng.f64();
        }
        let may_be_active = kind.degenerate || i >= m || a.row(i).amax() > 0.0;
        if active_left > 0 && rng.f64() < 0.4 && may_be_active {
            active_left -= 1;
            let size = if kind.degenerate && rng.f64() < 0.3 { 0.0 } else { 0.1 + rng.f64() };
            match rng.usize(..5) {
                0 => {
                    lower[i] = value;
                    upper[i] = value;
                    v[i] = normal(rng);
                }
                1 | 2 => {
                    lower[i] = value;
                    v[i] = -size;
                }
                _ => {
                    upper[i] = value;
                    v[i] = size;
                }
            }
        }
    }
    let f = -(&h * &z + a.transpose() * v.rows(0, m) + v.rows(m, n));
    let optimum = 0.5 * z.dot(&(&h * &z)) + f.dot(&z);
    Qp { h, f, a, lower, upper, optimum }
}

impl Qp {
    pub fn variables(&self) -> usize {
        self.a.ncols()
    }

    pub fn rows(&self) -> usize {
        self.a.nrows()
    }

    pub fn constraints(&self) -> DMatrix<f64> {
        let n = self.variables();
        let m = self.rows();
        DMatrix::from_fn(m + n, n, |i, j| if i < m { self.a[(i, j)] } else { f64::from(i - m == j) })
    }

    /// Adds a row that a combination of the others contradicts by `margin`.
    pub fn make_infeasible(&mut self, rng: &mut Rng, margin: f64) {
        let n = self.variables();
        let m = self.rows();
        let c = self.constraints();
        let mut row = DMatrix::zeros(1, n);
        let mut limit = 0.0;
        for i in 0..m + n {
            let weight = normal(rng);
            let leaning = if weight > 0.0 { self.upper[i] } else { self.lower[i] };
            if leaning.is_finite() && rng.f64() < 4.0 / n as f64 {
                row += c.row(i) * weight;
                limit += weight * leaning;
            }
        }
        // A zero row has no units to measure a margin in, so it gets a large one.
        let margin = if row.amax() < 1e-9 { 1e3 } else { margin };
        self.a = self.a.clone().insert_row(m, 0.0);
        self.a.row_mut(m).copy_from(&row);
        self.lower.insert(m, limit + margin);
        self.upper.insert(m, INF);
    }

    /// Opens a direction along which the cost falls for ever.
    pub fn make_unbounded(&mut self, rng: &mut Rng) {
        let n = self.variables();
        let d = DVector::from_fn(n, |_, _| normal(rng)).normalize();
        let flat = DMatrix::identity(n, n) - &d * d.transpose();
        self.h = if n == 1 { DMatrix::zeros(1, 1) } else { &flat * &self.h * &flat };
        self.h = (&self.h + self.h.transpose()) / 2.0;
        self.f -= &d * (self.f.dot(&d) + 1.0);
        for (i, &slope) in (self.constraints() * d).iter().enumerate() {
            if slope > 0.0 { self.upper[i] = INF } else { self.lower[i] = -INF }
        }
    }

    /// The same problem with every row and variable in random units, and the factors that give the old z.
    pub fn in_other_units(&self, rng: &mut Rng, orders: f64) -> (Qp, DVector<f64>) {
        let n = self.variables();
        let m = self.rows();
        let mut unit = |_, _| 10f64.powf((rng.f64() - 0.5) * orders);
        let d = DVector::from_fn(n, &mut unit);
        let e = DVector::from_fn(m, &mut unit);
        let limits = |limits: &[f64]| {
            (0..m + n).map(|i| if i < m { limits[i] * e[i] } else { limits[i] / d[i - m] }).collect()
        };
        let qp = Qp {
            h: DMatrix::from_fn(n, n, |i, j| self.h[(i, j)] * (d[i] * d[j])),
            f: self.f.component_mul(&d),
            a: DMatrix::from_fn(m, n, |i, j| self.a[(i, j)] * e[i] * d[j]),
            lower: limits(&self.lower),
            upper: limits(&self.upper),
            optimum: self.optimum,
        };
        (qp, d)
    }

    /// With no known optimum.
    pub fn of(problem: &Problem) -> Self {
        let dense = |matrix: &fbrs_solver::Matrix| {
            let mut dense = DMatrix::zeros(matrix.shape().0, matrix.shape().1);
            for (i, j, value) in matrix.entries() {
                dense[(i, j)] = value;
            }
            dense
        };
        Self {
            h: dense(&problem.hessian),
            f: DVector::from_column_slice(&problem.linear_cost),
            a: dense(&problem.row_matrix),
            lower: [&problem.row_lower[..], &problem.lower_bound].concat(),
            upper: [&problem.row_upper[..], &problem.upper_bound].concat(),
            optimum: f64::NAN,
        }
    }

    pub fn problem(&self) -> Problem {
        let m = self.rows();
        let matrix = |dense: &DMatrix<f64>| {
            let entries =
                (0..dense.ncols()).flat_map(|j| (0..dense.nrows()).map(move |i| (i, j, dense[(i, j)])));
            fbrs_solver::Matrix::from_triplets(dense.nrows(), dense.ncols(), entries.filter(|e| e.2 != 0.0))
                .unwrap()
        };
        Problem::new(matrix(&self.h), self.f.as_slice())
            .rows(matrix(&self.a), &self.lower[..m], &self.upper[..m])
            .bounds(&self.lower[m..], &self.upper[m..])
    }

    pub fn violation(&self, z: &DVector<f64>) -> f64 {
        let c = self.constraints() * z;
        (0..c.len()).map(|i| (c[i] - self.upper[i]).max(self.lower[i] - c[i])).fold(0.0, f64::max)
    }

    pub fn is_optimal(&self, z: &DVector<f64>) -> bool {
        let objective = 0.5 * z.dot(&(&self.h * z)) + self.f.dot(z);
        (objective - self.optimum).abs() <= 1e-5 * (1.0 + self.optimum.abs())
            && self.violation(z) <= 1e-5 * (1.0 + z.amax())
    }

    pub fn stationarity(&self, x: &Solution) -> f64 {
        let v = DVector::from_iterator(
            self.lower.len(),
            x.row_multipliers.iter().chain(&x.bound_multipliers).copied(),
        );
        (&self.h * DVector::from_column_slice(&x.z) + &self.f + self.constraints().transpose() * v).amax()
    }

    pub fn is_ray(&self, d: &[f64]) -> bool {
        let c = self.constraints();
        let d = DVector::from_column_slice(d);
        let slopes = &c * &d;
        let terms = c.abs() * d.abs();
        let open = |i: usize| {
            slopes[i].abs() <= 1e-8 * terms[i]
                || (if slopes[i] > 0.0 { self.upper[i] } else { self.lower[i] }).is_infinite()
        };
        self.f.dot(&d) < 0.0
            && d.dot(&(&self.h * &d)) <= 1e-12 * d.abs().dot(&(self.h.abs() * d.abs()))
            && (0..c.nrows()).all(open)
    }

    pub fn is_farkas(&self, y: &[f64]) -> bool {
        let c = self.constraints();
        let y = DVector::from_column_slice(y);
        let sums = c.transpose() * &y;
        let terms = c.abs().transpose() * y.abs();
        let support: f64 = (0..y.len())
            .filter(|&i| y[i] != 0.0)
            .map(|i| y[i] * if y[i] > 0.0 { self.upper[i] } else { self.lower[i] })
            .sum();
        support < 0.0 && sums.iter().zip(&terms).all(|(sum, terms)| sum.abs() <= 1e-8 * terms)
    }
}
