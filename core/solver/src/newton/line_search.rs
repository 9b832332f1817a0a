//! Backtracking on the merit function θ = ‖F_ε‖², with Armijo's test θ(x + tΔx) ≤ (1 − 2tσ) θ(x).
//!
//! ∇L and the equalities are linear, so a trial step needs no product with a matrix:
//! θ(x + tΔx) = (1 − t)² ‖linear equations‖² + Σ φ_ε(v + tΔv, y + tΔy)².

use super::iterate::Iterate;

/// Armijo's constant and the backtracking factor, at the values that the paper gives as typical.
const SIGMA: f64 = 1e-4;
const BETA: f64 = 0.7;
/// A search that needs a shorter step has failed, after 59 trials. Empirical: the paper sets no limit.
const SHORTEST_STEP: f64 = 1e-9;

/// The longest step that passes the test, or 0.
#[inline]
pub(super) fn line_search(x: &Iterate, eps: f64) -> f64 {
    let linear = x.linear_error();
    let theta = |t: f64| (1.0 - t).powi(2) * linear + x.phi_at(t, eps).map(|phi| phi * phi).sum::<f64>();
    let start = theta(0.0);
    let mut t = 1.0;
    while !(theta(t) <= (1.0 - 2.0 * t * SIGMA) * start) {
        t *= BETA;
        if t < SHORTEST_STEP {
            return 0.0;
        }
    }
    t
}
