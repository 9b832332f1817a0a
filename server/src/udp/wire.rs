//! A port as a loop's transport: the waits for a rig, for its samples, and for its silence.

use super::early_wake::EarlyWake;
use super::sorter::{Event, Sorter};
use crate::control_loop::{End, Received, Transport};
use crate::shared::Shared;
use crate::telemetry::Series;
use fbrs_control::MAX_BACKLOG;
use fbrs_proto::v1;
use std::pin::Pin;
use std::sync::Arc;
use std::time::Instant;
use tokio::time::{Sleep, sleep_until};
use tonic::Status;

pub(super) struct Wire {
    shared: Arc<Shared>,
    pub sorter: Sorter,
    /// The sample that a loop opens for. Its budget runs from then, or a wait for the set-up could trip it.
    first: Option<Box<v1::Sample>>,
    /// When to look again whether the tenant has gone silent.
    silence: Pin<Box<Sleep>>,
    early_wake: EarlyWake,
}

impl Wire {
    pub fn new(shared: Arc<Shared>, sorter: Sorter, early_wake: EarlyWake) -> Self {
        let silence = Box::pin(sleep_until(Instant::now().into()));
        Self { shared, sorter, first: None, silence, early_wake }
    }

    /// Returns once there is a sample that the standby can answer.
    pub async fn wait_for_rig(&mut self) {
        while self.first.is_none() {
            let resumed = match (self.sorter.next().await, &self.sorter.tenant) {
                (Some(Event::FirstSample(sample)), _) => {
                    self.first = Some(sample);
                    return;
                }
                (Some(Event::Sample(sample)), _) => Some(sample),
                // Its loop was refused, or crashed.
                (Some(Event::Repeat), Some(tenant)) if tenant.reply().is_none() => tenant.last_sample(),
                _ => None,
            };
            if resumed.is_some() && self.sorter.can_resume().await {
                self.first = resumed;
            }
        }
    }

    /// Drops the sample that a loop was to open for.
    pub fn refuse(&mut self, cause: &str) {
        self.first = None;
        self.sorter.refuse(cause);
    }

    /// Waits for a datagram. Says that there is none once the tenant has been silent
    /// for as long as a lost connection takes to end.
    async fn wait_for_datagram(&mut self) -> bool {
        loop {
            tokio::select! {
                biased;
                () = &mut self.silence => {}
                _ = self.sorter.socket.readable() => return true,
                () = self.early_wake.poll_when_due() => continue,
            }
            let Some(tenant) = &self.sorter.tenant else { return false };
            let patience = tenant.patience().max(self.shared.keepalive.saturating_mul(2));
            if tenant.heard_at().elapsed() >= patience {
                return false;
            }
            // The patience shortens once the rig's pace is known.
            let pause = patience.saturating_sub(tenant.heard_at().elapsed()).min(self.shared.keepalive);
            self.silence.set(tokio::time::sleep(pause));
        }
    }

    /// Takes the datagrams that are waiting, and says whether they end the run.
    async fn drain(&mut self, samples: &mut Vec<v1::Sample>, series: &Series) -> Option<End> {
        for _ in 0..MAX_BACKLOG {
            let Ok(event) = self.sorter.next_waiting().await else { break };
            match event {
                Some(Event::Sample(sample)) => samples.push(*sample),
                Some(Event::FirstSample(sample)) => {
                    // They are the last rig's, and their reply would go to this one.
                    samples.clear();
                    self.first = Some(sample);
                    return Some(End::Abandoned);
                }
                Some(Event::Farewell(feedback)) => {
                    series.feedback(&feedback);
                    return Some(End::Closed);
                }
                Some(Event::Repeat) | None => {}
            }
        }
        None
    }
}

impl Transport for Wire {
    async fn receive(&mut self, samples: &mut Vec<v1::Sample>, series: &Series) -> Result<Received, Status> {
        if let Some(sample) = self.first.take() {
            let arrival = Instant::now();
            samples.push(*sample);
            return Ok(Received { arrival, end: self.drain(samples, series).await });
        }
        loop {
            let has_datagram = self.wait_for_datagram().await;
            let arrival = Instant::now();
            let end = if has_datagram { self.drain(samples, series).await } else { Some(End::Abandoned) };
            if end.is_some() || !samples.is_empty() {
                return Ok(Received { arrival, end });
            }
        }
    }

    async fn send(&mut self, reply: &mut v1::Reply) -> Result<(), Status> {
        if let Some(tenant) = &mut self.sorter.tenant {
            tenant.set_reply(reply);
        }
        self.sorter.send_reply();
        reply.plan = Vec::new();
        if let Some(tenant) = &self.sorter.tenant {
            self.early_wake.expect_after(tenant, self.shared.admission.load());
        }
        if reply.memory.is_some() {
            self.sorter.memory.clone_from(&reply.memory);
        }
        Ok(())
    }
}
