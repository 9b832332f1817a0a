//! Leaves out the modes that entries with a common pole repeat, where those do not die away.
//!
//! Two integrators into one output are one integrator: no filter could tell them apart. A repeated mode that dies away
//! does no harm, and is kept, since a decision on rank could cost digits.

use crate::systems::{MAX_SWEEPS, RANK_TOLERANCE, reachable, stabilisable};
use nalgebra::DMatrix;

/// An orthonormal basis of the states that the outputs show, if they hide a mode that does not die away.
pub(super) fn visible_part(a: &DMatrix<f64>, c: &DMatrix<f64>) -> Option<DMatrix<f64>> {
    reachable_part(&a.transpose(), &c.transpose())
}

/// The same for the states that the columns of `b` reach.
pub(super) fn reachable_part(a: &DMatrix<f64>, b: &DMatrix<f64>) -> Option<DMatrix<f64>> {
    let n = a.nrows();
    let mut basis = DMatrix::identity(n, n);
    let projected = |basis: &DMatrix<f64>| (basis.transpose() * a * basis, basis.tr_mul(b));
    // Integrators are the usual case, and their known eigenvalue allows a surer test. Each round takes one from a chain.
    loop {
        let (a, b) = projected(&basis);
        let Some(kept) = without_idle_integrators(&a, &b) else { break };
        basis *= kept;
    }
    let (a, b) = projected(&basis);
    if !stabilisable(&a, &b) {
        let kept = reachable(&a, &b).into_columns();
        if !kept.is_empty() {
            basis *= DMatrix::from_columns(&kept);
        }
    }
    (basis.ncols() < n).then_some(basis)
}

/// The range of [A − I, B], if that is not everything (the Popov-Belevitch-Hautus test).
fn without_idle_integrators(a: &DMatrix<f64>, b: &DMatrix<f64>) -> Option<DMatrix<f64>> {
    let n = a.nrows();
    let mut test = (a - DMatrix::identity(n, n)).resize_horizontally(n + b.ncols(), 0.0);
    for (j, column) in b.column_iter().enumerate() {
        if let Some(unit) = column.try_normalize(0.0) {
            test.set_column(n + j, &unit);
        }
    }
    let svd = test.try_svd(true, false, f64::EPSILON, MAX_SWEEPS)?;
    let rank = svd.rank(RANK_TOLERANCE * svd.singular_values.max());
    (1..n).contains(&rank).then_some(svd.u?.columns(0, rank).into_owned())
}
