//! A run as one self-contained page.

mod chart;
mod envelope;
mod verdict;

pub use chart::short;

use crate::summary::microseconds;
use crate::{Row, Scorecard, Summary};
use chart::{AMBER, BLUE, Chart, GREEN, Mark, RED, SKY, Scale, Series};
use envelope::Envelope;
use fbrs_client::{Description, Limits, Signal, Source};
use plotters::style::RGBColor;

/// The most signals of one kind that are drawn.
const MOST_CHARTS: usize = 24;

fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

/// One signal: its value, its reference, and its lower and upper limit.
struct Track {
    signal: Signal,
    envelopes: [Envelope; 4],
}

/// Gathers a run in constant memory.
pub struct Report {
    outputs: Vec<Track>,
    inputs: Vec<Track>,
    /// Solve, turnaround and round trip, then the steps that were missed and those that fell back.
    times: [Envelope; 5],
    iterations: Envelope,
    residual: Envelope,
    span: Option<(f64, f64)>,
}

fn line(label: &'static str, colour: RGBColor, envelope: &Envelope) -> Series {
    Series { label, colour, mark: Mark::Line, points: envelope.points() }
}

fn over_time(title: &str, y_label: &str, scale: Scale, series: Vec<Series>) -> Chart {
    Chart {
        title: title.to_owned(),
        x_label: "plant time (s)".into(),
        y_label: y_label.to_owned(),
        scale,
        wide: false,
        series,
    }
}

impl Track {
    fn add(&mut self, time: f64, [value, reference]: [f64; 2], limits: &Limits, i: usize) {
        self.envelopes
            .iter_mut()
            .zip([value, reference, limits.min[i], limits.max[i]])
            .for_each(|(envelope, value)| envelope.add(time, value));
    }

    fn html(&self) -> String {
        let ([value, reference, min, max], Signal { name, unit, .. }) = (&self.envelopes, &self.signal);
        let limit = |envelope| Series { mark: Mark::Limit, ..line("limit", RED, envelope) };
        let series =
            vec![line("reference", AMBER, reference), line("value", BLUE, value), limit(min), limit(max)];
        over_time(
            name,
            &if unit.is_empty() { name.clone() } else { format!("{name} ({unit})") },
            Scale::Linear,
            series,
        )
        .html()
    }
}

impl Report {
    /// An empty report.
    pub fn new(description: &Description) -> Self {
        let tracks = |signals: &[Signal]| {
            signals
                .iter()
                .take(MOST_CHARTS)
                .map(|signal| Track { signal: signal.clone(), envelopes: Default::default() })
                .collect()
        };
        let (outputs, inputs) = (tracks(&description.outputs), tracks(&description.inputs));
        Self {
            outputs,
            inputs,
            times: Default::default(),
            iterations: Envelope::default(),
            residual: Envelope::default(),
            span: None,
        }
    }

    /// Adds a step, with the limits that held in it.
    pub fn add(&mut self, Row { time, outputs, reference, step, .. }: &Row, description: &Description) {
        let known = |is: bool, value: f64| if is { value } else { f64::NAN };
        for (i, track) in self.outputs.iter_mut().enumerate() {
            let reference = reference.get(i).copied().filter(|_| description.is_tracked(i));
            track.add(*time, [outputs[i], reference.unwrap_or(f64::NAN)], &description.output_limits, i);
        }
        self.inputs
            .iter_mut()
            .enumerate()
            .for_each(|(i, track)| track.add(*time, [step.input[i], f64::NAN], &description.input_limits, i));
        let [solve, turnaround, round_trip] = [step.solve, step.turnaround, step.round_trip]
            .map(|time| known(!time.is_zero(), microseconds(time)));
        let marks = [
            known(step.late, round_trip.max(turnaround)),
            known(!step.late && step.source != Source::Optimum, turnaround),
        ];
        self.times
            .iter_mut()
            .zip([solve, turnaround, round_trip].into_iter().chain(marks))
            .for_each(|(envelope, value)| envelope.add(*time, value));
        self.iterations.add(*time, known(step.iterations > 0, step.iterations.into()));
        self.residual.add(*time, known(step.iterations > 0, step.residual));
        self.span = Some((self.span.map_or(*time, |span| span.0), *time));
    }

    fn timing(&self, summary: &Summary, score: &Scorecard) -> [Chart; 2] {
        let ([solve, turnaround, round_trip, missed, fallen], (start, end)) =
            (&self.times, self.span.unwrap_or_default());
        let deadline = |ends: &dyn Fn(f64) -> [(f64, f64); 2]| Series {
            label: "deadline",
            colour: RED,
            mark: Mark::Limit,
            points: summary.budget_us.into_iter().flat_map(ends).collect(),
        };
        let dots = |label, colour, envelope: &Envelope| Series {
            label,
            colour,
            mark: Mark::Dots,
            points: envelope.peaks(),
        };
        let kinds = [("solve", GREEN), ("turnaround", BLUE), ("round trip", SKY)];
        let mut history: Vec<_> = kinds
            .iter()
            .zip([solve, turnaround, round_trip])
            .rev()
            .map(|(&(label, colour), envelope)| line(label, colour, envelope))
            .collect();
        history.extend([
            deadline(&|budget| [(start, budget), (end, budget)]),
            dots("fallback", AMBER, fallen),
            dots("missed", RED, missed),
        ]);

        let tails = kinds.iter().zip(&score.times).map(|(&(label, colour), times)| {
            let (histogram, count) = (&times.nanoseconds, times.nanoseconds.len() as f64);
            let shares = (0..).map(|k| 0.93f64.powi(k)).take_while(|share| share * count >= 1.0);
            let points = shares
                .map(|share| {
                    (histogram.value_at_quantile(1.0 - share + 0.5 / count) as f64 / 1e3, 100.0 * share)
                })
                .collect();
            Series { label, colour, mark: Mark::Line, points }
        });
        let rarest = 100.0 / summary.steps.max(1) as f64;
        let series = tails.chain([deadline(&|budget| [(budget, rarest), (budget, 100.0)])]).collect();
        let (x_label, y_label) = ("time (µs)".into(), "steps at least this slow (%)".into());
        [
            Chart { wide: true, ..over_time("Time per step", "time (µs)", Scale::LogY, history) },
            Chart {
                title: "Latency distribution".into(),
                x_label,
                y_label,
                scale: Scale::LogLog,
                wide: true,
                series,
            },
        ]
    }

    /// The page.
    pub fn html(&self, summary: &Summary, score: &Scorecard) -> String {
        let section = |title: &str, figures: String| {
            if figures.is_empty() {
                figures
            } else {
                format!("<h2>{title}</h2>\n<section>\n{figures}</section>\n")
            }
        };
        let solver = [
            over_time(
                "Iterations",
                "Newton steps",
                Scale::Linear,
                vec![line("iterations", BLUE, &self.iterations)],
            ),
            over_time("Residual", "residual", Scale::LogY, vec![line("residual", BLUE, &self.residual)]),
        ];
        let body = [
            verdict::html(summary),
            section("Outputs", self.outputs.iter().map(Track::html).collect()),
            section("Inputs", self.inputs.iter().map(Track::html).collect()),
            section("Timing", self.timing(summary, score).map(Chart::html).concat()),
            section("Solver", solver.map(Chart::html).concat()),
        ];
        format!(
            include_str!("page.html"),
            title = escape(&summary.controller),
            style = include_str!("style.css"),
            body = body.concat(),
            most = MOST_CHARTS
        )
    }
}
