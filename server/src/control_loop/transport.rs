//! What a loop needs of the way to its rig.

use crate::telemetry::Series;
use fbrs_proto::v1;
use std::time::Instant;
use tonic::Status;

/// The end of a wait for samples.
pub(crate) struct Received {
    pub arrival: Instant,
    /// None if more may follow.
    pub end: Option<End>,
}

/// How a loop's samples have come to an end.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum End {
    /// The rig has said that it is done.
    Closed,
    Abandoned,
}

pub(crate) trait Transport {
    /// Waits for a sample, and takes all that have come since. Feedback that comes alone goes to `series`.
    async fn receive(&mut self, samples: &mut Vec<v1::Sample>, series: &Series) -> Result<Received, Status>;

    /// Puts a reply on the wire, and leaves it without its plan and its insight.
    async fn send(&mut self, reply: &mut v1::Reply) -> Result<(), Status>;
}

/// What the rig is told of a panic.
pub(crate) fn failed(_: tokio::task::JoinError) -> Status {
    crashed()
}

pub(super) fn crashed() -> Status {
    Status::internal("the controller failed, and this loop alone has ended")
}
