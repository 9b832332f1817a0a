//! Wakes a port's thread just before a paced rig's sample is due, rehearses, and polls until it comes.
//!
//! A core that has slept for a period takes as long to wake as a short step takes, and then takes that step slowly.

use super::rehearsal::Rehearsal;
use crate::admission::Load;
use crate::realtime::Alarm;
use crate::shared::Shared;
use fbrs_control::udp::Tenant;
use std::time::{Duration, Instant};

/// How long before a sample is due the alarm rings. Waking takes about 100 µs, and a rehearsal up to 250.
const LEAD: Duration = Duration::from_micros(400);
/// How long after that the polling is given up. An ordinary rig's timer is late by less.
const LINGER: Duration = Duration::from_micros(200);
/// So that polling takes at most an eighth of the time.
const SHORTEST_PERIOD: Duration = Duration::from_millis(5);
/// Polling is no part of a loop's load, so it stops once this share of the capacity is in use.
const MOST_LOAD: f64 = 0.25;
/// A sample that comes after it was due moves the next by this share of its delay, since most delays do not last.
const FOLLOWING: f64 = 0.125;

pub(super) struct EarlyWake {
    /// `None` where there is to be no polling.
    alarm: Option<Alarm>,
    due: Option<Instant>,
    rehearsal: Rehearsal,
}

fn next_due(was_due: Option<Instant>, arrival: Instant, period: Duration) -> Option<Instant> {
    let mut phase = arrival;
    if let Some(was_due) = was_due
        && let Some(delay) = arrival.checked_duration_since(was_due)
        && delay < period / 2
    {
        phase = was_due + delay.mul_f64(FOLLOWING);
    }
    phase.checked_add(period)
}

impl EarlyWake {
    /// Must be called inside a runtime.
    pub fn new(shared: &Shared, rehearsal: Rehearsal) -> Self {
        // A real-time thread gives way to no ordinary one, so it could hold up a rig that shares its core.
        let could_starve = shared.is_real_time() && shared.real_time.cores.is_empty();
        Self { alarm: if could_starve { None } else { Alarm::new().ok() }, due: None, rehearsal }
    }

    /// Sets the alarm for the sample after the tenant's last.
    pub fn expect_after(&mut self, tenant: &Tenant, load: Load) {
        let Some(alarm) = &self.alarm else { return };
        let period = tenant.period();
        let is_affordable = period >= SHORTEST_PERIOD && load.used < MOST_LOAD * load.capacity;
        self.due = if is_affordable { next_due(self.due, tenant.heard_at(), period) } else { None };
        if let Some(due) = self.due {
            self.rehearsal.take_sample_of(tenant);
            alarm.set((due - LEAD).saturating_duration_since(Instant::now()));
        }
    }

    /// To be awaited beside the socket. Completes if the sample has not come when it was due.
    pub async fn poll_when_due(&mut self) {
        let (Some(alarm), Some(due)) = (&self.alarm, self.due) else { return std::future::pending().await };
        alarm.rung().await;
        self.rehearsal.run();
        while Instant::now() < due + LINGER {
            // The rig may be waiting for this core.
            std::thread::yield_now();
            // The runtime looks at the socket now.
            tokio::task::yield_now().await;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_late_sample_hardly_moves_the_next_but_a_new_phase_is_followed() {
        let origin = Instant::now();
        let at = |microseconds| origin + Duration::from_micros(microseconds);
        let after = |arrival| next_due(Some(at(8000)), at(arrival), Duration::from_millis(8));
        assert_eq!(
            [after(8800), after(7000), after(30_000)],
            [16_100, 15_000, 38_000].map(|due| Some(at(due)))
        );
    }
}
