//! What goes wrong between a plant and its controller in one run.

/// A stretch of a run, in seconds. For the other fbrs crates.
#[derive(Clone, Copy, Debug, Default)]
#[allow(missing_docs)]
pub struct Spell {
    pub at: f64,
    pub length: f64,
}

/// The keys of `[scenario.vary]` with these names, as they were drawn. For the other fbrs crates.
#[derive(Clone, Debug, Default)]
#[allow(missing_docs)]
pub struct Upsets {
    pub lost_replies: f64,
    pub late_replies: f64,
    pub outage: Spell,
    pub freeze: Spell,
    pub frozen_sensor: usize,
    pub loss: Spell,
    pub lost_sensor: usize,
    /// For the leading measurements.
    pub offsets: Vec<f64>,
    pub offsets_at: f64,
    pub spikes: Vec<f64>,
    pub spikes_at: f64,
}

/// One number of [`Upsets`].
#[derive(Clone, Copy, Debug)]
pub(super) enum Part {
    LostReplies,
    LateReplies,
    Outage,
    OutageAt,
    Freeze,
    FreezeAt,
    FrozenSensor,
    Loss,
    LossAt,
    LostSensor,
    Offset(usize),
    OffsetsAt,
    Spike(usize),
    SpikesAt,
}

fn put(list: &mut Vec<f64>, index: usize, value: f64) {
    list.resize(list.len().max(index + 1), 0.0);
    list[index] = value;
}

impl Upsets {
    pub(super) fn set(&mut self, part: Part, value: f64) {
        match part {
            Part::LostReplies => self.lost_replies = value,
            Part::LateReplies => self.late_replies = value,
            Part::Outage => self.outage.length = value,
            Part::OutageAt => self.outage.at = value,
            Part::Freeze => self.freeze.length = value,
            Part::FreezeAt => self.freeze.at = value,
            Part::FrozenSensor => self.frozen_sensor = value as usize,
            Part::Loss => self.loss.length = value,
            Part::LossAt => self.loss.at = value,
            Part::LostSensor => self.lost_sensor = value as usize,
            Part::Offset(sensor) => put(&mut self.offsets, sensor, value),
            Part::OffsetsAt => self.offsets_at = value,
            Part::Spike(sensor) => put(&mut self.spikes, sensor, value),
            Part::SpikesAt => self.spikes_at = value,
        }
    }
}
