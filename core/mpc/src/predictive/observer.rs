//! What is known of the plant: its state now, and its state when the next input starts to act.

use crate::delay::DelayLine;
use crate::estimator::Filter;
use crate::model::{Past, Prediction, Transition, Unmeasured, propagate};
use crate::series::ahead;
use crate::{Design, Error, Sample};
use fbrs_kernels::Vector;

pub(super) struct Observer {
    /// Without one, the measurement is the state and `undisturbed` stands in for its estimate.
    pub filter: Option<Filter>,
    undisturbed: Unmeasured,
    delay_line: DelayLine,
    /// What has left that line: until now, and until the next input starts to act.
    past: Past,
    pub past_after_delay: Past,
    /// The input that acts as a sample is taken.
    pub acting: Vec<f64>,
    /// Until the first sample that has a measurement.
    is_starting: bool,
    /// The measured disturbance at the last sample.
    pub disturbance: Vec<f64>,
    /// The transition at the last sample, and whether a newer one has come. That holds only from the next sample on.
    sampled_period: Transition,
    superseded: bool,
    /// x and u, as the prediction runs through the delay.
    state_input: Vec<f64>,
    next: Vector,
}

impl Observer {
    pub fn new(design: &Design, nominal: &Prediction) -> Result<Self, Error> {
        let sizes = design.sizes();
        let filter = match &design.estimator {
            Some(settings) => Some(Filter::new(design, settings, nominal)?),
            None => None,
        };
        Ok(Self {
            filter,
            undisturbed: Unmeasured::zeros(sizes),
            delay_line: DelayLine::new(&design.operating_point.input, design.delay),
            is_starting: false,
            past: nominal.past_at_rest(design),
            past_after_delay: nominal.past_at_rest(design),
            acting: design.operating_point.input.clone(),
            disturbance: design.operating_point.disturbance.clone(),
            sampled_period: nominal.period.clone(),
            superseded: false,
            state_input: vec![0.0; sizes.nx + sizes.nu],
            next: Vector::zeros(sizes.nx),
        })
    }

    pub fn begin(&mut self, applied: &[f64]) {
        self.delay_line.fill(applied);
        self.past.fill(applied, &[]);
        self.is_starting = true;
        self.acting.copy_from_slice(applied);
    }

    #[inline]
    pub fn advance(&mut self, prediction: &Prediction, applied: &[f64]) {
        self.delay_line.shift(applied, &mut self.acting);
        if let Some(filter) = &mut self.filter {
            let period = if self.superseded { &self.sampled_period } else { &prediction.period };
            filter.predict(period, &mut self.past, &self.acting, &self.disturbance);
        }
        self.delay_line.peek(0, &mut self.acting);
    }

    #[inline]
    pub fn arrive(&mut self) {
        self.superseded = false;
    }

    #[inline]
    pub fn observe(&mut self, prediction: &Prediction, sample: &Sample<'_>) {
        let nd = self.disturbance.len();
        self.disturbance.copy_from_slice(&sample.disturbance[..nd]);
        if let Some(filter) = &mut self.filter {
            if self.is_starting && filter.start_at_rest(sample, &self.acting, &self.disturbance) {
                self.past.fill(&self.acting, &self.disturbance);
            }
            self.is_starting &= sample.missing.len() == sample.measurement.len();
            filter.correct(&prediction.outputs[0], sample, &self.acting, &self.disturbance);
        }
    }

    /// Keeps the transition that is about to be replaced, for the periods up to the next sample.
    pub fn keep_until_next_sample(&mut self, period: &Transition) {
        if !self.superseded {
            self.sampled_period.copy_from(period);
            self.superseded = true;
        }
    }

    /// The state at the last sample, which this is.
    #[inline]
    pub fn state<'a>(&'a self, sample: &Sample<'a>) -> &'a [f64] {
        self.filter.as_ref().map_or(sample.measurement, Filter::state)
    }

    #[inline]
    pub fn unmeasured(&self) -> &Unmeasured {
        self.filter.as_ref().map_or(&self.undisturbed, |filter| &filter.unmeasured)
    }

    /// Runs the model through the inputs in the delay line, for [`Observer::state_after_delay`].
    #[inline]
    pub fn predict_through_delay(&mut self, design: &Design, period: &Transition, sample: &Sample<'_>) {
        let nx = self.next.len();
        let state = self.filter.as_ref().map_or(sample.measurement, Filter::state);
        let unmeasured = self.filter.as_ref().map_or(&self.undisturbed, |filter| &filter.unmeasured);
        self.state_input[..nx].copy_from_slice(state);
        self.past_after_delay.copy_from(&self.past);
        for k in 0..design.delay {
            self.delay_line.peek(k, &mut self.state_input[nx..]);
            let d = ahead(sample.disturbance, self.disturbance.len(), k);
            propagate(period, &self.state_input, d, &unmeasured.state, &mut self.next);
            self.past_after_delay.pass(&self.state_input[nx..], d, &mut self.next);
            self.state_input[..nx].copy_from_slice(&self.next);
        }
    }

    #[inline]
    pub fn state_after_delay(&self) -> &[f64] {
        &self.state_input[..self.next.len()]
    }

    /// Adds the estimated disturbance to the model's outputs.
    pub fn correct_outputs(&self, outputs: &mut [f64]) {
        if let Some(filter) = &self.filter {
            for (y, disturbance) in outputs.iter_mut().zip(&*filter.unmeasured.output) {
                *y += disturbance;
            }
        }
    }

    pub fn save(&self, memory: &mut Vec<f64>) {
        self.delay_line.save(memory);
        self.past.save(memory);
        if let Some(filter) = &self.filter {
            memory.extend_from_slice(&self.disturbance);
            memory.extend_from_slice(&filter.estimate);
        }
    }

    pub fn saved_len(&self) -> usize {
        let estimated =
            self.filter.as_ref().map_or(0, |filter| self.disturbance.len() + filter.estimate.len());
        self.delay_line.saved_len() + self.past.saved_len() + estimated
    }

    pub fn covariance_len(&self) -> usize {
        self.filter.as_ref().map_or(0, |filter| filter.estimate.len().pow(2))
    }

    pub fn restore(&mut self, memory: &[f64], covariance: &[f64]) {
        self.superseded = false;
        self.is_starting = false;
        let rest = self.past.restore(self.delay_line.restore(memory));
        if let Some(filter) = &mut self.filter {
            let (disturbance, estimate) = rest.split_at(self.disturbance.len());
            self.disturbance.copy_from_slice(disturbance);
            filter.restore(estimate, covariance);
        }
    }
}
