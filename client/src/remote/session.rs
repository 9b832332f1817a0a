//! Opens a loop on a server, and waits for each reply until its deadline.

use super::driver::Driver;
use super::exchange::Exchange;
use super::link::{self, Address};
use super::rotation::Rotation;
use crate::error::Error;
use crate::follower::Follower;
use crate::step::Step;
use fbrs_control::LONGEST_BUDGET;
use fbrs_proto::v1;
use std::pin::pin;
use std::time::{Duration, Instant};
use tokio::time::sleep_until;

/// Tokio's timer can wake this late, so the last stretch before a deadline is polled instead. On Windows its
/// waits end on a tick of 15.6 ms. Asking for finer ticks would change the host's process, and Windows 11 may ignore it.
const TIMER_SLACK: Duration = Duration::from_millis(if cfg!(windows) { 20 } else { 2 });
/// A long wait pauses this often, for the caller to end it. That is sooner than a person notices.
const CHECK_INTERVAL: Duration = Duration::from_millis(50);
const SHORTEST_BUDGET: Duration = Duration::from_nanos(1);

#[derive(Clone, Copy)]
pub(crate) struct Timeouts {
    /// For each server to open the loop at first.
    pub open: Duration,
    /// For a server to break its silence.
    pub patience: Duration,
}

pub(crate) struct Remote {
    pub exchange: Exchange,
    driver: Driver,
    budget: Duration,
    opened_at: Instant,
}

async fn passing(deadline: Instant) {
    if let Some(early) = deadline.checked_sub(TIMER_SLACK)
        && early > Instant::now()
    {
        sleep_until(early.into()).await;
    }
    while Instant::now() < deadline {
        // The server may be waiting for this core.
        std::thread::yield_now();
        tokio::task::yield_now().await;
    }
}

/// The period, if what the server opened can drive a plant at all.
fn usable_period(follower: &Follower) -> Option<Duration> {
    let input = follower.input();
    if input.is_empty() || !follower.is_input(input) {
        return None;
    }
    Duration::try_from_secs_f64(follower.description.period).ok()
}

impl Remote {
    /// `check` runs outside the runtime, so it may itself open and close loops.
    pub fn open<E: From<Error>>(
        addresses: Vec<Address>,
        open: v1::Open,
        timeouts: Timeouts,
        budget: Option<Duration>,
        check: &mut dyn FnMut() -> Result<(), E>,
    ) -> Result<Self, E> {
        let mut driver = Driver::new()?;
        let opened_at = Instant::now();
        let (index, (link, opened)) = {
            let attempt = async |address: &Address| address.open(open.clone()).await;
            let mut opening = pin!(link::first(&addresses, timeouts.open, attempt));
            loop {
                match driver.block_for(CHECK_INTERVAL, opening.as_mut()) {
                    Some(outcome) => break outcome?,
                    None => check()?,
                }
            }
        };
        let follower = Follower::new(opened);
        let Some(period) = usable_period(&follower) else {
            return Err(
                Error::unreachable(&addresses[index].url, "its answer has no period or no inputs").into()
            );
        };
        driver.start_tending();
        let rotation = Rotation::new(addresses, index, timeouts.patience, opened_at.elapsed());
        let exchange = Exchange::new(rotation, link, open, follower, timeouts.patience);
        Ok(Self { exchange, driver, budget: budget.unwrap_or(period), opened_at })
    }

    pub fn step<E>(
        &mut self,
        mut sample: v1::Sample,
        started: Instant,
        budget: Option<Duration>,
        check: &mut dyn FnMut() -> Result<(), E>,
    ) -> Result<Step, E> {
        let number = sample.step;
        let budget = budget.unwrap_or(self.budget).clamp(SHORTEST_BUDGET, LONGEST_BUDGET);
        let deadline = started + budget;
        sample.budget_seconds = budget.as_secs_f64();
        sample.sent_seconds = Some((started - self.opened_at).as_secs_f64());
        self.exchange.rider.queue(sample, started);

        let reply = self.wait_for_reply(number, deadline, check)?;
        let now = Instant::now();
        let mut step = match reply {
            Some(reply) if now <= deadline => self.exchange.apply(&reply),
            late => self.exchange.fall_back(number, late, now),
        };
        step.round_trip = now - started;
        Ok(step)
    }

    fn wait_for_reply<E>(
        &mut self,
        number: u64,
        deadline: Instant,
        check: &mut dyn FnMut() -> Result<(), E>,
    ) -> Result<Option<v1::Reply>, E> {
        // There is no check near the deadline, where a slow one could make the step overrun.
        while deadline.saturating_duration_since(Instant::now()) > 2 * CHECK_INTERVAL {
            match self.driver.block_for(CHECK_INTERVAL, self.exchange.reply_to(number)) {
                Some(reply) => return Ok(Some(reply)),
                None => check()?,
            }
        }
        Ok(self.driver.block_on(async {
            tokio::select! {
                biased;
                reply = self.exchange.reply_to(number) => Some(reply),
                () = passing(deadline) => None,
            }
        }))
    }
}

impl Drop for Remote {
    fn drop(&mut self) {
        self.driver.block_on(self.exchange.close());
    }
}
