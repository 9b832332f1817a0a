//! Linear systems theory needed at set-up. These functions allocate.

use nalgebra::DMatrix;

/// Bounds the iterative decompositions, which could otherwise run for ever on odd data.
const MAX_SWEEPS: usize = 100_000;
/// A singular value below this share of the largest is zero.
const RANK: f64 = 1e-11;

/// The stabilising solution of P = Q + A'PA − A'PB(R + B'PB)⁻¹B'PA, by the doubling algorithm.
pub(crate) fn riccati(
    a: &DMatrix<f64>,
    b: &DMatrix<f64>,
    q: &DMatrix<f64>,
    r: &DMatrix<f64>,
) -> Option<DMatrix<f64>> {
    let identity = DMatrix::identity(a.nrows(), a.nrows());
    let (mut a, mut g, mut p) = (a.clone(), b * r.clone().cholesky()?.solve(&b.transpose()), q.clone());
    for _ in 0..60 {
        let inverse = (&identity + &g * &p).try_inverse()?;
        let step = a.transpose() * &p * &inverse * &a;
        g += &a * &inverse * &g * a.transpose();
        a = &a * inverse * &a;
        p += &step;
        if !p.iter().all(|entry| entry.is_finite()) {
            return None;
        }
        if (0..p.nrows()).all(|i| step[(i, i)].abs() <= 1e-14 * p[(i, i)]) {
            return Some((&p + p.transpose()) / 2.0);
        }
    }
    None
}

/// The pseudo-inverse, with singular values measured against `scale` or the largest, whichever is more.
pub(crate) fn pseudo_inverse(matrix: &DMatrix<f64>, scale: f64) -> DMatrix<f64> {
    let svd = matrix.clone().try_svd(true, true, f64::EPSILON, MAX_SWEEPS);
    let inverse = svd.and_then(|svd| {
        let least = RANK * svd.singular_values.max().max(scale);
        svd.pseudo_inverse(least).ok()
    });
    inverse.unwrap_or_else(|| DMatrix::zeros(matrix.ncols(), matrix.nrows()))
}

/// An orthonormal basis that grows one vector at a time.
#[derive(Default)]
pub(crate) struct Span(pub Vec<nalgebra::DVector<f64>>);

impl Span {
    /// Adds a vector, unless it lies in the span already.
    pub fn extend(&mut self, mut vector: nalgebra::DVector<f64>) -> bool {
        let whole = vector.norm();
        for basis in self.0.iter().chain(&self.0) {
            vector.axpy(-basis.dot(&vector), basis, 1.0);
        }
        let independent = vector.norm() > 1e-9 * whole;
        if independent {
            self.0.push(vector.normalize());
        }
        independent
    }
}

/// The magnitude of the largest eigenvalue, as the limit of ‖Aᵏ‖^(1/k).
pub(crate) fn spectral_radius(a: &DMatrix<f64>) -> f64 {
    let (mut power, mut log) = (a.clone(), 0.0);
    for doubling in 0..40 {
        let norm = power.norm();
        if norm == 0.0 {
            return 0.0;
        }
        log += norm.ln() / 2f64.powi(doubling);
        power /= norm;
        power = &power * &power;
    }
    log.exp()
}

/// Whether every mode that B cannot reach dies away by itself.
pub(crate) fn stabilisable(a: &DMatrix<f64>, b: &DMatrix<f64>) -> bool {
    let identity = DMatrix::identity(a.nrows(), a.nrows());
    // A − I reaches the same states as A, and keeps its digits when the period is short.
    let (change, mut reached, mut next) = (a - &identity, Span::default(), 0);
    b.column_iter().for_each(|column| _ = reached.extend(column.into_owned()));
    while next < reached.0.len() {
        let moved = &change * &reached.0[next];
        if moved.norm() > 1e-13 * change.norm() {
            reached.extend(moved);
        }
        next += 1;
    }
    let rest = reached.0.iter().fold(identity, |rest, basis| rest - basis * basis.transpose());
    spectral_radius(&(&rest * a * &rest)) < 1.0 - 1e-9
}

/// The ratio of the extreme eigenvalues of a symmetric matrix: infinite if it is singular.
pub(crate) fn condition(matrix: DMatrix<f64>) -> Option<f64> {
    let values = matrix.try_symmetric_eigen(f64::EPSILON, MAX_SWEEPS)?.eigenvalues;
    Some(if values.min() > 0.0 { values.max() / values.min() } else { f64::INFINITY })
}
