//! What a controller believed and expected at a step.

use fbrs_messages::v1::{self, active_limit::Kind};
use fbrs_mpc::insight::{ActiveLimit, Insight, Limited};
use fbrs_mpc::{Design, Error, ErrorKind};
use std::time::Duration;

/// With the rest of a reply, these stay well within the size of a message.
const MAX_NUMBERS: usize = 200_000;
/// What a number takes to work out, send and read. It is several times what was measured on loopback.
const TIME_PER_NUMBER: Duration = Duration::from_nanos(200);

/// About how long an insight holds up its reply. One that would not fit in a reply is refused.
pub fn expected_time(design: &Design) -> Result<Duration, Error> {
    let signals = &design.signals;
    let sent_states = if design.has_hidden_states() { 0 } else { signals.states.len() };
    let others = signals.inputs.len() + signals.outputs.len() + design.rows.len();
    let numbers = (design.horizon + 1) * (sent_states + others);
    if numbers > MAX_NUMBERS {
        let cause = format!("would have {numbers} numbers, and a reply holds {MAX_NUMBERS}");
        return Err(Error::new(ErrorKind::TooLarge, "insight", cause));
    }
    Ok(TIME_PER_NUMBER * ((design.horizon + 1) * (signals.states.len() + others)) as u32)
}

pub(crate) fn write(insight: Insight) -> v1::Insight {
    let estimate = insight.estimate;
    v1::Insight {
        estimated_state: estimate.state,
        estimated_outputs: estimate.outputs,
        input_disturbance: estimate.input_disturbance,
        output_disturbance: estimate.output_disturbance,
        state_disturbance: estimate.state_disturbance,
        seconds: insight.seconds,
        states: insight.states,
        outputs: insight.outputs,
        inputs: insight.inputs,
        active: insight.active.iter().map(active_limit).collect(),
    }
}

fn active_limit(limit: &ActiveLimit) -> v1::ActiveLimit {
    let kind = match limit.limited {
        Limited::Input => Kind::Input,
        Limited::Move => Kind::Move,
        Limited::Output => Kind::Output,
        Limited::Row => Kind::Row,
    };
    v1::ActiveLimit {
        kind: kind.into(),
        index: limit.index as u32,
        upper: limit.is_upper,
        stages: limit.stages.iter().map(|&k| k as u32).collect(),
        crossing: limit.crossing,
    }
}
