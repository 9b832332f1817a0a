//! The chart of one input or output.

use super::axis::Scale;
use super::chart::Chart;
use super::envelope::Envelope;
use super::series::{AMBER, BLUE, Series};
use super::text::with_unit;
use crate::limits::Range;
use fbrs_client::Signal;

pub(super) struct SignalHistory {
    signal: Signal,
    value: Envelope,
    reference: Envelope,
    min: Envelope,
    max: Envelope,
}

impl SignalHistory {
    pub fn new(signal: &Signal) -> Self {
        Self {
            signal: signal.clone(),
            value: Envelope::default(),
            reference: Envelope::default(),
            min: Envelope::default(),
            max: Envelope::default(),
        }
    }

    pub fn add(&mut self, time: f64, value: f64, reference: Option<f64>, limits: Range) {
        self.value.add(time, value);
        self.reference.add(time, reference.unwrap_or(f64::NAN));
        self.min.add(time, limits.min);
        self.max.add(time, limits.max);
    }

    pub fn chart(&self) -> Chart {
        let Signal { name, unit, .. } = &self.signal;
        let series = vec![
            Series::line("reference", AMBER, self.reference.points()),
            Series::line("value", BLUE, self.value.points()),
            Series::limit("limit", self.min.points()),
            Series::limit("limit", self.max.points()),
        ];
        Chart::over_time(name, &with_unit(name, unit), Scale::Linear, series)
    }
}
