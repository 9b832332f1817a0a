//! Waiting for an event, however slow the machine is.

use std::time::{Duration, Instant};

/// Long enough that only a fault, and no slow machine, can use it up.
pub const AMPLE: Duration = Duration::from_secs(30);
const POLL: Duration = Duration::from_millis(10);

#[track_caller]
pub fn eventually(what: &str, mut holds: impl FnMut() -> bool) {
    let started = Instant::now();
    while !holds() {
        assert!(started.elapsed() < AMPLE, "never: {what}");
        std::thread::sleep(POLL);
    }
}
