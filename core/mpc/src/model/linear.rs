//! A linear model, fixed or replaced by the rig as it goes.

use super::exponential::{add_identity, flow};
use super::{Output, Prediction};
use crate::validate::{self, HUGE, count, finite, finite_matrix, length};
use crate::{Design, Error, ErrorKind, MAX_SIGNALS, Signal};
use fbrs_kernels::{Mat, norm_inf};
use nalgebra::{DMatrix, DVector};

/// x⁺ = Ax + Bu + Ed and y = Cx + Fd, in deviations from the design's operating point.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs)]
pub struct LinearModel {
    /// Whether the left side is dx/dt. Inputs and disturbances are then held over each period.
    pub continuous: bool,
    pub a: DMatrix<f64>,
    pub b: DMatrix<f64>,
    /// Default: the identity.
    pub c: Option<DMatrix<f64>>,
    pub e: Option<DMatrix<f64>>,
    pub f: Option<DMatrix<f64>>,
}

impl LinearModel {
    /// x⁺ = Ax + Bu.
    pub fn discrete(a: DMatrix<f64>, b: DMatrix<f64>) -> Self {
        Self { continuous: false, a, b, c: None, e: None, f: None }
    }

    /// dx/dt = Ax + Bu.
    pub fn continuous(a: DMatrix<f64>, b: DMatrix<f64>) -> Self {
        Self { continuous: true, ..Self::discrete(a, b) }
    }

    /// Checks this model and a design against each other, and fills in the design's defaults.
    pub fn complete(&self, design: &mut Design) -> Result<(), Error> {
        let (nx, nu) = (self.a.nrows(), self.b.ncols());
        let ny = self.c.as_ref().map_or(nx, DMatrix::nrows);
        let nd = self.e.as_ref().or(self.f.as_ref()).map_or(0, DMatrix::ncols);
        let signals = &mut design.signals;
        for (matrix, field, list, letter, len) in [
            ("model.A", "signals.states", &mut signals.states, 'x', nx),
            ("model.B", "signals.inputs", &mut signals.inputs, 'u', nu),
            ("model.C", "signals.outputs", &mut signals.outputs, 'y', ny),
            ("model.E", "signals.disturbances", &mut signals.disturbances, 'd', nd),
        ] {
            count(matrix, len, usize::from(letter != 'd'), MAX_SIGNALS)?;
            if list.is_empty() {
                list.extend((1..=len).map(|i| Signal::new(format!("{letter}{i}"), "")));
            }
            length(field, list.len(), len)?;
        }
        finite_matrix("model.A", &self.a, (nx, nx))?;
        finite_matrix("model.B", &self.b, (nx, nu))?;
        for (field, matrix, shape) in
            [("model.C", &self.c, (ny, nx)), ("model.E", &self.e, (nx, nd)), ("model.F", &self.f, (ny, nd))]
        {
            matrix.as_ref().map_or(Ok(()), |matrix| finite_matrix(field, matrix, shape))?;
        }
        if !design.stage_lengths.is_empty() {
            return Err(Error::value("stage_lengths", "are for nonlinear models: use blocks"));
        }
        validate::complete(design)
    }

    /// The discrete [A B E c] and [C F e] in the signals' own values, for a design that has been completed.
    pub fn affine_maps(&self, design: &Design) -> Result<[DMatrix<f64>; 2], Error> {
        let mut design = design.clone();
        self.complete(&mut design)?;
        let Prediction { period, outputs, .. } = LinearPredictor::new(&design, self)?.prediction;
        Ok([&period, &outputs[0].map].map(|map| DMatrix::from_fn(map.rows(), map.cols(), |i, j| map[(i, j)])))
    }
}

/// New dynamics x⁺ = Ax + Bu + offset, in the signals' own values and not in deviations.
///
/// Each part holds one entry for the whole horizon or one for each stage. Matrices are row by row.
#[derive(Clone, Copy, Debug, Default)]
#[must_use]
pub struct ModelUpdate<'a> {
    a: &'a [f64],
    b: &'a [f64],
    offset: &'a [f64],
    continuous: bool,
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
}

pub(crate) struct LinearPredictor {
    pub prediction: Prediction,
    /// The discrete E, which outlasts any update.
    e: DMatrix<f64>,
    /// The transitions of an update that is being checked.
    pending: Vec<Mat>,
    work: [Mat; 2],
}

fn discretise(rates: &mut Mat, period: f64, [out, spare]: &mut [Mat; 2]) -> Result<(), Error> {
    flow(rates, period, out, spare);
    add_identity(out);
    rates.copy_from(out);
    if norm_inf(rates.padded()) < HUGE {
        Ok(())
    } else {
        Err(Error::value("model.A", "grows beyond all bounds within one period"))
    }
}

impl LinearPredictor {
    pub fn new(design: &Design, model: &LinearModel) -> Result<Self, Error> {
        let ((nx, nu, ny, nd), point) = (design.sizes(), &design.operating_point);
        let entry =
            |matrix: &Option<DMatrix<f64>>, i, j| matrix.as_ref().map_or(0.0, |matrix| matrix[(i, j)]);
        let mut period = Mat::from_fn(nx, nx + nu + nd + 1, |i, j| match j {
            _ if j < nx => model.a[(i, j)],
            _ if j < nx + nu => model.b[(i, j - nx)],
            _ if j < nx + nu + nd => entry(&model.e, i, j - nx - nu),
            _ => 0.0,
        });
        let mut work = [period.clone(), period.clone()];
        if model.continuous {
            discretise(&mut period, design.period, &mut work)?;
        }
        let c = model.c.clone().unwrap_or_else(|| DMatrix::identity(nx, nx));
        let mut output = Output::zeros(nx, ny, nd);
        output.map.fill_with(|i, j| {
            if j < nx {
                c[(i, j)]
            } else if j < nx + nd {
                entry(&model.f, i, j - nx)
            } else {
                0.0
            }
        });
        output.transpose();

        // The constant column turns deviations into the signals' own values.
        let anchor = |map: &mut Mat, at: Vec<f64>, value: &[f64]| {
            for i in 0..map.rows() {
                map[(i, at.len())] =
                    value[i] - at.iter().enumerate().map(|(j, at)| map[(i, j)] * at).sum::<f64>();
            }
        };
        anchor(&mut period, [&point.state[..], &point.input, &point.disturbance].concat(), &point.state);
        let cx = c * DVector::from_column_slice(&point.state);
        let y = if point.output.is_empty() { cx.as_slice() } else { &point.output };
        anchor(&mut output.map, [&point.state[..], &point.disturbance].concat(), y);

        let e = DMatrix::from_fn(nx, nd, |i, j| period[(i, nx + nu + j)]);
        let prediction = Prediction {
            transitions: vec![period.clone()],
            outputs: vec![output],
            period,
            fixed_outputs: true,
        };
        Ok(Self { prediction, e, pending: Vec::new(), work })
    }

    /// Takes new dynamics. Only a change in their number allocates.
    pub fn update(&mut self, design: &Design, update: &ModelUpdate<'_>) -> Result<(), Error> {
        let ((nx, nu, _, nd), horizon) = (design.sizes(), design.horizon);
        let mut stages = 1;
        for (field, values, size) in [
            ("model.a", update.a, nx * nx),
            ("model.b", update.b, nx * nu),
            ("model.offset", update.offset, nx),
        ] {
            if values.len() == size * horizon {
                stages = horizon;
            } else if values.len() != size && !(values.is_empty() && field == "model.offset") {
                let cause = format!(
                    "has {} entries, expected {size}, or {} for each stage in turn",
                    values.len(),
                    size * horizon
                );
                return Err(Error::new(ErrorKind::Shape, field, cause));
            }
            finite(field, values)?;
        }
        self.pending.resize_with(stages, || self.prediction.period.clone());
        for (k, transition) in self.pending.iter_mut().enumerate() {
            let part = |values: &[f64], size: usize, at: usize| {
                values[if values.len() > size { k * size + at } else { at }]
            };
            transition.fill_with(|i, j| match j {
                _ if j < nx => part(update.a, nx * nx, i * nx + j),
                _ if j < nx + nu => part(update.b, nx * nu, i * nu + j - nx),
                _ if j == nx + nu + nd && !update.offset.is_empty() => part(update.offset, nx, i),
                _ => 0.0,
            });
            if update.continuous {
                discretise(transition, design.period, &mut self.work)?;
            }
            for (i, j) in (0..nx).flat_map(|i| (0..nd).map(move |j| (i, j))) {
                transition[(i, nx + nu + j)] = self.e[(i, j)];
                transition[(i, nx + nu + nd)] -= self.e[(i, j)] * design.operating_point.disturbance[j];
            }
        }
        self.prediction.period.copy_from(&self.pending[0]);
        std::mem::swap(&mut self.prediction.transitions, &mut self.pending);
        Ok(())
    }
}
