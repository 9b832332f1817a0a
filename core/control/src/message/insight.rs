//! What a controller believed and expected at a step.

use fbrs_messages::v1::{self, active_limit::Kind};
use fbrs_mpc::insight::{ActiveLimit, Insight, Limited};
use fbrs_mpc::{Design, Error, ErrorKind};

/// With the rest of a reply, these stay well within the size of a message.
const MAX_NUMBERS: usize = 200_000;

/// Refuses a design whose insight would not fit in a reply.
pub(crate) fn check_size(design: &Design) -> Result<(), Error> {
    let signals = &design.signals;
    let width = signals.states.len() + signals.inputs.len() + signals.outputs.len() + design.rows.len();
    let numbers = (design.horizon + 1) * width;
    if numbers > MAX_NUMBERS {
        let cause = format!("would have {numbers} numbers, and a reply holds {MAX_NUMBERS}");
        return Err(Error::new(ErrorKind::TooLarge, "insight", cause));
    }
    Ok(())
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
