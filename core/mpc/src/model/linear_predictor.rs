//! The prediction of a linear model, which the rig may replace as it goes.

use super::doubling::Doublings;
use super::exponential::ZeroOrderHold;
use super::linear::LinearModel;
use super::prediction::{Prediction, Transition};
use super::update::ModelUpdate;
use crate::checks::HUGE;
use crate::sizes::Sizes;
use crate::systems::{columns_of, spectral_radius};
use crate::{Design, Error};
use fbrs_kernels::{Mat, norm_inf};
use nalgebra::DMatrix;

/// The most that a mode may grow within one stage. Either formulation squares it, and on an inverted pendulum the
/// solver stalls from about 1e7.
const MOST_STAGE_GROWTH: f64 = 1e5;

pub(crate) struct LinearPredictor {
    pub prediction: Prediction,
    /// Where an update is built and checked, before it changes places with the prediction.
    pending: Prediction,
    /// The discrete E, which outlasts any update.
    e: DMatrix<f64>,
    hold: ZeroOrderHold,
    /// Only for uneven stages.
    doublings: Option<Doublings>,
}

impl LinearPredictor {
    pub fn new(design: &Design, model: &LinearModel) -> Result<Self, Error> {
        let sizes = design.sizes();
        let Sizes { nx, nu, nd, .. } = sizes;
        let period = model.transition(design)?;
        let e = columns_of(&period, nx + nu..nx + nu + nd);
        let mut prediction = Prediction::repeating(design, period, vec![model.output(design)], true);
        prediction.lags.clone_from(&model.lags);
        let mut doublings =
            (!design.has_even_stages()).then(|| Doublings::new(design, design.longest_stage()));
        if let Some(doublings) = &mut doublings {
            compose_stages(design, doublings, &mut prediction, 1)?;
            check_growth(design, &prediction)?;
        }
        Ok(Self { pending: prediction.clone(), prediction, e, hold: ZeroOrderHold::new(sizes), doublings })
    }

    /// Takes new dynamics, or leaves the prediction as it was. Only a change in their number allocates, and only
    /// with even stages.
    pub fn update(&mut self, design: &Design, update: &ModelUpdate<'_>) -> Result<(), Error> {
        if !self.prediction.lags.is_empty() {
            return Err(Error::value("model", "a transfer matrix with dead times cannot be replaced"));
        }
        let sizes = design.sizes();
        let models = update.count_models(sizes.nx, sizes.nu, design.horizon)?;
        let pending = &mut self.pending;
        if design.has_even_stages() {
            pending.transitions.resize_with(models, || pending.period.clone());
        }
        for (k, transition) in pending.transitions[..models].iter_mut().enumerate() {
            update.write(sizes, k, transition);
            if update.continuous {
                self.hold.discretise(transition, design.period)?;
            }
            add_disturbances(&self.e, &design.operating_point.disturbance, transition);
        }
        pending.period.copy_from(&pending.transitions[0]);
        if let Some(doublings) = &mut self.doublings {
            compose_stages(design, doublings, pending, models)?;
        }
        std::mem::swap(&mut self.prediction, pending);
        Ok(())
    }
}

fn check_growth(design: &Design, prediction: &Prediction) -> Result<(), Error> {
    let periods = design.longest_stage();
    let radius = spectral_radius(&prediction.state_space(design.sizes().nu).a);
    let growth = radius.powi(periods as i32);
    if growth > MOST_STAGE_GROWTH {
        let longest = (MOST_STAGE_GROWTH.ln() / radius.ln()).floor();
        let cause = format!(
            "the unstable model grows {growth:.1e} times within a stage of {periods} periods: use at most {longest}"
        );
        return Err(Error::value("mpc.stage_lengths", cause));
    }
    Ok(())
}

/// Makes each stage's transition out of one over a single period. Those are the first `models` of the
/// prediction's transitions: one for all stages, or one for each.
fn compose_stages(
    design: &Design,
    doublings: &mut Doublings,
    prediction: &mut Prediction,
    models: usize,
) -> Result<(), Error> {
    let is_bounded = |matrix: &Mat| norm_inf(matrix.padded()) < HUGE;
    if models == 1 {
        doublings.set_base_transition(&prediction.transitions[0], design.longest_stage());
    }
    for (k, &periods) in design.stage_lengths.iter().enumerate() {
        let transition = &mut prediction.transitions[k];
        if models > 1 {
            doublings.set_base_transition(transition, periods);
        }
        doublings.compose(periods, transition);
        if let Some(sum) = prediction.power_sums.get_mut(k) {
            doublings.sum_powers(periods, sum);
        }
        if !is_bounded(transition) || !prediction.power_sums.get(k).is_none_or(is_bounded) {
            let cause =
                format!("entry {k} is {periods}, and the model grows beyond all bounds in that many periods");
            return Err(Error::value("mpc.stage_lengths", cause));
        }
    }
    Ok(())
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
