//! Completes each sample with what the rig need not say: its step, and the signals that have not changed.

use crate::description::Description;
use fbrs_control::{Varied, is_usable};
use fbrs_proto::{MAX_MESSAGE_BYTES, v1};

/// A controller that is behind reads this many periods past its horizon, for the step that it works toward.
const MOST_LEAD: usize = 64;

pub(crate) struct Sampler {
    next_step: u64,
    reference: Held,
    disturbance: Held,
    previews: Vec<(Varied, Held)>,
    /// Whether the next sample asks for a latched trip to end.
    pub reset: bool,
}

impl Sampler {
    pub fn new(description: &Description) -> Self {
        let periods = description.preview_periods.max(description.horizon) + 1 + MOST_LEAD;
        let preview = |&varied: &Varied| (varied, Held::empty(description.signals_of(varied), periods));
        Self {
            previews: Varied::ALL.iter().map(preview).collect(),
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
        self.complete_previews(sample);
    }

    fn complete_previews(&mut self, sample: &mut v1::Sample) {
        for (varied, held) in &mut self.previews {
            let given = sample.previews.remove(varied.name());
            if given.as_ref().is_some_and(|given| given.values.is_empty()) {
                held.forget();
            }
            let mut values = given.unwrap_or_default().values;
            held.complete(&mut values, |values| varied.admits(values));
            // An input reference that is given for this step alone comes first.
            let is_overruled = *varied == Varied::InputReference && !sample.input_reference.is_empty();
            if !values.is_empty() && !is_overruled {
                sample.previews.insert(varied.name().to_owned(), v1::Preview { values });
            }
        }
    }
}

/// A signal that stays as it was last given. If that was with a preview, it moves on through it.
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
        Self { values: nominal.to_vec(), ..Self::empty(nominal.len(), periods) }
    }

    fn empty(width: usize, periods: usize) -> Self {
        Self { values: Vec::new(), start: 0, width, most_read: width.saturating_mul(periods) }
    }

    fn forget(&mut self) {
        self.values.clear();
        self.start = 0;
    }

    /// Moves on by a period. Keeps `given` if a controller would take it, and fills it in if it is empty.
    fn complete(&mut self, given: &mut Vec<f64>, admits: impl Fn(&[f64]) -> bool) {
        if self.values.len() - self.start > self.width {
            self.start += self.width;
        }
        if !given.is_empty() {
            let fits = given.len().min(self.most_read) < MAX_MESSAGE_BYTES / size_of::<f64>();
            if !(fits && given.len().is_multiple_of(self.width) && admits(given)) {
                // It goes as it is, to be refused once.
                return;
            }
            self.values = std::mem::take(given);
            self.start = 0;
        }
        given.extend(self.values[self.start..].iter().take(self.most_read));
    }
}
