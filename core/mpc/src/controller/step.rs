//! One control step: place the sample in time, check it, plan, fall back if need be, and keep the hard limits.

use super::Controller;
use crate::outlook::Outlook;
use crate::planner::PlanRequest;
use crate::timeline::Place;
use crate::{Deadline, Error, Report, Sample, Source, Status};

impl Controller {
    /// Chooses the [`input`](Controller::input) for a sample.
    ///
    /// A bad sample gets a fallback and an error in the report. Its period passes, as in a gap. One that is repeated
    /// or out of order gets the last input and an error, and changes nothing.
    pub fn step(&mut self, sample: &Sample<'_>, deadline: &mut Deadline) -> Report {
        let checked = sample.check(&self.design);
        let place = match self.move_on_to(sample, checked.is_ok()) {
            Ok(place) => place,
            Err(error) => return Report { tripped: self.tripped, error: Some(error), ..Report::default() },
        };
        self.timeline.is_resuming = false;
        if let Err(error) = checked {
            self.take_sound_previews(sample);
            return self.refuse(sample.step, error);
        }
        let mut report = self.answer(sample, deadline);
        if place == Place::Retry {
            self.keep_near_first_answer(&mut report);
        }
        report
    }

    /// Answers a good sample.
    fn answer(&mut self, sample: &Sample<'_>, deadline: &mut Deadline) -> Report {
        let mut report = Report { error: self.observe(sample).err(), ..Report::default() };
        let is_latched = self.tripped && self.design.safety.latch && !sample.reset;
        let may_plan = report.error.is_none() && !is_latched;
        let had_time = may_plan && !deadline.has_passed();
        if had_time {
            report.error = self.make_plan(sample, deadline, &mut report).err();
        } else {
            report.status = may_plan.then_some(Status::TimeLimit);
            self.pass(sample);
        }

        if report.source != Source::Hold {
            self.tripped = false;
            self.plan.renew(sample.step);
            self.follow_plan(sample.step);
            return report;
        }
        if may_plan && !self.tripped {
            self.planner.recall_forecast(sample.step, &mut self.plan);
        }
        report.source = self.fall_back(sample.step);
        report.tripped = self.tripped;
        if had_time && report.status == Some(Status::TimeLimit) {
            let request =
                PlanRequest { design: &self.design, tuned: &self.tuned, sample, last_input: &self.input };
            self.planner.look_ahead(&request, &self.plan);
        }
        report
    }

    /// Takes in a sample without solving for it, as when a newer one is already waiting.
    ///
    /// It never trips the loop. Only the rig knows what it did in that period, and says so in its next sample.
    pub fn skip(&mut self, sample: &Sample<'_>) -> Result<(), Error> {
        let mut outcome = sample.check(&self.design);
        self.move_on_to(sample, outcome.is_ok())?;
        if outcome.is_ok() {
            outcome = self.observe(sample);
            self.pass(sample);
        } else {
            self.take_sound_previews(sample);
        }
        if !sample.holds {
            self.follow_plan(sample.step);
        }
        outcome
    }

    /// Whether a sample would be refused as repeated or out of order. For the other fbrs crates.
    #[doc(hidden)]
    pub fn is_stale(&self, sample: &Sample<'_>) -> bool {
        self.timeline.place(sample.step, sample.check(&self.design).is_ok()).is_none()
    }

    /// Gives the planner all of the sample that is believed. Fails if that is too little to plan from.
    fn observe(&mut self, sample: &Sample<'_>) -> Result<(), Error> {
        if !self.has_observed {
            self.planner.begin(&self.input);
            self.has_observed = true;
        }
        self.sensors.read(&self.design.safety, sample);
        self.planner.observe(&sample.missing(self.sensors.ignored()));
        self.take_previews(sample)?;
        self.sensors.check_enough_is_left(&self.design, sample)
    }

    fn make_plan(
        &mut self,
        sample: &Sample<'_>,
        deadline: &mut Deadline,
        report: &mut Report,
    ) -> Result<(), Error> {
        let request =
            PlanRequest { design: &self.design, tuned: &self.tuned, sample, last_input: &self.input };
        self.planner.plan(&request, deadline, &mut self.plan.inputs, report)
    }

    fn pass(&mut self, sample: &Sample<'_>) {
        let request =
            PlanRequest { design: &self.design, tuned: &self.tuned, sample, last_input: &self.input };
        self.planner.pass(&request);
    }

    fn refuse(&mut self, step: u64, error: Error) -> Report {
        self.input_before.copy_from_slice(&self.input);
        let source = self.fall_back(step);
        self.first_answer.copy_from_slice(&self.input);
        self.timeline.allow_retry();
        Report { source, tripped: self.tripped, error: Some(error), ..Report::default() }
    }

    /// The rig may have applied either the input before this step or the first answer to it.
    fn keep_near_first_answer(&mut self, report: &mut Report) {
        self.tuned.move_within_limits(Some(&self.input), &mut self.first_answer);
        if self.input != self.first_answer && report.source != Source::Hold {
            report.source = Source::Plan;
        }
        self.input.copy_from_slice(&self.first_answer);
    }

    /// Answers a step that has no fresh answer, and says from where.
    fn fall_back(&mut self, step: u64) -> Source {
        self.follow_plan(step);
        self.tripped = self.plan.is_safe_at(step);
        if self.plan.planned_from(step) > 0 { Source::Plan } else { Source::Hold }
    }

    #[inline]
    pub(super) fn follow_plan(&mut self, step: u64) {
        let outlook = Outlook { design: &self.design, tuned: &self.tuned, step };
        self.plan.move_input(outlook, self.plan.input_at(step), &mut self.input);
    }
}
