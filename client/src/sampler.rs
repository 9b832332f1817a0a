//! Completes each sample with what the rig need not say: its step, and the signals that have not changed.

use crate::description::Description;
use crate::held::Held;
use crate::previews::Previews;
use fbrs_control::is_usable;
use fbrs_proto::v1;

/// A controller that is behind reads this many periods past its horizon, for the step that it works toward.
const MOST_LEAD: usize = 64;

pub(crate) struct Sampler {
    next_step: u64,
    reference: Held,
    disturbance: Held,
    previews: Previews,
    /// Whether the next sample asks for a latched trip to end.
    pub reset: bool,
}

impl Sampler {
    pub fn new(description: &Description) -> Self {
        let periods = description.preview_periods.max(description.horizon) + 1 + MOST_LEAD;
        Self {
            previews: Previews::new(description, periods),
            next_step: 0,
            reference: Held::new(&description.nominal_reference, periods),
            disturbance: Held::new(&description.nominal_disturbance, periods),
            reset: false,
        }
    }

    pub fn complete(&mut self, sample: &mut v1::Sample) {
        sample.step = self.next_step;
        self.next_step += 1;
        sample.reset = std::mem::take(&mut self.reset);
        self.reference.complete(&mut sample.reference, is_usable);
        self.disturbance.complete(&mut sample.disturbance, is_usable);
        self.previews.complete(sample);
    }

    /// The minima and maxima that the previews in hand have for this period. A side that has none is empty.
    pub fn input_limits(&self) -> [&[f64]; 2] {
        self.previews.input_limits()
    }
}
