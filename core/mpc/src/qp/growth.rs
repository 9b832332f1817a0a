//! Whether a model grows too much over the horizon to be condensed.

use crate::built::Choice;
use crate::choice::choose_by_size;
use crate::model::{Prediction, Transition};
use crate::outline::Outline;
use crate::systems::spectral_radius;
use crate::{Design, Error, Formulation};
use fbrs_kernels::{axpy, norm_inf};

/// Condensing squares the growth of the fastest mode over the horizon. Past this, too few digits are left.
const MOST_GROWTH: f64 = 1e3;
/// Past this, next to none are left, and a wrong answer passes for solved. Not even the user may then condense.
const RUINOUS_GROWTH: f64 = 1e7;

/// `varying` says that the matrices change at every step.
pub(crate) fn choose(design: &Design, outline: Outline, prediction: &Prediction, varying: bool) -> Choice {
    match choose_by_size(design, outline, varying) {
        Choice::Stagewise => Choice::Stagewise,
        choice if design.longest_input_lag > 0 => choice,
        _ if rules_out_condensing(design, prediction) => Choice::Stagewise,
        choice => choice,
    }
}

/// A model with lags on its inputs can only be condensed.
pub(crate) fn check_lagged_growth(design: &Design, prediction: &Prediction) -> Result<(), Error> {
    if design.longest_input_lag > 0 && growth(design, prediction) > RUINOUS_GROWTH {
        let cause = "the unstable model grows too much over it, with dead times that differ by so many periods: \
                     use a shorter horizon or a longer period";
        return Err(Error::value("mpc.horizon", cause));
    }
    Ok(())
}

fn rules_out_condensing(design: &Design, prediction: &Prediction) -> bool {
    let growth = growth(design, prediction);
    if design.formulation == Formulation::Condensed {
        return growth > RUINOUS_GROWTH;
    }
    // The probe also sees a later stage's own model, and the polynomial growth of integrators over long stages.
    let needs_probe = prediction.linear && !design.has_even_stages();
    growth > MOST_GROWTH || (needs_probe && GrowthProbe::new(design.sizes().nx).grows(design, prediction))
}

/// Of the fastest mode, over the horizon.
fn growth(design: &Design, prediction: &Prediction) -> f64 {
    let radius = spectral_radius(&prediction.state_space(design.sizes().nu).a);
    // A nonlinear model's growth at one point says little about the next, but it is all there is to go on.
    let periods = if prediction.linear { design.horizon_periods() } else { design.horizon };
    radius.powi(periods as i32)
}

/// Runs a trial state through a model, to see without allocating whether it may outgrow what condensing can bear.
pub(crate) struct GrowthProbe {
    state: Vec<f64>,
    next: Vec<f64>,
}

impl GrowthProbe {
    pub fn new(nx: usize) -> Self {
        Self { state: vec![0.0; nx], next: vec![0.0; nx] }
    }

    pub fn grows(&mut self, design: &Design, prediction: &Prediction) -> bool {
        // Irregular, so that no symmetry of the plant hides a mode from it.
        for (x, j) in self.state.iter_mut().zip(1..) {
            *x = f64::from(j).sin() + 1.0;
        }
        if design.has_even_stages() {
            for _ in 0..design.horizon {
                self.advance(&prediction.period);
            }
            return self.is_too_large();
        }
        for transition in &prediction.transitions {
            self.advance(transition);
            if self.is_too_large() {
                return true;
            }
        }
        false
    }

    fn advance(&mut self, transition: &Transition) {
        self.next.fill(0.0);
        for (j, &x) in self.state.iter().enumerate() {
            axpy(x, transition.col(j), &mut self.next);
        }
        std::mem::swap(&mut self.state, &mut self.next);
    }

    fn is_too_large(&self) -> bool {
        !(norm_inf(&self.state) < MOST_GROWTH)
    }
}
