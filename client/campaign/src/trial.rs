//! One run, from its draw to its record.

use crate::campaign::{Bench, Campaign};
use crate::checks::Kind;
use crate::envelope::Envelope;
use crate::record::Record;
use crate::response::{Response, is_about_to_change};
use fbrs_client::Loop;
use fbrs_rig::{OutputScore, Row, Scorecard, Summary};
use std::ops::ControlFlow;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Duration;

/// It is shown each step, and may end the run there.
pub(crate) type Watcher<'a> = dyn FnMut(&Row, &Loop) -> ControlFlow<()> + 'a;

struct Score<'a> {
    campaign: &'a Campaign,
    card: Scorecard,
    responses: Vec<Response>,
    envelope: Envelope,
    steps: u64,
    /// Also of the steps whose replies did not come.
    most_iterations: u32,
    longest: Duration,
    slowest_step: u64,
}

/// `None` if the watcher has ended it.
pub(crate) fn run(campaign: &Campaign, run: u64, watch: &mut Watcher<'_>) -> Option<Record> {
    let mut score = Score::new(campaign);
    let ending = catch_unwind(AssertUnwindSafe(|| match campaign.set_up(run) {
        Ok(bench) => drive(bench, &mut score, watch),
        Err(error) => Err(format!("it could not start: {error}")),
    }));
    let ending = ending.unwrap_or_else(|_| Err(format!("fbrs crashed at step {}", score.steps)));
    match ending {
        Ok(ControlFlow::Break(())) => None,
        ending => Some(score.into_record(run, ending.err())),
    }
}

/// The error is the cause of a breakdown.
fn drive(bench: Bench, score: &mut Score<'_>, watch: &mut Watcher<'_>) -> Result<ControlFlow<()>, String> {
    let Bench { mut runner, mut injector, responses } = bench;
    score.responses = responses;
    for step in 0..score.campaign.steps {
        runner.control_mut().set_delivery(injector.delivery(step));
        let row = runner.step_spoiling(|measurement| injector.spoil(step, measurement));
        if row.has_diverged() {
            return Err(format!("the plant diverged or gave NaN at step {step}"));
        }
        score.add(&row, runner.control());
        if watch(&row, runner.control()).is_break() {
            return Ok(ControlFlow::Break(()));
        }
        if let Some(cause) = runner.plant_failure() {
            return Err(format!("the plant failed at step {step}: {cause}"));
        }
    }
    Ok(ControlFlow::Continue(()))
}

impl<'a> Score<'a> {
    fn new(campaign: &'a Campaign) -> Self {
        Self {
            campaign,
            card: Scorecard::new(&campaign.description, None),
            responses: campaign.description.outputs.iter().map(|_| Response::default()).collect(),
            envelope: Envelope::new(&campaign.grid),
            steps: 0,
            most_iterations: 0,
            longest: Duration::ZERO,
            slowest_step: 0,
        }
    }

    fn add(&mut self, row: &Row, control: &Loop) {
        self.steps += 1;
        self.card.add(row, control.description());
        self.envelope.add(&self.campaign.grid, row);
        for (i, (response, &reference)) in self.responses.iter_mut().zip(&row.reference).enumerate() {
            response.add(row.outputs[i], reference, is_about_to_change(&row.reference, &row.preview, i));
        }
        let Some(served) = control.served() else { return };
        self.most_iterations = self.most_iterations.max(served.iterations);
        if served.time > self.longest {
            self.longest = served.time;
            self.slowest_step = row.step.number;
        }
    }

    fn into_record(self, run: u64, breakdown: Option<String>) -> Record {
        let summary = self.card.summary();
        let measure = |kind| self.measure(kind, &summary, breakdown.is_some());
        let measures = self.campaign.checks.iter().map(|check| measure(check.kind)).collect();
        let Self { slowest_step, envelope, .. } = self;
        Record { run, measures, slowest_step, breakdown, widenings: Vec::new(), envelope }
    }

    fn measure(&self, kind: Kind, summary: &Summary, has_broken_down: bool) -> f64 {
        let description = &self.campaign.description;
        let of_limits = |output: usize, figure: fn(&OutputScore) -> Option<f64>| {
            let score = summary.outputs.iter().find(|score| score.name == description.outputs[output].name);
            score.and_then(figure).unwrap_or(0.0)
        };
        match kind {
            Kind::Breakdowns => has_broken_down.into(),
            Kind::InputViolations => summary.input_violations as f64,
            Kind::RmsError(i) => self.responses[i].rms_error(),
            Kind::PeakError(i) => self.responses[i].largest_error,
            Kind::FinalError(i) => self.responses[i].last_error,
            Kind::Overshoot(i) => self.responses[i].overshoot,
            Kind::OvershootPercent(i) => self.responses[i].overshoot_percent,
            Kind::SettlingTime(i) => tidy(self.responses[i].settling() * description.period),
            Kind::CrossingDepth(i) => of_limits(i, |score| score.worst_excess),
            Kind::CrossingTime(i) => tidy(of_limits(i, |score| score.seconds_past_limit)),
            Kind::Fallbacks => summary.fallbacks as f64,
            Kind::Trips => summary.trips as f64,
            Kind::Iterations => self.most_iterations.into(),
            Kind::StepTime => self.longest.as_secs_f64(),
        }
    }
}

/// Without the rounding of a sum of periods, so that three of 0.1 s meet a limit of 0.3 s.
fn tidy(seconds: f64) -> f64 {
    format!("{seconds:.8e}").parse().unwrap_or(seconds)
}
