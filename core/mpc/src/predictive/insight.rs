//! Runs the step's model along its plan. A condensed QP has no states to read.

use super::Predictive;
use crate::insight::Predicted;
use crate::model::propagate;
use crate::outlook::Moment;
use crate::planner::PlanRequest;
use crate::series::ahead;
use crate::sizes::Sizes;
use fbrs_kernels::Vector;

impl Predictive {
    pub(super) fn run_along(&self, request: &PlanRequest<'_>, plan: &[f64]) -> Predicted {
        let PlanRequest { design, sample, .. } = *request;
        let Sizes { nx, nu, nd, .. } = design.sizes();
        let prediction = self.predictor.prediction();
        let unmeasured = self.observer.unmeasured();
        let mut past = self.observer.past_after_delay.clone();
        let mut x = self.observer.state_after_delay().to_vec();
        let mut w = unmeasured.state.clone();
        let mut next = Vector::zeros(nx);
        let mut predicted = Predicted::default();
        for Moment { k, periods } in Moment::all(design) {
            let u = ahead(plan, nu, k);
            let d = ahead(sample.disturbance, nd, design.delay + periods);
            let mut y = prediction.output(k.saturating_sub(1)).at(&x, u, d);
            self.observer.correct_outputs(&mut y);
            predicted.states.extend_from_slice(&x);
            predicted.outputs.extend(y);

            if let Some(power_sum) = prediction.power_sums.get(k) {
                power_sum.mul(&unmeasured.state, &mut w);
            }
            propagate(prediction.transition(k), &[&x, u].concat(), d, &w, &mut next);
            past.pass(u, d, &mut next);
            x.copy_from_slice(&next);
        }
        predicted
    }
}
