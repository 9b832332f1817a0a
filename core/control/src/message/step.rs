//! The parts of a sample and of its reply.

use fbrs_messages::v1;
use fbrs_mpc::{ModelUpdate, Sample, Source, Status};

pub(crate) fn sample(given: &v1::Sample) -> Sample<'_> {
    Sample::new(given.step, &given.measurement)
        .missing(&given.missing)
        .reference(&given.reference)
        .disturbance(&given.disturbance)
        .input_reference(&given.input_reference)
        .applied(&given.applied)
}

pub(crate) fn model_update(given: &v1::ModelUpdate) -> ModelUpdate<'_> {
    ModelUpdate::new(&given.a, &given.b, &given.offset).continuous(given.continuous)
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
