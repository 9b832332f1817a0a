//! The periods between one sample and the next: how many have passed, and with which inputs.

use super::Controller;
use crate::timeline::Place;
use crate::{Error, Sample};

/// The estimator is moved across a gap in the steps for at most this many periods, which bounds a step's work.
const MOST_BRIDGED: u64 = 1000;
/// A rig that says nothing of a longer gap has more likely sent a wrong number than ridden it out on the plan.
const LONGEST_RIDDEN_UNTOLD: u64 = 100;

impl Controller {
    /// Lets the periods up to the sample pass, and leaves the input that was applied last in `input`.
    pub(super) fn move_on_to(&mut self, sample: &Sample<'_>, is_good: bool) -> Result<Place, Error> {
        let place = self.timeline.enter(sample.step, is_good).inspect_err(|_| {
            self.sensors.forget_faults();
            // The input limits may have changed since the last step.
            self.tuned.move_within_limits(None, &mut self.input);
        })?;
        let applied = sample.usable_applied(self.input.len());
        self.sensors.age_by(place.periods_to(sample.step));
        if place != Place::Retry {
            self.keep_way_back(applied);
        }
        match place {
            Place::First => {
                self.plan.begin(sample.step);
                self.pass_period(applied);
            }
            Place::Later { now } if sample.holds => {
                self.hold_for((sample.step - now).min(MOST_BRIDGED), applied)
            }
            Place::Later { now } => self.bridge(now, sample.step, applied),
            Place::Recount { now, periods } => {
                self.drop_plan(now, sample.step);
                self.hold_for(periods, applied);
            }
            Place::Return { now, from, .. } => {
                self.drop_plan(now, sample.step);
                self.undo_leap(sample.step - from, applied);
            }
            Place::Retry => self.input.copy_from_slice(applied.unwrap_or(&self.input_before)),
        }
        self.planner.arrive();
        if (self.tripped || sample.tripped) && !self.design.safety.input.is_empty() {
            self.tripped = true;
            self.plan.safe_from = sample.step;
        }
        Ok(place)
    }

    /// Lets the periods from `now` to `step` pass. A rig that hears nothing follows the plan.
    #[inline]
    fn bridge(&mut self, now: u64, step: u64, applied: Option<&[f64]>) {
        let has_ridden = applied.is_some() || step - now <= LONGEST_RIDDEN_UNTOLD;
        for between in now.max(step.saturating_sub(MOST_BRIDGED)) + 1..step {
            self.pass_period(None);
            if has_ridden {
                self.follow_plan(between);
            }
        }
        self.pass_period(applied);
    }

    /// While the timeline doubts a gap, keeps the estimate from before it and the inputs that were applied since.
    #[inline]
    fn keep_way_back(&mut self, applied: Option<&[f64]>) {
        let Some(leap) = self.timeline.leap() else { return };
        if leap.samples == 1 {
            if !self.has_observed {
                self.planner.begin(applied.unwrap_or(&self.input));
            }
            self.planner.set_mark();
            self.inputs_since_mark.clear();
        }
        self.inputs_since_mark.extend_from_slice(applied.unwrap_or(&self.input));
    }

    /// Goes back to the estimate from before a wild number, and lets the periods pass that truly have.
    fn undo_leap(&mut self, periods: u64, applied: Option<&[f64]>) {
        self.planner.return_to_mark(&self.design);
        let mut left = periods;
        for input in self.inputs_since_mark.chunks(self.input.len()).take(periods as usize - 1) {
            if self.has_observed {
                self.planner.advance(input);
            }
            left -= 1;
        }
        self.hold_for(left, applied);
    }

    fn drop_plan(&mut self, now: u64, step: u64) {
        self.plan.recount(now, step);
        self.planner.drop_forecast();
    }

    /// For a rig that follows no plan, or whose stale samples got the last input again.
    fn hold_for(&mut self, periods: u64, applied: Option<&[f64]>) {
        for _ in 1..periods {
            self.pass_period(None);
        }
        self.pass_period(applied);
    }

    /// One period has passed with `applied`, or else with the last input.
    #[inline]
    fn pass_period(&mut self, applied: Option<&[f64]>) {
        if let Some(applied) = applied {
            self.input.copy_from_slice(applied);
        }
        if self.has_observed {
            self.planner.advance(&self.input);
        }
    }
}
