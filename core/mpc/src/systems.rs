//! Linear systems theory needed at set-up. These functions allocate.
//!
//! The tolerances are choices that lie between rounding error and any size that a sound model gives.

use fbrs_kernels::Mat;
use nalgebra::{DMatrix, DVector};

/// Bounds the iterative decompositions, which could otherwise run for ever on odd data.
pub(crate) const MAX_SWEEPS: usize = 100_000;
/// A singular value below this share of the largest is zero.
pub(crate) const RANK_TOLERANCE: f64 = 1e-11;
/// Each doubling doubles the horizon, so a cost that has not settled by then never will.
const MAX_RICCATI_DOUBLINGS: usize = 60;
/// The relative change in P's diagonal at which it has settled.
const RICCATI_TOLERANCE: f64 = 1e-14;
/// A vector with less than this share of its length outside a span lies in it.
const SPAN_TOLERANCE: f64 = 1e-9;
/// The k of ‖Aᵏ‖^(1/k) is about 2 to this power, which hides the polynomial growth of repeated eigenvalues.
pub(crate) const RADIUS_SQUARINGS: i32 = 40;
/// Balancing settles in a few sweeps, and any scaling that it has reached is a valid one.
const BALANCING_SWEEPS: usize = 50;
/// A product below this share of its matrix's norm is rounding error.
const PRODUCT_TOLERANCE: f64 = 1e-13;
/// A mode dies away only if it lies this far inside the unit circle.
const STABILITY_MARGIN: f64 = 1e-9;

/// A spectral radius up to this is that of integrators, with rounding.
pub(crate) const MARGINAL_RADIUS: f64 = 1.0 + 1e-6;

/// x⁺ = Ax + Bu and y = Cx + Du, over one period.
pub(crate) struct StateSpace {
    pub a: DMatrix<f64>,
    pub b: DMatrix<f64>,
    pub c: DMatrix<f64>,
    pub d: DMatrix<f64>,
}

impl StateSpace {
    /// The largest size of each output's response to a unit step of each input, within so many periods.
    pub fn peak_gains(&self, periods: usize) -> DMatrix<f64> {
        let mut states = DMatrix::zeros(self.b.nrows(), self.b.ncols());
        let mut peaks = self.d.abs();
        for _ in 0..periods {
            states = &self.a * states + &self.b;
            peaks = peaks.sup(&(&self.c * &states + &self.d).abs());
        }
        peaks
    }

    /// Changes each state's unit by a power of two, until what drives it and what it drives are of a size (Osborne's
    /// method). Returns the new units, in the old ones.
    pub fn balance(&mut self) -> DVector<f64> {
        let Self { a, b, c, .. } = self;
        let mut units = DVector::repeat(a.nrows(), 1.0);
        for _ in 0..BALANCING_SWEEPS {
            let last = units.clone();
            for i in 0..a.nrows() {
                let own = std::mem::take(&mut a[(i, i)]);
                let driven = a.row(i).amax().max(b.row(i).amax());
                let driving = a.column(i).amax().max(c.column(i).amax());
                let factor = (0.5 * (driven / driving).log2()).trunc().exp2();
                if factor.is_normal() {
                    a.row_mut(i).unscale_mut(factor);
                    b.row_mut(i).unscale_mut(factor);
                    a.column_mut(i).scale_mut(factor);
                    c.column_mut(i).scale_mut(factor);
                    units[i] *= factor;
                }
                a[(i, i)] = own;
            }
            if units == last {
                break;
            }
        }
        units
    }
}

/// A copy in the kernels' storage, for use inside a step.
pub(crate) fn to_mat(matrix: &DMatrix<f64>) -> Mat {
    Mat::from_fn(matrix.nrows(), matrix.ncols(), |i, j| matrix[(i, j)])
}

/// A copy of these columns, for use at set-up.
pub(crate) fn columns_of(matrix: &Mat, columns: std::ops::Range<usize>) -> DMatrix<f64> {
    DMatrix::from_fn(matrix.rows(), columns.len(), |i, j| matrix[(i, columns.start + j)])
}

/// The stabilising solution of P = Q + A'PA − A'PB(R + B'PB)⁻¹B'PA, by the doubling algorithm.
pub(crate) fn riccati(
    a: &DMatrix<f64>,
    b: &DMatrix<f64>,
    q: &DMatrix<f64>,
    r: &DMatrix<f64>,
) -> Option<DMatrix<f64>> {
    let identity = DMatrix::identity(a.nrows(), a.nrows());
    let mut a = a.clone();
    let mut g = b * r.clone().cholesky()?.solve(&b.transpose());
    let mut p = q.clone();
    for _ in 0..MAX_RICCATI_DOUBLINGS {
        let inverse = (&identity + &g * &p).try_inverse()?;
        let step = a.transpose() * &p * &inverse * &a;
        g += &a * &inverse * &g * a.transpose();
        a = &a * inverse * &a;
        p += &step;
        if !p.iter().all(|entry| entry.is_finite()) {
            return None;
        }
        if (0..p.nrows()).all(|i| step[(i, i)].abs() <= RICCATI_TOLERANCE * p[(i, i)]) {
            return Some((&p + p.transpose()) / 2.0);
        }
    }
    None
}

/// The pseudo-inverse, with singular values measured against `scale` or the largest, whichever is more.
pub(crate) fn pseudo_inverse(matrix: &DMatrix<f64>, scale: f64) -> DMatrix<f64> {
    let zeros = || DMatrix::zeros(matrix.ncols(), matrix.nrows());
    let Some(svd) = matrix.clone().try_svd(true, true, f64::EPSILON, MAX_SWEEPS) else {
        return zeros();
    };
    let least = RANK_TOLERANCE * svd.singular_values.max().max(scale);
    svd.pseudo_inverse(least).unwrap_or_else(|_| zeros())
}

/// The orthogonal projector onto the same range as `projector`'s, once its coordinates are multiplied by `units`.
pub(crate) fn rescaled_projector(mut projector: DMatrix<f64>, units: &DVector<f64>) -> DMatrix<f64> {
    let mut span = Span::default();
    // Its trace is its rank, and Cholesky's method with pivots finds that many columns.
    for _ in 0..projector.trace().round() as usize {
        let (pivot, entry) = projector.diagonal().argmax();
        let column = projector.column(pivot) / entry.sqrt();
        projector.ger(-1.0, &column, &column, 1.0);
        span.extend(column.component_mul(units));
    }
    projector.fill(0.0);
    for basis in &span.basis {
        projector.ger(1.0, basis, basis, 1.0);
    }
    projector
}

/// An orthonormal basis that grows one vector at a time.
#[derive(Default)]
pub(crate) struct Span {
    basis: Vec<DVector<f64>>,
}

impl Span {
    /// Adds a vector unless it lies in the span already, and says whether it did.
    pub fn extend(&mut self, mut vector: DVector<f64>) -> bool {
        let length = vector.norm();
        // Gram-Schmidt twice, since once leaves rounding error along the basis.
        for basis in self.basis.iter().chain(&self.basis) {
            vector.axpy(-basis.dot(&vector), basis, 1.0);
        }
        let independent = vector.norm() > SPAN_TOLERANCE * length;
        if independent {
            self.basis.push(vector.normalize());
        }
        independent
    }

    pub fn into_columns(self) -> Vec<DVector<f64>> {
        self.basis
    }
}

/// The magnitude of the largest eigenvalue, as the limit of ‖Aᵏ‖^(1/k).
pub(crate) fn spectral_radius(a: &DMatrix<f64>) -> f64 {
    let mut power = a.clone();
    let mut log_radius = 0.0;
    for squarings in 0..RADIUS_SQUARINGS {
        let norm = power.norm();
        if norm == 0.0 {
            return 0.0;
        }
        log_radius += norm.ln() / 2f64.powi(squarings);
        power /= norm;
        power = &power * &power;
    }
    log_radius.exp()
}

/// Whether every mode that B cannot reach dies away by itself.
pub(crate) fn stabilisable(a: &DMatrix<f64>, b: &DMatrix<f64>) -> bool {
    unreachable_radius(a, b) < 1.0 - STABILITY_MARGIN
}

/// The magnitude of the largest mode that B cannot reach.
pub(crate) fn unreachable_radius(a: &DMatrix<f64>, b: &DMatrix<f64>) -> f64 {
    let mut onto_unreachable = DMatrix::identity(a.nrows(), a.nrows());
    for basis in &reachable(a, b).basis {
        onto_unreachable -= basis * basis.transpose();
    }
    spectral_radius(&(&onto_unreachable * a * &onto_unreachable))
}

/// The span of B, AB, A²B and so on.
pub(crate) fn reachable(a: &DMatrix<f64>, b: &DMatrix<f64>) -> Span {
    // A − I reaches the same states as A, and keeps its digits when the period is short.
    let change = a - DMatrix::identity(a.nrows(), a.nrows());
    let mut reached = Span::default();
    for column in b.column_iter() {
        reached.extend(column.into_owned());
    }
    let mut next = 0;
    while next < reached.basis.len() {
        let moved = &change * &reached.basis[next];
        if moved.norm() > PRODUCT_TOLERANCE * change.norm() {
            reached.extend(moved);
        }
        next += 1;
    }
    reached
}

/// The ratio of the extreme eigenvalues of a symmetric matrix: infinite if it is singular.
pub(crate) fn condition(matrix: DMatrix<f64>) -> Option<f64> {
    let values = matrix.try_symmetric_eigen(f64::EPSILON, MAX_SWEEPS)?.eigenvalues;
    Some(if values.min() > 0.0 { values.max() / values.min() } else { f64::INFINITY })
}
