//! The ways of solving the Newton system, reduced to
//!
//! ```text
//! (H + diag d) Δz + A'Δv = r          Δv = diag(w) AΔz + g
//! ```

mod condensed;
mod ldl;
mod riccati;
mod sparse;

pub(crate) use condensed::Condensed;
pub(crate) use ldl::Ldl;
pub(crate) use riccati::Riccati;
pub(crate) use sparse::Sparse;

use crate::data::Data;

/// Rounding has cost the matrix its definiteness. More regularisation cures it.
pub(crate) struct Breakdown;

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
