//! A run as one self-contained page.

mod axis;
mod chart;
mod envelope;
mod layout;
mod series;
mod signal;
mod text;
mod timing;
mod verdict;

pub use axis::Scale;
pub use chart::Chart;
pub use layout::{card, page, section, verdict};
pub use series::{AMBER, BLACK, BLUE, GREEN, PURPLE, Point, RED, SKY, Series};
pub use text::{escape, quantity, short, with_unit};

use crate::limits::Range;
use crate::row::Row;
use crate::scorecard::Scorecard;
use crate::summary::Summary;
use envelope::Envelope;
use fbrs_client::Description;
use signal::SignalHistory;
use timing::TimingHistory;

/// The most signals of one kind that are drawn.
pub const MOST_CHARTS: usize = 24;

/// Gathers a run in constant memory.
pub struct Report {
    outputs: Vec<SignalHistory>,
    inputs: Vec<SignalHistory>,
    timing: TimingHistory,
    iterations: Envelope,
    residual: Envelope,
}

impl Report {
    /// An empty report.
    pub fn new(description: &Description) -> Self {
        Self {
            outputs: description.outputs.iter().take(MOST_CHARTS).map(SignalHistory::new).collect(),
            inputs: description.inputs.iter().take(MOST_CHARTS).map(SignalHistory::new).collect(),
            timing: TimingHistory::default(),
            iterations: Envelope::default(),
            residual: Envelope::default(),
        }
    }

    /// Adds a step, with the limits that held in it.
    pub fn add(&mut self, row: &Row, description: &Description) {
        let time = row.time;
        let step = &row.step;
        for (i, history) in self.outputs.iter_mut().enumerate() {
            let reference = row.tracked_reference(i, description);
            history.add(time, row.outputs[i], reference, Range::of(&description.output_limits, i));
        }
        for (i, history) in self.inputs.iter_mut().enumerate() {
            history.add(time, step.input[i], None, Range::of(&description.input_limits, i));
        }
        self.timing.add(time, step);
        let was_solved_for = step.iterations > 0;
        self.iterations.add_if(was_solved_for, time, step.iterations.into());
        self.residual.add_if(was_solved_for, time, step.residual);
    }

    /// The page, with these [`card`]s before its own.
    pub fn html(&self, first_cards: &str, summary: &Summary, score: &Scorecard) -> String {
        let body = [
            verdict::html(first_cards, summary),
            section("Outputs", self.outputs.iter().map(SignalHistory::chart)),
            section("Inputs", self.inputs.iter().map(SignalHistory::chart)),
            section("Timing", [self.timing.chart(summary.budget_us), timing::distribution(summary, score)]),
            section("Solver", self.solver_charts()),
        ];
        let footer = format!(
            "Solve is the QP alone, turnaround runs from arrival at the server to the reply, and round trip is what the \
             rig saw. A long run is drawn by the lowest and highest value in each interval, so no spike is lost. Limits \
             far from the data are not drawn, nor signals beyond the first {MOST_CHARTS} of a kind."
        );
        page(&summary.controller, "closed-loop report", &body.concat(), &footer)
    }

    fn solver_charts(&self) -> [Chart; 2] {
        let iterations = Series::line("iterations", BLUE, self.iterations.points());
        let residual = Series::line("residual", BLUE, self.residual.points());
        [
            Chart::over_time("Iterations", "Newton steps", Scale::Linear, vec![iterations]),
            Chart::over_time("Residual", "residual", Scale::LogY, vec![residual]),
        ]
    }
}
