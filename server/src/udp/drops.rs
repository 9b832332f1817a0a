//! Counts the datagrams that a port does not take, and says why in the log without flooding it.

use crate::telemetry::Telemetry;
use metrics::Counter;
use std::fmt::Display;
use std::net::SocketAddr;
use std::time::{Duration, Instant};

/// Between two lines with the same reason.
const LINE_INTERVAL: Duration = Duration::from_secs(10);
/// In the order of [`Reason`].
const LABELS: [&str; 5] = ["stranger", "malformed", "stale", "busy", "refused"];

#[derive(Clone, Copy)]
pub(super) enum Reason {
    Stranger,
    Malformed,
    Stale,
    Busy,
    /// There is no controller to be had.
    Refused,
}

pub(super) struct Drops {
    name: String,
    counters: [Counter; LABELS.len()],
    logged_at: [Option<Instant>; LABELS.len()],
}

impl Drops {
    pub fn new(telemetry: &Telemetry, name: &str) -> Self {
        let counters = LABELS.map(|reason| telemetry.dropped_datagrams(name, reason));
        Self { name: name.to_owned(), counters, logged_at: Default::default() }
    }

    pub fn note(&mut self, reason: Reason, from: SocketAddr, cause: impl Display) {
        self.counters[reason as usize].increment(1);
        let logged_at = &mut self.logged_at[reason as usize];
        if logged_at.is_none_or(|last| last.elapsed() >= LINE_INTERVAL) {
            *logged_at = Some(Instant::now());
            tracing::warn!(controller = ?self.name, %from, "dropped a datagram: {cause}");
        }
    }
}
