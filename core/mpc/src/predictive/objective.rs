//! The part of the cost that follows from the tuning.

use crate::model::{Past, Prediction, Unmeasured};
use crate::outlook::Outlook;
use crate::qp::{Parameters, Weights};
use crate::target::{Target, terminal_weight};
use crate::tuning::Tuned;
use crate::{Design, Error};

pub(super) struct Objective {
    pub weights: Weights,
    pub target: Option<Target>,
    undisturbed: Unmeasured,
    past_at_rest: Past,
}

impl Objective {
    pub fn new(design: &Design, tuned: &Tuned, nominal: &Prediction) -> Result<Self, Error> {
        let sizes = design.sizes();
        let terminal = if design.riccati_terminal {
            Some(terminal_weight(tuned, &nominal.state_space(sizes.nu))?)
        } else {
            None
        };
        // The terminal cost is centred on the target's state.
        let needs_target = design.riccati_terminal || design.targets == Some(true);
        Ok(Self {
            weights: Weights::new(design, tuned, terminal),
            target: needs_target.then(|| Target::new(design, tuned, nominal)),
            undisturbed: Unmeasured::zeros(sizes),
            past_at_rest: nominal.past_at_rest(design),
        })
    }

    /// The parameters of a step at the operating point.
    #[inline]
    pub fn at_rest<'a>(
        &'a mut self,
        design: &'a Design,
        tuned: &'a Tuned,
        prediction: &'a Prediction,
    ) -> Parameters<'a> {
        let point = &design.operating_point;
        Parameters {
            design,
            tuned,
            outlook: Outlook { design, tuned, step: tuned.previews.step },
            weights: &self.weights,
            prediction,
            target: self.target.as_mut(),
            state: &point.state,
            last_input: &point.input,
            past: &self.past_at_rest,
            reference: &point.output[..design.sizes().nr],
            input_reference: if design.targets == Some(true) { None } else { Some(&point.input) },
            disturbance: &point.disturbance,
            unmeasured: &self.undisturbed,
        }
    }
}
