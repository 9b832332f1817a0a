//! What must hold of every step. It is worked out from what the rig gave and what reached it, with none of the
//! client's code.

use super::case::{Case, Given, Hard, UNITS, Waiting};
use super::network::{Traffic, start};
use super::tally::{Tally, count};
use crate::{Source, Step};
use fbrs_control::{Deadline, Session};
use fbrs_proto::v1;
use std::collections::BTreeMap;

/// In the units of each input.
const ROUNDING: f64 = 1e-9;
const NEAR_OPTIMUM: f64 = 1e-5;
/// The client keeps no more samples than this.
const LONGEST_EXACT_OUTAGE: u64 = 500;

pub struct Seen<'a> {
    pub given: &'a Given,
    pub sample: &'a v1::Sample,
    pub traffic: &'a Traffic,
    pub step: &'a Step,
}

pub struct Judge {
    seed: u64,
    open: v1::Open,
    horizon: u64,
    safe_input: Option<[f64; 2]>,
    after: Option<u64>,
    latch: bool,
    number: u64,
    last: Step,
    unfresh: u64,
    confirmed: Hard,
    /// By their steps.
    waiting: BTreeMap<u64, Waiting>,
    answered: Option<u64>,
    /// The last reply that brought a plan, and the last step at which any server can have made one.
    plan: Option<v1::Reply>,
    planned_at: u64,
    may_forecast: bool,
    /// A server that has had every sample in order and all the time it needs, unless the two were told differently.
    twin: Session,
    twin_differs: bool,
}

impl Judge {
    pub fn new(case: &Case, seed: u64) -> Self {
        Self {
            seed,
            open: case.open(),
            horizon: case.horizon,
            safe_input: case.safe_input,
            after: case.after,
            latch: case.latch,
            number: 0,
            last: Step { input: vec![0.0; 2], ..Step::default() },
            unfresh: 0,
            confirmed: case.hard,
            waiting: BTreeMap::new(),
            answered: None,
            plan: None,
            planned_at: 0,
            may_forecast: false,
            twin: start(case.open()).0,
            twin_differs: false,
        }
    }

    pub fn place(&self) -> String {
        format!("seed {}, step {}", self.seed, self.number)
    }

    /// The twin keeps its own tuning and model, so that a change which was lost would still show.
    pub fn catch_up_with(&mut self, server: &Session) {
        if std::mem::take(&mut self.twin_differs) {
            let memory = server.checkpoint().memory;
            let resume = Some(v1::Resume { memory, ..self.twin.checkpoint().to_resume() });
            self.twin = start(v1::Open { resume, ..self.open.clone() }).0;
        }
    }

    pub fn check(&mut self, seen: &Seen<'_>, tally: &mut Tally) {
        let Seen { given, sample, traffic, step } = *seen;
        self.number = sample.step;
        self.waiting.extend(given.change.map(|change| (sample.step, change)));
        self.take_traffic(traffic);
        // Each server then has only its own guess at what was applied.
        self.twin_differs |= sample.applied[0].is_nan();
        let twins = self.twin.answer(&[], sample, &mut Deadline::never());

        let is_fresh = matches!(step.source, Source::Optimum | Source::Iterate);
        self.unfresh = if is_fresh { 0 } else { self.unfresh + 1 };
        assert_eq!(step.late, !traffic.is_in_time, "{}", self.place());
        self.check_limits(step);
        self.check_trip(seen, is_fresh, tally);
        if is_fresh {
            self.check_fresh(seen, &twins, tally);
        } else {
            self.check_fallback(step, tally);
        }
        if let Some(reply) = traffic.answer.as_ref().filter(|_| !traffic.is_in_time) {
            self.take_plan(reply);
        }
        self.last = step.clone();
    }

    fn take_traffic(&mut self, traffic: &Traffic) {
        let unanswered = self.number - self.answered.unwrap_or(0);
        self.twin_differs |= traffic.lost_a_sample || unanswered > LONGEST_EXACT_OUTAGE;
        if traffic.has_resumed {
            self.confirm(self.number.checked_sub(1));
            self.may_forecast = false;
        }
        self.may_forecast |= traffic.was_cut_off;
        for reply in traffic.earlier_replies.iter().chain(&traffic.answer) {
            if reply.refusals.iter().all(|refusal| refusal.field != "step") {
                self.answered = Some(reply.step);
                self.confirm(self.answered);
                if reply.step < self.number || traffic.is_in_time {
                    self.take_plan(reply);
                }
            }
        }
    }

    fn confirm(&mut self, through: Option<u64>) {
        while let Some(oldest) = self.waiting.first_entry().filter(|oldest| Some(*oldest.key()) <= through) {
            let change = oldest.remove();
            if !change.will_be_refused {
                self.confirmed = change.limits;
            }
        }
    }

    /// The limits of the last change that no server can refuse, as far as the confirmed ones allow.
    fn binding(&self, i: usize) -> ([f64; 2], [f64; 2]) {
        let sure = self
            .waiting
            .values()
            .rfind(|change| change.is_sure)
            .map_or(self.confirmed, |change| change.limits);
        (overlap(self.confirmed.input[i], sure.input[i]), overlap(self.confirmed.moves[i], sure.moves[i]))
    }

    fn take_plan(&mut self, reply: &v1::Reply) {
        if reply.source() == v1::Source::Hold {
            return;
        }
        // The reply of a later solve may have been lost.
        let follows_on = self.plan.as_ref().is_some_and(|plan| plan.step + 1 == reply.step);
        if reply.source() != v1::Source::Plan || self.may_forecast || !follows_on {
            self.planned_at = reply.step;
        }
        self.plan = Some(reply.clone());
    }

    fn planned(&self) -> Option<Vec<f64>> {
        let reply = self.plan.as_ref()?;
        let inputs = [&reply.input[..], &reply.plan[..2 * reply.planned() as usize]].concat();
        inputs.chunks(2).nth((self.number - reply.step) as usize).map(<[f64]>::to_vec)
    }

    /// A move limit gives way only to an input limit that a server has accepted or must accept.
    fn check_limits(&self, step: &Step) {
        for (i, unit) in UNITS.into_iter().enumerate() {
            let (input, last) = (step.input[i], self.last.input[i]);
            let ([min, max], [fall, rise]) = self.binding(i);
            assert!((min..=max).contains(&input), "{}: input {i} is {input}", self.place());
            let is_within = (fall - ROUNDING * unit..=rise + ROUNDING * unit).contains(&(input - last));
            let is_forced = input == last.clamp(min, max);
            assert!(is_within || is_forced, "{}: input {i} goes from {last} to {input}", self.place());
        }
    }

    fn check_trip(&self, seen: &Seen<'_>, is_fresh: bool, tally: &mut Tally) {
        let is_latched = self.latch && self.last.tripped && !seen.sample.reset;
        let is_due = match self.after {
            Some(after) => self.unfresh > after,
            None => self.planned().is_none(),
        };
        let Traffic { answer, is_in_time, is_without_plan, .. } = seen.traffic;
        let is_due =
            is_due || (*is_without_plan && *is_in_time && answer.as_ref().is_some_and(|reply| reply.tripped));
        let must_trip =
            self.safe_input.is_some() && (is_latched || (!is_fresh && (is_due || self.last.tripped)));
        assert_eq!(seen.step.tripped, must_trip, "{}: {:?}", self.place(), seen.step);
        assert!(!must_trip || seen.step.source == Source::Hold, "{}", self.place());
        if is_latched {
            count(tally, "latched steps");
        } else if must_trip && !self.last.tripped {
            count(tally, "trips");
        }
    }

    fn check_fresh(&self, seen: &Seen<'_>, twins: &v1::Reply, tally: &mut Tally) {
        let Seen { given, traffic, step, .. } = *seen;
        assert!(traffic.is_in_time && !given.is_bad, "{}: {step:?}", self.place());
        assert_eq!(step.input, traffic.answer.as_ref().unwrap().input, "{}", self.place());
        assert_eq!(step.faulty, given.faulty, "{}", self.place());
        if step.source == Source::Optimum && !self.twin_differs {
            count(tally, "compared optima");
            for (i, unit) in UNITS.into_iter().enumerate() {
                let error = (step.input[i] - twins.input[i]).abs() / unit;
                assert!(error < NEAR_OPTIMUM, "{}: {step:?} against {twins:?}", self.place());
            }
        }
    }

    /// The input is what its label names, or has gone as far toward that as some limit lets it.
    fn check_fallback(&self, step: &Step, tally: &mut Tally) {
        let (what, wanted) = match (step.tripped, step.source) {
            (true, _) => ("tripped steps", self.safe_input.unwrap().to_vec()),
            (false, Source::Plan) => {
                assert!(self.number < self.planned_at + self.horizon, "{}: past the horizon", self.place());
                ("plans", self.planned().unwrap())
            }
            (false, _) => {
                assert_eq!(self.planned(), None, "{}: a plan is not followed", self.place());
                ("holds", self.last.input.clone())
            }
        };
        count(tally, what);
        for (i, unit) in UNITS.into_iter().enumerate() {
            let (input, last) = (step.input[i], self.last.input[i]);
            let mut expected = wanted[i];
            // Limits that a server might yet refuse only hold the input back.
            if let Some(Waiting { limits, .. }) = self.waiting.values().next_back().filter(|_| !step.tripped)
            {
                let ([min, max], [fall, rise]) = (limits.input[i], limits.moves[i]);
                expected = expected.clamp(min.min(last), max.max(last)).clamp(last + fall, last + rise);
            }
            let ([min, max], [fall, rise]) = self.binding(i);
            expected = expected.clamp(last + fall, last + rise).clamp(min, max);
            let is_named = (input - expected).abs() < ROUNDING * unit;
            assert!(is_named, "{}: input {i} of {what} is {input}, expected {expected}", self.place());
        }
    }
}

fn overlap(one: [f64; 2], other: [f64; 2]) -> [f64; 2] {
    [one[0].max(other[0]), one[1].min(other[1])]
}
