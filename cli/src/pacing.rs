//! How fast a simulation runs. All times are in seconds, and are chosen for a person who watches it.

/// A slow plant is sped up to finish in this time.
const RUN_TIME: f64 = 25.0;
/// It is sped up no further than to the diesel's period.
const SHORTEST_INTERVAL: f64 = 0.008;
/// A short run of a slow plant is sped up at least this far.
const LONGEST_INTERVAL: f64 = 0.25;
/// A step's budget lies between a nanosecond and an hour, whatever the speed.
const SHORTEST_BUDGET: f64 = 1e-9;
const LONGEST_BUDGET: f64 = 3600.0;
/// The least interval that a run in lockstep declares.
const LOCKSTEP_INTERVAL: f64 = 1.0;

/// The time between samples. `speed` is a multiple of real time, if the user gave one.
pub fn interval(period: f64, steps: u64, speed: Option<f64>) -> f64 {
    let interval = match speed {
        Some(speed) => period / speed,
        None => period.min((RUN_TIME / steps as f64).clamp(SHORTEST_INTERVAL, LONGEST_INTERVAL)),
    };
    interval.clamp(SHORTEST_BUDGET, LONGEST_BUDGET)
}

/// The interval that the server admits the loop by. `interval` is the real one, or none in lockstep.
///
/// A simulation that is hurried on purpose, or that waits for every reply, has no claim to more of the server.
pub fn declared_interval(period: f64, interval: Option<f64>) -> f64 {
    match interval {
        Some(interval) => interval.max(period.min(SHORTEST_INTERVAL)),
        None => period.max(LOCKSTEP_INTERVAL),
    }
}
