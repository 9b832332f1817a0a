//! A controller's safe input and sensor checks on the wire.

use fbrs_messages::v1;
use fbrs_mpc::Safety;

pub(crate) fn read(given: v1::Safety) -> Safety {
    let mut safety = Safety::default();
    safety.input = given.input;
    safety.after = given.after;
    safety.latch = given.latch;
    safety.measurement_min = given.measurement_min;
    safety.measurement_max = given.measurement_max;
    safety.largest_jump = given.largest_jump;
    safety.longest_freeze = given.longest_freeze;
    safety.longest_missing = given.longest_missing;
    safety
}

/// `None` if it asks for nothing.
pub(crate) fn write(safety: Safety) -> Option<v1::Safety> {
    if safety == Safety::default() {
        return None;
    }
    Some(v1::Safety {
        input: safety.input,
        after: safety.after,
        latch: safety.latch,
        measurement_min: safety.measurement_min,
        measurement_max: safety.measurement_max,
        largest_jump: safety.largest_jump,
        longest_freeze: safety.longest_freeze,
        longest_missing: safety.longest_missing,
    })
}
