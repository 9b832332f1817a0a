//! The prediction of a linear model, which the rig may replace as it goes.

use super::exponential::ZeroOrderHold;
use super::linear::LinearModel;
use super::prediction::{Prediction, Transition};
use super::update::ModelUpdate;
use crate::sizes::Sizes;
use crate::systems::columns_of;
use crate::{Design, Error};
use nalgebra::DMatrix;

pub(crate) struct LinearPredictor {
    pub prediction: Prediction,
    /// The discrete E, which outlasts any update.
    e: DMatrix<f64>,
    /// The transitions of an update that is being checked.
    pending: Vec<Transition>,
    hold: ZeroOrderHold,
}

impl LinearPredictor {
    pub fn new(design: &Design, model: &LinearModel) -> Result<Self, Error> {
        let sizes = design.sizes();
        let Sizes { nx, nu, nd, .. } = sizes;
        let period = model.transition(design)?;
        let e = columns_of(&period, nx + nu..nx + nu + nd);
        let prediction = Prediction {
            transitions: vec![period.clone()],
            outputs: vec![model.output(design)],
            period,
            linear: true,
        };
        Ok(Self { prediction, e, pending: Vec::new(), hold: ZeroOrderHold::new(sizes) })
    }

    /// Takes new dynamics, or leaves the prediction as it was. Only a change in their number allocates.
    pub fn update(&mut self, design: &Design, update: &ModelUpdate<'_>) -> Result<(), Error> {
        let sizes = design.sizes();
        let models = update.count_models(sizes, design.horizon)?;
        self.pending.resize_with(models, || self.prediction.period.clone());
        for (k, transition) in self.pending.iter_mut().enumerate() {
            update.write(sizes, k, transition);
            if update.continuous {
                self.hold.discretise(transition, design.period)?;
            }
            add_disturbances(&self.e, &design.operating_point.disturbance, transition);
        }
        self.prediction.period.copy_from(&self.pending[0]);
        std::mem::swap(&mut self.prediction.transitions, &mut self.pending);
        Ok(())
    }
}

/// Adds E·(d − d₀) to a transition, where d₀ is the disturbance at the operating point.
fn add_disturbances(e: &DMatrix<f64>, d0: &[f64], transition: &mut Transition) {
    let constant = transition.cols() - 1;
    let first = constant - d0.len();
    for (j, d0) in d0.iter().enumerate() {
        for i in 0..transition.rows() {
            transition[(i, first + j)] = e[(i, j)];
            transition[(i, constant)] -= e[(i, j)] * d0;
        }
    }
}
