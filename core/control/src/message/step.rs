//! The parts of a sample and of its reply.

use fbrs_messages::v1;
use fbrs_mpc::{ModelUpdate, Sample, Source, Status};

pub(crate) fn sample(given: &v1::Sample) -> Sample<'_> {
    let mut sample = Sample::new(given.step, &given.measurement)
        .missing(&given.missing)
        .reference(&given.reference)
        .disturbance(&given.disturbance)
        .input_reference(&given.input_reference)
        .applied(&given.applied)
        .tripped(given.tripped)
        .reset(given.reset)
        .holds(given.holds);
    for (name, preview) in given.previews.iter().filter(|(_, preview)| !preview.values.is_empty()) {
        sample = sample.named_preview(name, &preview.values);
    }
    sample
}

pub(crate) fn model_update(given: &v1::ModelUpdate) -> ModelUpdate<'_> {
    ModelUpdate::new(&given.a, &given.b, &given.offset).continuous(given.continuous)
}

/// Whether a model has the sizes and the numbers that such a controller asks for.
pub fn is_sound_model(given: &v1::ModelUpdate, states: usize, inputs: usize, horizon: usize) -> bool {
    states > 0 && inputs > 0 && model_update(given).count_models(states, inputs, horizon).is_ok()
}

/// Whether a reply's own sample came too late in the count, as a repeat does. Such a reply is no answer.
pub fn is_to_a_stale_sample(reply: &v1::Reply) -> bool {
    reply.refusals.iter().any(|refusal| refusal.step == reply.step && refusal.field == "step")
}

pub(crate) fn source(source: Source) -> v1::Source {
    match source {
        Source::Optimum => v1::Source::Optimum,
        Source::Iterate => v1::Source::Iterate,
        Source::Plan => v1::Source::Plan,
        _ => v1::Source::Hold,
    }
}

pub(crate) fn status(status: Option<Status>) -> v1::SolverStatus {
    match status {
        None => v1::SolverStatus::Unspecified,
        Some(Status::Solved) => v1::SolverStatus::Solved,
        Some(Status::Infeasible) => v1::SolverStatus::Infeasible,
        Some(Status::Unbounded) => v1::SolverStatus::Unbounded,
        Some(Status::IterationLimit) => v1::SolverStatus::IterationLimit,
        Some(Status::TimeLimit) => v1::SolverStatus::TimeLimit,
        Some(_) => v1::SolverStatus::Stalled,
    }
}
