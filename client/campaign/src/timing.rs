//! Step times that no other run has disturbed.
//!
//! A disturbance only adds to a time, so one that was taken beside other runs is an upper bound. Where that bound is not
//! enough, the run is made again with no other under way. It does the same work each time, so each step's least time
//! over the repeats also leaves out the machine's own interruptions.

use crate::campaign::Campaign;
use crate::record::Timed;
use crate::trial;
use std::ops::ControlFlow;

const MOST_REPEATS: usize = 3;

/// The slowest step of a run, which is no slower than `bound`. The caller sees to it that nothing else runs.
///
/// It stops repeating once a time `is_enough`. `None` if it `is_stopped` first.
pub(crate) fn alone(
    campaign: &Campaign,
    bound: Timed,
    is_enough: impl Fn(f64) -> bool,
    mut is_stopped: impl FnMut() -> bool,
) -> Option<Timed> {
    let mut least = vec![f64::INFINITY; campaign.steps as usize];
    let mut slowest = bound;
    for _ in 0..MOST_REPEATS {
        slowest.seconds = 0.0;
        trial::run(campaign, bound.run, &mut |row, control| {
            let step = row.step.number;
            let seconds = &mut least[step as usize];
            let taken = control.served().map_or(0.0, |served| served.time.as_secs_f64());
            *seconds = seconds.min(taken).min(bound.seconds);
            if *seconds > slowest.seconds {
                slowest = Timed { run: bound.run, step, seconds: *seconds };
            }
            if is_stopped() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        })?;
        if is_enough(slowest.seconds) {
            break;
        }
    }
    Some(slowest)
}
