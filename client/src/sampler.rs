//! Completes each sample with what the rig need not say: its step, and the signals that have not changed.

use crate::description::Description;
use fbrs_control::is_usable;
use fbrs_proto::{MAX_MESSAGE_BYTES, v1};

/// A controller that is behind reads this many periods past its horizon, for the step that it works toward.
const MOST_LEAD: usize = 64;

pub(crate) struct Sampler {
    next_step: u64,
    reference: Held,
    disturbance: Held,
    /// Whether the next sample asks for a latched trip to end.
    pub reset: bool,
}

impl Sampler {
    pub fn new(description: &Description) -> Self {
        let periods = description.preview_periods.max(description.horizon) + 1 + MOST_LEAD;
        Self {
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
        self.reference.complete(&mut sample.reference);
        self.disturbance.complete(&mut sample.disturbance);
    }
}

/// A reference or a disturbance that stays as it was last given. If that was with a preview, it moves on through it.
struct Held {
    values: Vec<f64>,
    /// Where the present period starts in them.
    start: usize,
    /// The entries of one period, and of all the periods that the controller can read.
    width: usize,
    most_read: usize,
}

impl Held {
    fn new(nominal: &[f64], periods: usize) -> Self {
        let width = nominal.len();
        Self { values: nominal.to_vec(), start: 0, width, most_read: width.saturating_mul(periods) }
    }

    /// Moves on by a period. Keeps `given` if a controller would take it, and fills it in if it is empty.
    fn complete(&mut self, given: &mut Vec<f64>) {
        if self.values.len() - self.start > self.width {
            self.start += self.width;
        }
        if !given.is_empty() {
            let fits = given.len().min(self.most_read) < MAX_MESSAGE_BYTES / size_of::<f64>();
            if !(fits && given.len().is_multiple_of(self.width) && is_usable(given)) {
                // It goes as it is, to be refused once.
                return;
            }
            self.values = std::mem::take(given);
            self.start = 0;
        }
        given.extend(self.values[self.start..].iter().take(self.most_read));
    }
}
