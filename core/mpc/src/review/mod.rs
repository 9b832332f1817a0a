//! A review of a design that is valid, for what will disappoint in closed loop. Each warning ends with a remedy.
//!
//! All of it rests on the model at the operating point. The thresholds are choices, wide enough that a sound design
//! never meets them.

mod closed_loop;
mod horizon;
mod reach;
mod responses;
mod scaling;

use crate::model::Prediction;
use crate::tuning::Tuned;
use crate::{Controller, Design};
use responses::Responses;

/// A state that moves by less than this share of its size in a period is at rest.
const AT_REST: f64 = 1e-6;

/// A reference and a disturbance that last. For the other fbrs crates.
#[doc(hidden)]
#[derive(Clone, Debug, PartialEq)]
pub struct Duty {
    pub reference: Vec<f64>,
    pub disturbance: Vec<f64>,
}

#[derive(Clone, Copy)]
struct Subject<'a> {
    design: &'a Design,
    tuned: &'a Tuned,
    nominal: &'a Prediction,
}

impl Controller {
    /// The warnings about its design. `duties` are what it will be asked, where that is known. For the other fbrs crates.
    #[doc(hidden)]
    pub fn review(&self, duties: &[Duty]) -> Vec<String> {
        let Some(nominal) = self.nominal() else { return Vec::new() };
        let subject = Subject { design: self.design(), tuned: self.tuned(), nominal };
        if !subject.is_at_rest() {
            return Vec::new();
        }
        let responses = Responses::new(subject);
        let mut warnings = Vec::new();
        warnings.extend(horizon::dead_time(subject, &responses));
        warnings.extend(horizon::inverse_response(subject, &responses));
        warnings.extend(scaling::unheeded_output(subject, &responses));
        warnings.extend(scaling::idle_input(subject, &responses));
        let instability = closed_loop::instability(subject);
        let is_stable = instability.is_none();
        warnings.extend(instability);

        // A linearisation says little of where a nonlinear plant comes to rest.
        if nominal.linear {
            let out_of_reach = duties.iter().find_map(|duty| reach::out_of_reach(subject, duty));
            warnings.extend(out_of_reach);
            if is_stable {
                warnings.extend(closed_loop::offset(subject, duties));
            }
        }
        warnings
    }
}

impl Subject<'_> {
    /// A linear model always is, at its operating point. Equations need not be.
    fn is_at_rest(self) -> bool {
        let point = &self.design.operating_point;
        let arguments = [&point.state[..], &point.input, &point.disturbance, &[1.0]].concat();
        let period = &self.nominal.period;
        let is_still = |(i, x): (usize, &f64)| {
            let next: f64 = arguments.iter().enumerate().map(|(j, argument)| period[(i, j)] * argument).sum();
            (next - x).abs() <= AT_REST * (1.0 + x.abs())
        };
        self.nominal.linear || point.state.iter().enumerate().all(is_still)
    }

    /// The periods that the stages cover.
    fn horizon(self) -> usize {
        self.design.preview_periods() - self.design.delay
    }

    fn weight(self, output: usize) -> f64 {
        self.tuned.output_weight.get((output, output)).copied().unwrap_or(0.0)
    }

    fn input_name(&self, input: usize) -> &str {
        &self.design.signals.inputs[input].name
    }

    fn output_name(&self, output: usize) -> &str {
        &self.design.signals.outputs[output].name
    }
}

/// To four digits.
fn rounded(value: f64) -> f64 {
    format!("{value:.3e}").parse().unwrap_or(value)
}
