//! Plays a recorded drive to a server, at the diesel's period.

use crate::drive::{Drive, Recorded};
use fbrs_client::{Controller, Loop, Options, Sample};
use fbrs_proto::v1::{self, run_request::Kind};
use std::ops::Range;
use std::time::{Duration, Instant};

pub const PERIOD: Duration = Duration::from_millis(8);

pub fn open(url: &str, controller: &str) -> Loop {
    Options::new([url]).open(Controller::named(controller)).unwrap()
}

/// Step `k`, for the client library.
pub fn sample(drive: &Drive, k: usize) -> Sample {
    let Recorded { state, demand, applied } = drive.at(k);
    Sample::new(state)
        .reference(&demand.reference)
        .input_reference(&demand.input_reference)
        .disturbance(&demand.disturbance)
        .applied(applied)
}

/// Step `k`, for a bare stream.
pub fn message(drive: &Drive, k: usize) -> Kind {
    let Recorded { state, demand, applied } = drive.at(k).clone();
    Kind::Sample(v1::Sample {
        step: k as u64,
        measurement: state,
        reference: demand.reference,
        input_reference: demand.input_reference,
        disturbance: demand.disturbance,
        applied,
        ..Default::default()
    })
}

/// Takes one step in each period, the first a period after `start`.
pub fn paced<T>(start: Instant, steps: Range<usize>, mut step: impl FnMut(usize) -> T) -> Vec<T> {
    let mut results = Vec::with_capacity(steps.len());
    let mut due = start;
    for k in steps {
        due += PERIOD;
        std::thread::sleep(due.saturating_duration_since(Instant::now()));
        results.push(step(k));
    }
    results
}
