//! Keeps requests within the limit on messages. A server ends the stream of one that is beyond it, and so would every
//! standby that it was handed to.

use crate::step::Refusal;
use fbrs_proto::{MAX_MESSAGE_BYTES, v1};
use prost::Message;

/// Leaves room for the feedback and the envelope.
const MOST_BYTES: usize = MAX_MESSAGE_BYTES - (16 << 10);

/// Empties a sample that is too large. The server then refuses it as any other bad one.
pub(super) fn fit_sample(sample: &mut v1::Sample, last_input: &[f64]) -> Result<(), Refusal> {
    let bytes = sample.encoded_len();
    if bytes <= MOST_BYTES {
        return Ok(());
    }
    let v1::Sample { step, budget_seconds, sent_seconds, tripped, .. } = *sample;
    let applied = last_input.to_vec();
    *sample = v1::Sample { step, budget_seconds, sent_seconds, tripped, applied, ..Default::default() };
    let cause = format!("takes {bytes} bytes, and the limit is {MOST_BYTES}");
    Err(Refusal { step, field: "sample".into(), cause })
}

/// Leaves out the newest unanswered samples until the rest fit. Returns the step from which they must follow the Open.
pub(super) fn fit_resume(open: &mut v1::Open) -> Option<u64> {
    let mut excess = open.encoded_len().saturating_sub(MOST_BYTES);
    let unanswered = &mut open.resume.as_mut()?.unanswered;
    let mut first_left_out = None;
    while excess > 0
        && let Some(sample) = unanswered.pop()
    {
        excess = excess.saturating_sub(sample.encoded_len());
        first_left_out = Some(sample.step);
    }
    first_left_out
}
