//! The charts of all runs together, with the worst drawn over them.

use crate::campaign::Campaign;
use crate::envelope::{Drawn, Envelope};
use crate::record::Record;
use crate::tally::Tally;
use crate::trial;
use fbrs_client::{Limits, Signal};
use fbrs_rig::report::{AMBER, BLACK, Chart, GREEN, PURPLE, Point, SKY, Scale, Series, section, with_unit};
use std::ops::ControlFlow;

/// A failed run is drawn this many times the height of the passed runs beyond them, and no further.
const REACH: f64 = 1.5;

struct Painter<'a> {
    campaign: &'a Campaign,
    tally: &'a Tally,
    worst: Vec<Record>,
}

pub(super) fn sections(campaign: &Campaign, tally: &Tally) -> String {
    let mut worst = Vec::new();
    for record in tally.worst.iter().take(3) {
        if record.envelope.is_absent() {
            worst.extend(trial::run(campaign, record.run, &mut |_, _| ControlFlow::Continue(())));
        } else {
            worst.push(record.clone());
        }
    }
    let painter = Painter { campaign, tally, worst };
    let description = &campaign.description;
    let mut outputs = Vec::new();
    let mut errors = Vec::new();
    let mut inputs = Vec::new();
    for (place, &drawn) in campaign.grid.signals.iter().enumerate() {
        match drawn {
            Drawn::Output(i) => outputs.push(painter.chart(
                place,
                &description.outputs[i],
                &sides(&description.output_limits, i),
            )),
            Drawn::Error(i) => errors.push(painter.chart(place, &description.outputs[i], &[])),
            Drawn::Input(i) => inputs.push(painter.chart(
                place,
                &description.inputs[i],
                &sides(&description.input_limits, i),
            )),
        }
    }
    [section("Outputs", outputs), section("Outputs less their references", errors), section("Inputs", inputs)]
        .concat()
}

fn sides(limits: &Limits, signal: usize) -> Vec<f64> {
    [limits.min[signal], limits.max[signal]].into_iter().filter(|limit| limit.is_finite()).collect()
}

impl Painter<'_> {
    /// The lowest and the highest point of each interval.
    fn ranges(&self, envelope: &Envelope, place: usize) -> Vec<[Point; 2]> {
        let grid = &self.campaign.grid;
        let mut ranges = Vec::new();
        for interval in 0..grid.intervals {
            let x = grid.first_step_of(interval) as f64 * self.campaign.description.period;
            ranges.extend(envelope.range(grid, place, interval).map(|range| range.map(|y| Point { x, y })));
        }
        ranges
    }

    /// Along the top, and back along the bottom.
    fn outline(&self, envelope: &Envelope, place: usize) -> Vec<Point> {
        let ranges = self.ranges(envelope, place);
        ranges.iter().map(|&[_, high]| high).chain(ranges.iter().rev().map(|&[low, _]| low)).collect()
    }

    fn chart(&self, place: usize, signal: &Signal, limits: &[f64]) -> Chart {
        let passed = self.outline(&self.tally.passed_envelope, place);
        let lowest = passed.iter().map(|point| point.y).fold(f64::INFINITY, f64::min);
        let highest = passed.iter().map(|point| point.y).fold(f64::NEG_INFINITY, f64::max);
        let mut series = vec![
            Series::band("failed", AMBER, self.outline(&self.tally.failed_envelope, place)),
            Series::band("passed", SKY, passed),
        ];
        for (record, colour) in self.worst.iter().zip([BLACK, PURPLE, GREEN]) {
            let mut points = self.ranges(&record.envelope, place).concat();
            points.dedup();
            series.push(Series::line(&format!("run {}", record.run), colour, points));
        }
        if highest > lowest {
            let reach = REACH * (highest - lowest);
            for point in series.iter_mut().flat_map(|series| &mut series.points) {
                point.y = point.y.clamp(lowest - reach, highest + reach);
            }
        }
        let end = (self.campaign.steps - 1) as f64 * self.campaign.description.period;
        for &y in limits {
            series.push(Series::limit("limit", vec![Point { x: 0.0, y }, Point { x: end, y }]));
        }
        Chart::over_time(&signal.name, &with_unit(&signal.name, &signal.unit), Scale::Linear, series)
    }
}
