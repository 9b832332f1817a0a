//! The datagrams that a rig sends.

use super::layout::Layout;
use super::numbers::{self, BYTES, FAREWELL, GREETING, MARK};
use fbrs_messages::v1;

/// The numbers of a full sample after its applied input.
const SAMPLE_SCALARS: usize = 8;

/// Why a datagram is none of this controller's.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[allow(missing_docs)]
pub enum Malformed {
    #[error("it has {found} bytes, expected {}, {} or {} (see `fbrs layout`)", expected[0], expected[1], expected[2])]
    Length { found: usize, expected: [usize; 3] },
    #[error("its {field} is {found:?}, expected a whole number from 0 on, as a little-endian double")]
    Count { field: &'static str, found: f64 },
    #[error("its rig was set up for other signals, limits or safety, and must open its loop again")]
    Signature,
}

/// What a rig tells of its own run. All is zero unless its samples are full.
#[derive(Clone, Copy, Default)]
pub struct Report {
    /// Tells this run from the rig's others.
    pub run: u64,
    /// Since the run began, so that a lost datagram loses no miss.
    pub missed: u64,
    /// In seconds, of the step before. Zero if that had no reply in time.
    pub round_trip: f64,
}

/// One period's datagram.
pub struct Sample {
    pub(super) message: v1::Sample,
    /// Only if it is full.
    pub(super) report: Option<Report>,
    /// Whether it has the description's signature, and so comes from a client and not from a block.
    pub(super) is_signed: bool,
}

/// A datagram from a rig.
pub enum Request {
    /// Asks for the controller's description.
    Greeting,
    #[allow(missing_docs)]
    Sample(Box<Sample>),
    /// Frees the port.
    Farewell(Report),
}

/// Whether a datagram asks for the controller's description.
pub fn is_greeting(bytes: &[u8]) -> bool {
    numbers::read(bytes).is_some_and(|numbers| numbers == [GREETING, MARK])
}

/// The answer to a greeting on a port that another rig holds.
pub fn busy() -> Vec<u8> {
    let mut bytes = Vec::new();
    numbers::append(&mut bytes, &[GREETING, MARK, 0.0]);
    bytes
}

fn count(field: &'static str, found: f64) -> Result<u64, Malformed> {
    numbers::count(found).ok_or(Malformed::Count { field, found })
}

fn report(run: f64, missed: f64, round_trip: f64) -> Result<Report, Malformed> {
    Ok(Report { run: count("run", run)?, missed: count("missed", missed)?, round_trip })
}

impl Request {
    /// A sample's signals are not checked here. The controller refuses a bad one, and answers with a fallback.
    pub fn read(layout: &Layout, bytes: &[u8]) -> Result<Self, Malformed> {
        let v1::Description { measurements, references, disturbances, inputs, .. } = &layout.controller;
        let bare = 1 + measurements.len() + references.len() + disturbances.len();
        let lengths = [bare, bare + inputs.len(), bare + inputs.len() + SAMPLE_SCALARS];
        let numbers = numbers::read(bytes).unwrap_or_default();
        let (step, rest) = match numbers[..] {
            [GREETING, MARK] => return Ok(Self::Greeting),
            [FAREWELL, MARK, run, missed, round_trip] => {
                return report(run, missed, round_trip).map(Self::Farewell);
            }
            [step, ref rest @ ..] if lengths.contains(&numbers.len()) => (count("step", step)?, rest),
            _ => return Err(Malformed::Length { found: bytes.len(), expected: lengths.map(|n| n * BYTES) }),
        };
        let (measurement, rest) = rest.split_at(measurements.len());
        let (reference, rest) = rest.split_at(references.len());
        let (disturbance, rest) = rest.split_at(disturbances.len());
        let (applied, rest) = rest.split_at(inputs.len().min(rest.len()));
        let message = v1::Sample {
            step,
            measurement: measurement.to_vec(),
            reference: reference.to_vec(),
            disturbance: disturbance.to_vec(),
            applied: applied.to_vec(),
            // Only a full reply has a plan.
            holds: rest.is_empty(),
            ..Default::default()
        };
        let mut sample = Box::new(Sample { message, report: None, is_signed: false });
        if let Some(rest) = rest.first_chunk() {
            sample.read_rest(layout, *rest)?;
        }
        Ok(Self::Sample(sample))
    }
}

impl Sample {
    /// Zero stands for "not given" in each of these, so that a block can fill in only some.
    fn read_rest(&mut self, layout: &Layout, rest: [f64; SAMPLE_SCALARS]) -> Result<(), Malformed> {
        let [tripped, reset, budget, sent, run, missed, round_trip, signature] = rest;
        if signature != 0.0 && signature != layout.signature {
            return Err(Malformed::Signature);
        }
        self.is_signed = signature != 0.0;
        // Any doubt falls on the side of the trip.
        self.message.tripped = tripped != 0.0;
        self.message.reset = reset == 1.0;
        self.message.budget_seconds = budget;
        self.message.sent_seconds = (sent != 0.0).then_some(sent);
        self.report = Some(report(run, missed, round_trip)?);
        Ok(())
    }
}
