//! One controller's datagrams: their sizes, and those that the server sends.

use super::numbers::{self, BYTES, GREETING, MARK};
use crate::message::{describe, next_input};
use crate::session::DEFAULT_PLAN_LENGTH;
use fbrs_messages::v1;
use fbrs_mpc::Controller;

/// What one Ethernet frame carries over IPv4 or IPv6. Small network stacks cannot join fragments.
const NUMBERS_IN_FRAME: usize = 1452 / BYTES;
/// The numbers of a full reply that belong to no input.
const REPLY_SCALARS: usize = 8;
/// The input itself, and its two limits.
const REPLY_VECTORS: usize = 3;

/// Where everything is in the datagrams of one controller.
pub struct Layout {
    pub(super) controller: v1::Description,
    /// In periods.
    pub(super) plan_length: usize,
    input_min: Vec<f64>,
    input_max: Vec<f64>,
    /// All that a client must know to fall back by itself.
    terms: Vec<u8>,
    /// Their checksum.
    pub(super) signature: f64,
}

/// A list that is empty stands for `absent` in each entry.
fn complete(given: &[f64], count: usize, absent: f64) -> Vec<f64> {
    if given.is_empty() { vec![absent; count] } else { given.to_vec() }
}

/// It is never zero.
fn checksum(bytes: &[u8]) -> f64 {
    f64::from(crc32fast::hash(bytes)) + 1.0
}

fn signals_checksum(controller: &v1::Description) -> f64 {
    let v1::Description { measurements, references, disturbances, inputs, .. } = controller;
    let mut text = String::new();
    for signal in [measurements, references, disturbances, inputs].into_iter().flatten() {
        text += &format!("{}\n{}\n", signal.name, signal.unit);
    }
    checksum(text.as_bytes())
}

impl Layout {
    /// That of a controller which has had no sample.
    pub fn of(controller: &Controller) -> Self {
        let initial_input = next_input(controller);
        let controller = describe(controller);
        let inputs = controller.inputs.len();
        let room = ((NUMBERS_IN_FRAME - REPLY_SCALARS) / inputs).saturating_sub(REPLY_VECTORS);
        let plan_length = room.min(DEFAULT_PLAN_LENGTH as usize);
        let tuning = controller.tuning.clone().unwrap_or_default();
        let safety = controller.safety.clone().unwrap_or_default();
        let input_min = complete(&tuning.input_min, inputs, f64::NEG_INFINITY);
        let input_max = complete(&tuning.input_max, inputs, f64::INFINITY);
        let mut list = vec![
            controller.period_seconds,
            signals_checksum(&controller),
            controller.measurements.len() as f64,
            controller.references.len() as f64,
            controller.disturbances.len() as f64,
            inputs as f64,
            plan_length as f64,
            f64::from(!safety.input.is_empty()),
            safety.after.map_or(-1.0, f64::from),
            f64::from(safety.latch),
        ];
        list.extend(initial_input);
        list.extend(&input_min);
        list.extend(&input_max);
        list.extend(complete(&tuning.move_min, inputs, f64::NEG_INFINITY));
        list.extend(complete(&tuning.move_max, inputs, f64::INFINITY));
        list.extend(complete(&safety.input, inputs, 0.0));
        let mut terms = Vec::new();
        numbers::append(&mut terms, &list);
        let signature = checksum(&terms);
        Self { controller, plan_length, input_min, input_max, terms, signature }
    }

    /// The controller.
    pub fn controller(&self) -> &v1::Description {
        &self.controller
    }

    /// A checksum of the signals' names and units, which the description has too.
    pub fn signals(&self) -> f64 {
        signals_checksum(&self.controller)
    }

    /// The answer to a greeting on a port that is free.
    pub fn description(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        numbers::append(&mut bytes, &[GREETING, MARK, self.signature]);
        bytes.extend(&self.terms);
        bytes
    }

    pub(super) fn write_bare(reply: &v1::Reply, bytes: &mut Vec<u8>) {
        numbers::append(bytes, &[reply.step as f64, reply.source.into()]);
        numbers::append(bytes, &reply.input);
    }

    /// What a full reply has after a bare one.
    pub(super) fn write_rest(&self, reply: &v1::Reply, run: u64, bytes: &mut Vec<u8>) {
        let status = [
            f64::from(reply.tripped),
            reply.faulty.len() as f64,
            reply.refusals.len() as f64,
            reply.turnaround_seconds,
            run as f64,
            (reply.planned() as usize).min(self.plan_length) as f64,
        ];
        numbers::append(bytes, &status);
        for (varying, constant) in [(&reply.input_min, &self.input_min), (&reply.input_max, &self.input_max)]
        {
            numbers::append(bytes, if varying.is_empty() { constant } else { varying });
        }
        numbers::append(bytes, &reply.plan[..self.plan_length * reply.input.len()]);
    }
}
