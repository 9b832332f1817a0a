//! Looks back at the step that has just been taken. Nothing here changes what a later step does.

use super::Controller;
use crate::insight::{ActiveLimit, Insight, Limited, Predicted};
use crate::outlook::{Moment, Outlook};
use crate::planner::PlanRequest;
use crate::range::Interval;
use crate::sizes::Sizes;
use crate::{Report, Row, Sample, Source};

/// A value within this share of its signal's size counts as at the limit. It is ten times the solver's usual tolerance.
const AT_LIMIT: f64 = 1e-5;
/// The least size, as a share of the limits' span.
const LEAST_SIZE: f64 = 1e-4;

impl Controller {
    /// Of the last step, whose sample and report these are, and which followed `last_input`. A step that fell back has
    /// only an estimate, and one that was refused has nothing. For the other fbrs crates.
    #[doc(hidden)]
    pub fn insight(&self, sample: &Sample<'_>, report: &Report, last_input: &[f64]) -> Insight {
        let mut insight = Insight::default();
        if report.error.is_some() {
            return insight;
        }
        let design = &self.design;
        let request = PlanRequest { design, tuned: &self.tuned, sample, last_input: &self.input };
        insight.estimate = self.planner.estimate(&request);
        if matches!(report.source, Source::Optimum | Source::Iterate) {
            let predicted = self.planner.predict(&request, &self.plan.inputs);
            let seconds = |moment: Moment| (design.delay + moment.periods) as f64 * design.period;
            insight.seconds = Moment::all(design).map(seconds).collect();
            insight.inputs.clone_from(&self.plan.inputs);
            insight.active = active_limits(request.outlook(), last_input, &insight.inputs, &predicted);
            insight.states = predicted.states;
            insight.outputs = predicted.outputs;
        }
        if design.has_hidden_states() {
            insight.states.clear();
            insight.estimate.state.clear();
            insight.estimate.state_disturbance.clear();
        }
        insight
    }
}

/// What tells how large a signal is.
#[derive(Clone, Copy)]
struct Scale {
    span: f64,
    at_operating_point: f64,
}

impl Scale {
    /// The span of a lone limit is its distance from zero, which says nothing of a signal such as an absolute pressure.
    fn tolerance(self, limit: f64) -> f64 {
        AT_LIMIT * (limit - self.at_operating_point).abs().clamp(LEAST_SIZE * self.span, self.span)
    }
}

/// A limited signal at one moment.
struct Reading {
    value: f64,
    limits: Interval,
}

fn active_limits(
    outlook: Outlook<'_>,
    last_input: &[f64],
    inputs: &[f64],
    predicted: &Predicted,
) -> Vec<ActiveLimit> {
    let Outlook { design, tuned, .. } = outlook;
    let Sizes { nx, nu, ny, .. } = design.sizes();
    let input = |k: usize| &inputs[k.min(design.horizon - 1) * nu..][..nu];
    let outputs = predicted.linearised_outputs.as_ref().unwrap_or(&predicted.outputs);
    let point = &design.operating_point;
    let mut search = Search { moments: Moment::all(design).collect(), active: Vec::new() };

    for i in 0..nu {
        let scale = Scale { span: tuned.input.working_span(i), at_operating_point: point.input[i] };
        search.along(Limited::Input, i, scale, |moment| {
            let limits = outlook.input_limits(i, moment);
            (moment.k < design.horizon).then(|| Reading { value: input(moment.k)[i], limits })
        });
        let scale = Scale { span: tuned.moves.working_span(i), at_operating_point: 0.0 };
        search.along(Limited::Move, i, scale, |Moment { k, .. }| {
            let before = k.checked_sub(1).map_or(last_input, input);
            let value = input(k)[i] - before[i];
            (k < design.horizon).then(|| Reading { value, limits: tuned.moves.interval(i) })
        });
    }
    for i in 0..ny {
        let scale = Scale { span: tuned.output_span(i), at_operating_point: point.output[i] };
        search.along(Limited::Output, i, scale, |moment| {
            design.stage_of_output(i, moment.k)?;
            let limits = outlook.output_limits(i, moment);
            let value = outputs[moment.k * ny + i];
            design.can_be_moved(i, moment.periods).then_some(Reading { value, limits })
        });
    }
    for (i, row) in design.rows.iter().enumerate() {
        let at_operating_point = row_value(row, &point.state, &point.input);
        search.along(
            Limited::Row,
            i,
            Scale { span: tuned.rows.working_span(i), at_operating_point },
            |moment| {
                design.stage_of_row(i, moment.k)?;
                let value = row_value(row, &predicted.states[moment.k * nx..], input(moment.k));
                Some(Reading { value, limits: outlook.signal_limits(ny + i, moment) })
            },
        );
    }
    search.active
}

fn row_value(row: &Row, state: &[f64], input: &[f64]) -> f64 {
    let terms = row.state.iter().zip(state).chain(row.input.iter().zip(input));
    terms.map(|(factor, value)| factor * value).sum()
}

struct Search {
    moments: Vec<Moment>,
    active: Vec<ActiveLimit>,
}

impl Search {
    /// Follows one signal over the horizon. `read` gives nothing where it is not limited.
    fn along(
        &mut self,
        limited: Limited,
        index: usize,
        scale: Scale,
        read: impl Fn(Moment) -> Option<Reading>,
    ) {
        for is_upper in [false, true] {
            let mut side = ActiveLimit { limited, index, is_upper, stages: Vec::new(), crossing: 0.0 };
            for &moment in &self.moments {
                let Some(Reading { value, limits }) = read(moment) else { continue };
                let beyond = if is_upper { value - limits.max } else { limits.min - value };
                let tolerance = scale.tolerance(if is_upper { limits.max } else { limits.min });
                if beyond >= -tolerance {
                    side.stages.push(moment.k);
                }
                if beyond > tolerance {
                    side.crossing = side.crossing.max(beyond);
                }
            }
            if !side.stages.is_empty() {
                self.active.push(side);
            }
        }
    }
}
