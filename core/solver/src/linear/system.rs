//! What the Newton loop asks of a linear solver.

use crate::data::Data;

/// Rounding has cost the matrix its definiteness. More regularisation cures it.
pub(crate) struct Breakdown;

/// (H + diag d) Δz + A'Δv = r, with Δv = diag(w) AΔz + g.
pub(crate) trait LinearSystem: Send {
    /// Takes new values of H and A.
    fn load(&mut self, qp: &Data);
    fn factor(&mut self, d: &[f64], w: &[f64]) -> Result<(), Breakdown>;
    /// Overwrites r with Δz and g with Δv.
    fn solve(&mut self, w: &[f64], r: &mut [f64], g: &mut [f64]);
    /// How many leading rows are equalities that are met exactly, as diag(w) AΔz + g = 0.
    fn exact_rows(&self) -> usize {
        0
    }
}
