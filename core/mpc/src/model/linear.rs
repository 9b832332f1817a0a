//! A linear model, and its maps over one period.

use super::exponential::ZeroOrderHold;
use super::lags::{Lag, longest_lag};
use super::prediction::{Output, Transition};
use crate::checks::{MAX_SIGNALS, count, finite_matrix, length};
use crate::onset::Onset;
use crate::sizes::Sizes;
use crate::systems::{columns_of, to_mat};
use crate::{Design, Error, Signal, Signals, validate};
use fbrs_kernels::Mat;
use nalgebra::{DMatrix, DVector};

/// x⁺ = Ax + Bu + Ed and y = Cx + Du + Fd, in deviations from the design's operating point.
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
    /// An output that depends on an input is weighed and limited for k = 0…N−1. It is measured with the input that is
    /// acting as the sample is taken.
    pub d: Option<DMatrix<f64>>,
    pub e: Option<DMatrix<f64>>,
    pub f: Option<DMatrix<f64>>,
    /// Those of a [transfer matrix](super::TransferMatrix). For the other fbrs crates.
    #[doc(hidden)]
    pub lags: Vec<Lag>,
    pub(crate) onsets: Vec<Option<Onset>>,
}

impl LinearModel {
    /// x⁺ = Ax + Bu.
    pub fn discrete(a: DMatrix<f64>, b: DMatrix<f64>) -> Self {
        Self {
            continuous: false,
            a,
            b,
            c: None,
            d: None,
            e: None,
            f: None,
            lags: Vec::new(),
            onsets: Vec::new(),
        }
    }

    /// dx/dt = Ax + Bu.
    pub fn continuous(a: DMatrix<f64>, b: DMatrix<f64>) -> Self {
        Self { continuous: true, ..Self::discrete(a, b) }
    }

    /// Checks this model and a design against each other, and fills in the design's defaults.
    pub fn complete(&self, design: &mut Design) -> Result<(), Error> {
        self.complete_signals(&mut design.signals)?;
        self.check_matrices(design.sizes())?;
        design.set_feedthrough(|i| self.d.as_ref().is_some_and(|d| d.row(i).amax() > 0.0));
        let Sizes { nu, nd, .. } = design.sizes();
        design.longest_input_lag = (0..nu).map(|input| longest_lag(&self.lags, input)).max().unwrap_or(0);
        design.lagged_values = (0..nu + nd).map(|signal| longest_lag(&self.lags, signal)).sum();
        design.onsets.clone_from(&self.onsets);
        validate::complete(design)
    }

    /// The discrete [A B E c] and [C F e] in the signals' own values, for a design that has been completed. The outputs
    /// have Du in addition.
    pub fn affine_maps(&self, design: &Design) -> Result<[DMatrix<f64>; 2], Error> {
        let mut design = design.clone();
        self.complete(&mut design)?;
        let maps = [self.transition(&design)?, self.output(&design).map];
        Ok(maps.map(|map| columns_of(&map, 0..map.cols())))
    }

    fn complete_signals(&self, signals: &mut Signals) -> Result<(), Error> {
        let nx = self.a.nrows();
        count("model.A", nx, 1, MAX_SIGNALS)?;
        complete_names("signals.states", &mut signals.states, 'x', nx)?;

        let nu = self.b.ncols();
        count("model.B", nu, 1, MAX_SIGNALS)?;
        complete_names("signals.inputs", &mut signals.inputs, 'u', nu)?;

        let ny = self.c.as_ref().map_or(nx, DMatrix::nrows);
        count("model.C", ny, 1, MAX_SIGNALS)?;
        complete_names("signals.outputs", &mut signals.outputs, 'y', ny)?;

        let nd = self.e.as_ref().or(self.f.as_ref()).map_or(0, DMatrix::ncols);
        count("model.E", nd, 0, MAX_SIGNALS)?;
        complete_names("signals.disturbances", &mut signals.disturbances, 'd', nd)
    }

    fn check_matrices(&self, sizes: Sizes) -> Result<(), Error> {
        let Sizes { nx, nu, ny, nd, .. } = sizes;
        finite_matrix("model.A", &self.a, (nx, nx))?;
        finite_matrix("model.B", &self.b, (nx, nu))?;
        if let Some(c) = &self.c {
            finite_matrix("model.C", c, (ny, nx))?;
        }
        if let Some(d) = &self.d {
            finite_matrix("model.D", d, (ny, nu))?;
        }
        if let Some(e) = &self.e {
            finite_matrix("model.E", e, (nx, nd))?;
        }
        if let Some(f) = &self.f {
            finite_matrix("model.F", f, (ny, nd))?;
        }
        Ok(())
    }

    /// Over one period.
    pub(super) fn transition(&self, design: &Design) -> Result<Transition, Error> {
        let sizes = design.sizes();
        let Sizes { nx, nu, nd, .. } = sizes;
        let mut transition = Mat::from_fn(nx, sizes.transition_cols(), |i, j| match &self.e {
            _ if j < nx => self.a[(i, j)],
            _ if j < nx + nu => self.b[(i, j - nx)],
            Some(e) if j < nx + nu + nd => e[(i, j - nx - nu)],
            _ => 0.0,
        });
        if self.continuous {
            ZeroOrderHold::new(sizes).discretise(&mut transition, design.period)?;
        }
        let point = &design.operating_point;
        let arguments = [&point.state[..], &point.input, &point.disturbance].concat();
        pass_through(&mut transition, &arguments, &point.state);
        Ok(transition)
    }

    pub(super) fn output(&self, design: &Design) -> Output {
        let sizes = design.sizes();
        let Sizes { nx, nd, .. } = sizes;
        let c = self.c.clone().unwrap_or_else(|| DMatrix::identity(nx, nx));
        let mut output = Output::zeros(sizes);
        output.map.fill_with(|i, j| match &self.f {
            _ if j < nx => c[(i, j)],
            Some(f) if j < nx + nd => f[(i, j - nx)],
            _ => 0.0,
        });
        output.update_transpose();

        let point = &design.operating_point;
        let cx = c * DVector::from_column_slice(&point.state);
        let mut y = if point.output.is_empty() { cx } else { DVector::from_column_slice(&point.output) };
        if let Some(d) = self.d.as_ref().filter(|d| d.amax() > 0.0) {
            let du = d * DVector::from_column_slice(&point.input);
            // Without a given output, the operating point's is Cx + Du.
            if !point.output.is_empty() {
                y -= du;
            }
            output.dt = Some(to_mat(&d.transpose()));
        }
        let arguments = [&point.state[..], &point.disturbance].concat();
        pass_through(&mut output.map, &arguments, y.as_slice());
        output
    }
}

fn complete_names(field: &str, signals: &mut Vec<Signal>, letter: char, len: usize) -> Result<(), Error> {
    if signals.is_empty() {
        signals.extend((1..=len).map(|i| Signal::new(format!("{letter}{i}"), "")));
    }
    length(field, signals.len(), len)
}

/// Sets the constant column so that `map` takes `arguments` to `value`, which turns a map of deviations into one
/// of the signals' own values.
fn pass_through(map: &mut Mat, arguments: &[f64], value: &[f64]) {
    let constant = arguments.len();
    for i in 0..map.rows() {
        let linear_part: f64 = arguments.iter().enumerate().map(|(j, argument)| map[(i, j)] * argument).sum();
        map[(i, constant)] = value[i] - linear_part;
    }
}
