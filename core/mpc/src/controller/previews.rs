//! Taking in what a sample has vary, and telling which limits hold at present.

use super::Controller;
use crate::{Error, Sample, Varied};

/// A controller that is behind works toward a step at most this many periods past its sample.
const MOST_LEAD: usize = 64;

impl Controller {
    /// The first limit, weight or price on a signal that had none sets the QP up again, as a change does.
    #[inline]
    pub(super) fn take_previews(&mut self, sample: &Sample<'_>) -> Result<(), Error> {
        self.tuned.previews.step = sample.step;
        if !sample.has_previews && !self.tuned.previews.are_given() {
            return Ok(());
        }
        for &varied in Varied::ALL {
            self.keep_preview(sample, varied);
        }
        if self.tuned.covers_previews(&self.design) {
            return Ok(());
        }
        let mut tuned = self.tuned.clone();
        tuned.cover(&self.design);
        self.take_tuning(tuned)
    }

    /// The fallback for a bad sample keeps such limits as it has right. The others stay as they were.
    pub(super) fn take_sound_previews(&mut self, sample: &Sample<'_>) {
        self.tuned.previews.step = sample.step;
        for &varied in Varied::ALL {
            if !sample.previews[varied as usize].is_empty()
                && sample.check_preview(&self.design, varied).is_ok()
            {
                self.keep_preview(sample, varied);
            }
        }
    }

    fn keep_preview(&mut self, sample: &Sample<'_>, varied: Varied) {
        let most = (self.design.preview_periods() + 1 + MOST_LEAD) * varied.width(self.design.sizes());
        let series = sample.previews[varied as usize];
        self.tuned.previews.keep(varied, &series[..series.len().min(most)]);
    }

    /// The minima or maxima at the last step, if they vary. For the other fbrs crates.
    #[doc(hidden)]
    pub fn varying_limits(&self, side: Varied) -> Option<&[f64]> {
        self.outlook(self.timeline.now()?).row(side, 0, 0)
    }

    /// For each output that takes a reference, whether it has a weight anywhere. For the other fbrs crates.
    #[doc(hidden)]
    pub fn weighted_outputs(&self) -> Vec<bool> {
        self.tuned.output_weight.diagonal().iter().map(|&weight| weight > 0.0).collect()
    }
}
