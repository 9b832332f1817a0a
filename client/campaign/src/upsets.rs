//! Does to the replies and the sensors what was drawn for a run.

use crate::draw::Key;
use fbrs_client::Delivery;
use fbrs_files::{Spell, Upsets};
use std::ops::Range;

/// A time this near a sample, in periods, has missed it only by rounding.
const ROUNDING: f64 = 1e-6;

pub(crate) struct Injector {
    upsets: Upsets,
    period: f64,
    key: Key,
    frozen_at: Option<f64>,
}

fn add_to(measurement: &mut [f64], errors: &[f64]) {
    for (value, error) in measurement.iter_mut().zip(errors) {
        *value += error;
    }
}

impl Injector {
    pub fn new(upsets: Upsets, period: f64, key: Key) -> Self {
        Self { upsets, period, key, frozen_at: None }
    }

    /// The first step at or after a time.
    fn step_at(&self, seconds: f64) -> u64 {
        (seconds / self.period - ROUNDING).ceil() as u64
    }

    fn steps_in(&self, spell: Spell) -> Range<u64> {
        self.step_at(spell.at)..self.step_at(spell.at + spell.length)
    }

    pub fn delivery(&self, step: u64) -> Delivery {
        let key = self.key.with(step);
        if self.steps_in(self.upsets.outage).contains(&step) {
            Delivery::NoServer
        } else if key.with(0).share() < self.upsets.lost_replies {
            Delivery::Lost
        } else if key.with(1).share() < self.upsets.late_replies {
            Delivery::Late
        } else {
            Delivery::OnTime
        }
    }

    pub fn spoil(&mut self, step: u64, measurement: &mut [f64]) {
        let upsets = &self.upsets;
        if step >= self.step_at(upsets.offsets_at) {
            add_to(measurement, &upsets.offsets);
        }
        if step == self.step_at(upsets.spikes_at) {
            add_to(measurement, &upsets.spikes);
        }
        if let Some(value) = measurement.get_mut(upsets.frozen_sensor) {
            let is_frozen = self.steps_in(upsets.freeze).contains(&step);
            match self.frozen_at {
                Some(last) if is_frozen => *value = last,
                // A measurement that was dropped is no value to repeat.
                _ if value.is_nan() => {}
                _ => self.frozen_at = Some(*value),
            }
        }
        if self.steps_in(upsets.loss).contains(&step)
            && let Some(value) = measurement.get_mut(upsets.lost_sensor)
        {
            *value = f64::NAN;
        }
    }
}
