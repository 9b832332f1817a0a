//! The charts of how long the steps took. Times of steps are in microseconds.

use super::axis::Scale;
use super::chart::Chart;
use super::envelope::Envelope;
use super::series::{AMBER, BLUE, GREEN, Point, RED, SKY, Series};
use crate::latency::{Latency, microseconds};
use crate::scorecard::Scorecard;
use crate::summary::Summary;
use fbrs_client::{Source, Step};
use std::time::Duration;

/// Each point of a distribution's tail stands for this share of the steps of the point before it, which
/// gives about 32 points to a decade.
const TAIL_RATIO: f64 = 0.93;

#[derive(Default)]
pub(super) struct TimingHistory {
    solve: Envelope,
    turnaround: Envelope,
    round_trip: Envelope,
    missed: Envelope,
    /// The steps that were on time, but not with the optimum.
    fallbacks: Envelope,
    /// The plant's time at the first step and at the last.
    start: Option<f64>,
    end: f64,
}

/// A time of zero is one that is not known.
fn known(time: Duration) -> f64 {
    if time.is_zero() { f64::NAN } else { microseconds(time) }
}

impl TimingHistory {
    pub fn add(&mut self, time: f64, step: &Step) {
        let turnaround = known(step.turnaround);
        let round_trip = known(step.round_trip);
        self.solve.add(time, known(step.solve));
        self.turnaround.add(time, turnaround);
        self.round_trip.add(time, round_trip);
        self.missed.add_if(step.late, time, round_trip.max(turnaround));
        self.fallbacks.add_if(!step.late && step.source != Source::Optimum, time, turnaround);
        self.start.get_or_insert(time);
        self.end = time;
    }

    pub fn chart(&self, budget_us: Option<f64>) -> Chart {
        // The longest span first, so that the shorter ones are drawn over it.
        let mut series = vec![
            Series::line("round trip", SKY, self.round_trip.points()),
            Series::line("turnaround", BLUE, self.turnaround.points()),
            Series::line("solve", GREEN, self.solve.points()),
        ];
        if let Some(budget) = budget_us {
            let start = Point { x: self.start.unwrap_or_default(), y: budget };
            let end = Point { x: self.end, y: budget };
            series.push(Series::limit("deadline", vec![start, end]));
        }
        series.push(Series::dots("fallback", AMBER, self.fallbacks.peaks()));
        series.push(Series::dots("missed", RED, self.missed.peaks()));
        Chart { wide: true, ..Chart::over_time("Time per step", "time (µs)", Scale::LogY, series) }
    }
}

/// Times against the percentage of steps that took at least as long, down to a single step.
fn tail(latency: &Latency) -> Vec<Point> {
    let count = latency.count() as f64;
    let shares = (0..).map(|k| TAIL_RATIO.powi(k)).take_while(|share| share * count >= 1.0);
    // Half a step more, to land on the quickest of that share and not on the step before it.
    shares
        .map(|share| Point { x: latency.quantile_us(1.0 - share + 0.5 / count), y: 100.0 * share })
        .collect()
}

pub(super) fn distribution(summary: &Summary, score: &Scorecard) -> Chart {
    let mut series = vec![
        Series::line("solve", GREEN, tail(&score.solve)),
        Series::line("turnaround", BLUE, tail(&score.turnaround)),
        Series::line("round trip", SKY, tail(&score.round_trip)),
    ];
    if let Some(budget) = summary.budget_us {
        let one_step = Point { x: budget, y: 100.0 / summary.steps.max(1) as f64 };
        let all_steps = Point { x: budget, y: 100.0 };
        series.push(Series::limit("deadline", vec![one_step, all_steps]));
    }
    Chart {
        title: "Latency distribution".into(),
        x_label: "time (µs)".into(),
        y_label: "steps at least this slow (%)".into(),
        scale: Scale::LogLog,
        wide: true,
        series,
    }
}
