//! New dynamics that a rig sends while a loop runs.

use super::prediction::Transition;
use crate::checks::finite;
use crate::sizes::Sizes;
use crate::{Error, ErrorKind};

/// New dynamics x⁺ = Ax + Bu + offset, in the signals' own values and not in deviations.
///
/// Each part holds one entry for the whole horizon or one for each stage. An entry describes one period, however
/// long its stage is. Matrices are row by row.
#[derive(Clone, Copy, Debug, Default)]
#[must_use]
pub struct ModelUpdate<'a> {
    a: &'a [f64],
    b: &'a [f64],
    offset: &'a [f64],
    pub(super) continuous: bool,
}

impl<'a> ModelUpdate<'a> {
    /// An empty `offset` is zero.
    pub fn new(a: &'a [f64], b: &'a [f64], offset: &'a [f64]) -> Self {
        Self { a, b, offset, continuous: false }
    }

    /// Whether the left side is dx/dt.
    pub fn continuous(self, continuous: bool) -> Self {
        Self { continuous, ..self }
    }

    /// Checks every part, and returns the number of models: one, or one for each stage. For the other fbrs crates.
    #[doc(hidden)]
    pub fn count_models(&self, nx: usize, nu: usize, horizon: usize) -> Result<usize, Error> {
        let of_a = count_entries("model.a", self.a, nx * nx, horizon)?;
        let of_b = count_entries("model.b", self.b, nx * nu, horizon)?;
        let of_offset =
            if self.offset.is_empty() { 1 } else { count_entries("model.offset", self.offset, nx, horizon)? };
        Ok(of_a.max(of_b).max(of_offset))
    }

    /// Writes [A B 0 offset] for stage `k`.
    pub(super) fn write(&self, sizes: Sizes, k: usize, transition: &mut Transition) {
        let Sizes { nx, nu, nd, .. } = sizes;
        let a = entry_for_stage(self.a, nx * nx, k);
        let b = entry_for_stage(self.b, nx * nu, k);
        let offset = entry_for_stage(self.offset, nx, k);
        transition.fill_with(|i, j| match j {
            _ if j < nx => a[i * nx + j],
            _ if j < nx + nu => b[i * nu + j - nx],
            _ if j == nx + nu + nd && !offset.is_empty() => offset[i],
            _ => 0.0,
        });
    }
}

fn count_entries(field: &str, values: &[f64], size: usize, horizon: usize) -> Result<usize, Error> {
    let found = values.len();
    let for_each_stage = size * horizon;
    if found != size && found != for_each_stage {
        let cause =
            format!("has {found} entries, expected {size}, or {for_each_stage} for each stage in turn");
        return Err(Error::new(ErrorKind::Shape, field, cause));
    }
    finite(field, values)?;
    Ok(found / size)
}

fn entry_for_stage(values: &[f64], size: usize, k: usize) -> &[f64] {
    if values.len() > size { &values[k * size..][..size] } else { values }
}
