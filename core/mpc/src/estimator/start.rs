//! The first estimate of states that no one can name, and so no one can give: the plant is taken to be at rest.
//!
//! In deviations from the operating point, the state and the disturbances that explain the first sample solve
//!
//! ```text
//! (A − I)x + Bₚp = −Bu − Ed      Cx + Cₚp = y − Du − Fd
//! ```
//!
//! Without that, a loop that takes over a running plant would throw it by about its distance from the operating point.

use super::augmented::AugmentedModel;
use crate::model::Prediction;
use crate::systems::{columns_of, to_mat};
use crate::{Design, Estimator};
use fbrs_kernels::{Mat, Vector};
use nalgebra::{DMatrix, DVector};

/// A difference below this share of a signal's size is rounding.
const ROUNDING: f64 = 1e-12;

pub(super) struct Start {
    /// From the deviations of (u, d, y) to (x, p).
    gain: Mat,
    /// (u, d, y) at the operating point, and their deviations.
    origin: Vec<f64>,
    deviations: Vec<f64>,
    /// F, for the measured outputs.
    direct: DMatrix<f64>,
}

impl Start {
    /// `None` if rest does not settle the estimate.
    pub fn new(
        design: &Design,
        settings: &Estimator,
        prediction: &Prediction,
        model: &AugmentedModel,
    ) -> Option<Self> {
        let sizes = design.sizes();
        let (nx, nu, nd) = (sizes.nx, sizes.nu, sizes.nd);
        let measured = &settings.measured;
        let n = model.transition.nrows();
        let system = prediction.state_space(nu);
        let direct = columns_of(&prediction.outputs[0].map, nx..nx + nd).select_rows(measured);
        if n != nx + measured.len() {
            return None;
        }

        let mut unknowns = &model.transition - DMatrix::identity(n, n);
        unknowns.view_mut((nx, 0), (measured.len(), nx)).copy_from(&system.c.select_rows(measured));
        unknowns
            .view_mut((nx, nx), (measured.len(), n - nx))
            .copy_from(&model.to_output.select_rows(measured));
        let mut knowns = DMatrix::zeros(n, nu + nd + measured.len());
        knowns.view_mut((0, 0), (nx, nu + nd)).copy_from(&-columns_of(&prediction.period, nx..nx + nu + nd));
        knowns.view_mut((nx, 0), (measured.len(), nu)).copy_from(&-system.d.select_rows(measured));
        knowns.view_mut((nx, nu), (measured.len(), nd)).copy_from(&-&direct);
        knowns.view_mut((nx, nu + nd), (measured.len(), measured.len())).fill_with_identity();

        let point = &design.operating_point;
        let outputs = DVector::from_column_slice(&point.output).select_rows(measured);
        let origin = [&point.input[..], &point.disturbance, outputs.as_slice()].concat();
        let gain = to_mat(&unknowns.lu().solve(&knowns)?);
        Some(Self { gain, deviations: origin.clone(), origin, direct })
    }

    /// Says whether it has written an estimate. A plant whose inputs and outputs are those of the operating point is
    /// there, and a disturbance that differs has only just come.
    pub fn estimate(&mut self, u: &[f64], d: &[f64], y: &[f64], estimate: &mut Vector) -> bool {
        for ((deviation, value), origin) in
            self.deviations.iter_mut().zip(u.iter().chain(d).chain(y)).zip(&self.origin)
        {
            *deviation = value - origin;
        }
        let first_output = u.len() + d.len();
        let is_away = |i: usize| {
            let from_disturbance = i.checked_sub(first_output).map_or(0.0, |row| {
                self.direct.row(row).iter().zip(&self.deviations[u.len()..]).map(|(f, d)| f * d).sum()
            });
            (self.deviations[i] - from_disturbance).abs()
                > ROUNDING * (self.origin[i].abs() + from_disturbance.abs())
        };
        if !(0..u.len()).chain(first_output..self.origin.len()).any(is_away) {
            return false;
        }
        self.gain.mul(&self.deviations, estimate);
        true
    }
}
