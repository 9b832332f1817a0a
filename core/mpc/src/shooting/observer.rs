//! What is known of the plant: its state now, and its state when the next input starts to act.

use super::domain::Present;
use super::integration::Integration;
use crate::checks::HUGE;
use crate::delay::DelayLine;
use crate::estimator::Filter;
use crate::series::ahead;
use crate::{Design, Error, Sample};
use fbrs_equations::{Equations, Integrator, Order, Outputs, Span};

pub(super) struct Observer {
    /// Without one, the measurement is the state.
    pub estimation: Option<Estimation>,
    delay_line: DelayLine,
    /// Over one period. A controller with neither an estimator nor a delay has no use for it.
    stepper: Option<Stepper>,
    period: f64,
    /// The present step, and the measured disturbance at the last sample.
    step: u64,
    disturbance: Vec<f64>,
    /// The input that acted in the last period, and the one that acts in some other.
    pub acted: Vec<f64>,
    acting: Vec<f64>,
    pub state_after_delay: Vec<f64>,
}

pub(super) struct Estimation {
    pub filter: Filter,
    outputs: Outputs,
}

/// An integrator that does not repeat its last run, so that the run can be made before it is needed.
struct Stepper {
    integrator: Integrator,
    /// The variables and the time of the last run. Empty if there is none.
    point: Vec<f64>,
}

impl Stepper {
    /// Says whether the result is finite.
    fn run(&mut self, parts: [&[f64]; 4], time: f64) -> bool {
        let point = || parts.into_iter().flatten().chain([&time]);
        if !point().eq(&self.point) {
            self.point.clear();
            self.point.extend(point());
            self.integrator.set_point(0, &parts, time);
            self.integrator.run();
        }
        self.integrator.results().values(0).all(f64::is_finite)
    }
}

impl Observer {
    /// The equations have the filter's disturbances after their own.
    pub fn new(
        design: &Design,
        equations: &Equations,
        integration: Integration,
        filter: Option<Filter>,
    ) -> Result<Self, Error> {
        let point = &design.operating_point;
        let mut stepper = None;
        if filter.is_some() || design.delay > 0 {
            let order = if filter.is_some() { Order::Slopes } else { Order::Values };
            let integrator = integration.of_period(design, equations, order, design.delay)?;
            stepper =
                Some(Stepper { integrator, point: Vec::with_capacity(equations.sizes().variables() + 1) });
        }
        let mut estimation = None;
        if let Some(filter) = filter {
            estimation = Some(Estimation { filter, outputs: Outputs::new(equations, Order::Slopes, 1)? });
        }
        Ok(Self {
            estimation,
            delay_line: DelayLine::new(&point.input, design.delay),
            stepper,
            period: design.period,
            step: 0,
            disturbance: point.disturbance.clone(),
            acted: point.input.clone(),
            acting: point.input.clone(),
            state_after_delay: point.state.clone(),
        })
    }

    pub fn set_parameters(&mut self, parameters: &[f64]) {
        if let Some(stepper) = &mut self.stepper {
            stepper.integrator.set_parameters(parameters);
            stepper.point.clear();
        }
        if let Some(estimation) = &mut self.estimation {
            estimation.outputs.set_parameters(parameters);
        }
    }

    pub fn set_span(&mut self, span: Span) {
        if let Some(stepper) = &mut self.stepper {
            stepper.integrator.set_span(0, span);
            stepper.point.clear();
        }
    }

    pub fn bytes(&self) -> usize {
        let stepper = self.stepper.as_ref().map_or(0, |stepper| stepper.integrator.bytes());
        stepper + self.estimation.as_ref().map_or(0, |estimation| estimation.outputs.bytes())
    }

    pub fn begin(&mut self, applied: &[f64]) {
        self.delay_line.fill(applied);
        self.acted.copy_from_slice(applied);
    }

    pub fn advance(&mut self, applied: &[f64]) {
        self.delay_line.shift(applied, &mut self.acted);
        let time = self.step as f64 * self.period;
        self.step = self.step.saturating_add(1);
        let (Some(Estimation { filter, outputs }), Some(stepper)) = (&mut self.estimation, &mut self.stepper)
        else {
            return;
        };
        let mut run = |filter: &Filter| {
            stepper.run([filter.state(), &self.acted, &self.disturbance, filter.disturbances()], time)
        };
        // A wild measurement can take the estimate where the model does not hold.
        let is_finite = run(filter) || (filter.undo_correction() && run(filter));
        // Where the outputs are finite, the measurements can still lead it. Elsewhere the filter starts afresh.
        if !is_finite && outputs.results().values(0).all(f64::is_finite) {
            filter.predict_no_change();
        } else {
            filter.predict_along(stepper.integrator.results(), self.acted.len() + self.disturbance.len());
        }
    }

    /// Does the work of the next `advance` now, for the input that it is expected to have.
    pub fn anticipate(&mut self, design: &Design, applied: &[f64]) {
        let (Some(Estimation { filter, .. }), Some(stepper)) = (&self.estimation, &mut self.stepper) else {
            return;
        };
        self.acting.copy_from_slice(applied);
        if design.delay > 0 {
            self.delay_line.peek(0, &mut self.acting);
        }
        let time = self.step as f64 * self.period;
        stepper.run([filter.state(), &self.acting, &self.disturbance, filter.disturbances()], time);
    }

    pub fn observe(&mut self, sample: &Sample<'_>) {
        self.step = sample.step;
        let nd = self.disturbance.len();
        self.disturbance.copy_from_slice(&sample.disturbance[..nd]);
        if let Some(Estimation { filter, outputs }) = &mut self.estimation {
            // With a delay, the input that acts from now on is known.
            self.acting.copy_from_slice(&self.acted);
            self.delay_line.peek(0, &mut self.acting);
            let point = [filter.state(), &self.acting, &self.disturbance, filter.disturbances()];
            outputs.set_point(0, &point, sample.step as f64 * self.period);
            outputs.run();
            filter.correct_along(outputs.results(), self.acted.len() + nd, sample);
        }
    }

    /// The state at the last sample, which this is.
    pub fn state<'a>(&'a self, sample: &Sample<'a>) -> &'a [f64] {
        self.estimation.as_ref().map_or(sample.measurement, |estimation| estimation.filter.state())
    }

    /// After `observe`.
    pub fn present<'a>(&'a self, sample: &Sample<'a>, input: &'a [f64]) -> Present<'a> {
        Present {
            point: [self.state(sample), input, &self.disturbance, self.estimated_disturbances()],
            time: sample.step as f64 * self.period,
            predicted: self.estimation.as_ref().map(|estimation| estimation.filter.before_correction()),
        }
    }

    /// What acts from the last sample on, if `sent` was its answer.
    pub fn acting_input(&self, sent: &[f64]) -> Vec<f64> {
        let mut acting = sent.to_vec();
        self.delay_line.peek(0, &mut acting);
        acting
    }

    /// Those that nothing measures.
    pub fn estimated_disturbances(&self) -> &[f64] {
        self.estimation.as_ref().map_or(&[], |estimation| estimation.filter.disturbances())
    }

    /// Runs the model through the inputs in the delay line.
    pub fn predict_through_delay(&mut self, design: &Design, sample: &Sample<'_>) {
        let filter = self.estimation.as_ref().map(|estimation| &estimation.filter);
        self.state_after_delay.copy_from_slice(filter.map_or(sample.measurement, Filter::state));
        let Some(stepper) = &mut self.stepper else { return };
        for k in 0..design.delay {
            self.delay_line.peek(k, &mut self.acting);
            let measured = ahead(sample.disturbance, self.disturbance.len(), k);
            let parts = [
                &self.state_after_delay[..],
                &self.acting,
                measured,
                filter.map_or(&[], Filter::disturbances),
            ];
            stepper.run(parts, (sample.step as f64 + k as f64) * self.period);
            stepper.integrator.results().copy_values(0, &mut self.state_after_delay);
        }
    }

    pub fn save(&self, memory: &mut Vec<f64>) {
        self.delay_line.save(memory);
        if let Some(estimation) = &self.estimation {
            memory.push((self.step as f64).min(HUGE / 2.0));
            memory.extend_from_slice(&self.disturbance);
            memory.extend_from_slice(&estimation.filter.estimate);
        }
    }

    pub fn saved_len(&self) -> usize {
        let estimated =
            |estimation: &Estimation| 1 + self.disturbance.len() + estimation.filter.estimate.len();
        self.delay_line.saved_len() + self.estimation.as_ref().map_or(0, estimated)
    }

    pub fn covariance_len(&self) -> usize {
        self.estimation.as_ref().map_or(0, |estimation| estimation.filter.estimate.len().pow(2))
    }

    pub fn restore(&mut self, memory: &[f64], covariance: &[f64]) {
        let rest = self.delay_line.restore(memory);
        if let Some(estimation) = &mut self.estimation {
            self.step = rest[0] as u64;
            let (disturbance, estimate) = rest[1..].split_at(self.disturbance.len());
            self.disturbance.copy_from_slice(disturbance);
            estimation.filter.restore(estimate, covariance);
        }
    }
}
