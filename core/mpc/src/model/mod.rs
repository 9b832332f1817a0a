//! Models, and the affine prediction that each gives for the stages of the horizon.

mod doubling;
mod exponential;
mod lags;
mod linear;
mod linear_predictor;
mod nonlinear;
mod prediction;
mod transfer;
mod update;

pub use lags::Lag;
pub(crate) use lags::Past;
pub use linear::LinearModel;
pub(crate) use linear_predictor::LinearPredictor;
pub use nonlinear::{Dual, Dynamics};
pub(crate) use nonlinear::{LinearisationPoint, NonlinearPredictor};
pub(crate) use prediction::{Output, Prediction, Transition, Unmeasured, offset, propagate};
pub use transfer::{Transfer, TransferMatrix};
pub use update::ModelUpdate;

pub(crate) enum Predictor {
    Linear(LinearPredictor),
    Nonlinear(NonlinearPredictor),
}

impl Predictor {
    #[inline]
    pub fn prediction(&self) -> &Prediction {
        match self {
            Self::Linear(linear) => &linear.prediction,
            Self::Nonlinear(nonlinear) => &nonlinear.prediction,
        }
    }

    /// The point of the last linearisation, as it is saved. Empty for a linear model.
    pub fn linearised_at(&self) -> &[f64] {
        match self {
            Self::Linear(_) => &[],
            Self::Nonlinear(nonlinear) => &nonlinear.point,
        }
    }

    /// The model's own outputs, not those of a linearisation.
    pub fn outputs(&self, x: &[f64], u: &[f64], d: &[f64], time: f64) -> Vec<f64> {
        match self {
            Self::Linear(linear) => linear.prediction.outputs[0].at(x, u, d),
            Self::Nonlinear(nonlinear) => nonlinear.outputs(x, d, time),
        }
    }
}
