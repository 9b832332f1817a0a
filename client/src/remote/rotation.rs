//! Which server to try next, when, and for how long.

use super::link::Address;
use std::time::Duration;

/// The pause after every server has failed once. It doubles with each round, up to the longest.
const FIRST_PAUSE: Duration = Duration::from_millis(10);
const LONGEST_PAUSE: Duration = Duration::from_millis(500);
/// A standby gets this many times as long as the first server took to set the controller up.
const SET_UP_MARGIN: u32 = 3;
/// Each round waits longer for a server to open the loop, up to this many times the first.
const MOST_PATIENCE: u32 = 8;

pub(super) struct Rotation {
    addresses: Vec<Address>,
    current: usize,
    /// Since the last reply.
    failures: usize,
    first_attempt_limit: Duration,
}

impl Rotation {
    /// `set_up` is how long the first opening took.
    pub fn new(addresses: Vec<Address>, current: usize, patience: Duration, set_up: Duration) -> Self {
        let first_attempt_limit = patience.max(LONGEST_PAUSE).saturating_add(SET_UP_MARGIN * set_up);
        Self { addresses, current, failures: 0, first_attempt_limit }
    }

    pub fn current(&self) -> &Address {
        &self.addresses[self.current]
    }

    /// The rounds in which every server has failed.
    fn rounds(&self) -> u32 {
        (self.failures / self.addresses.len()).try_into().unwrap_or(u32::MAX)
    }

    /// How long the current server has to open the loop.
    pub fn attempt_limit(&self) -> Duration {
        self.first_attempt_limit.saturating_mul(self.rounds().saturating_add(1).min(MOST_PATIENCE))
    }

    pub fn succeed(&mut self) {
        self.failures = 0;
    }

    /// Turns to the next server, and returns the pause to make before trying it.
    pub fn fail(&mut self) -> Duration {
        // The first failure is the running server's, which gets one more try before the first pause.
        let ends_round = self.failures > 0 && self.failures.is_multiple_of(self.addresses.len());
        let pause = if ends_round {
            FIRST_PAUSE.saturating_mul(2u32.saturating_pow(self.rounds() - 1)).min(LONGEST_PAUSE)
        } else {
            Duration::ZERO
        };
        self.failures += 1;
        self.current = (self.current + 1) % self.addresses.len();
        pause
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::remote::tls::Tls;

    #[test]
    fn each_round_of_failures_pauses_and_waits_longer_until_a_server_replies() {
        let addresses = ["a:1", "b:1"].map(|url| Address::new(url, &Tls::default(), None).unwrap());
        let mut rotation = Rotation::new(addresses.into(), 1, Duration::ZERO, Duration::from_millis(100));
        let mut pauses = Vec::new();
        let mut limits = Vec::new();
        for failure in 0..200 {
            assert_eq!(rotation.current().url, ["http://b:1", "http://a:1"][failure % 2]);
            limits.push(rotation.attempt_limit().as_millis());
            pauses.push(rotation.fail().as_millis());
        }
        assert_eq!(pauses[..8], [0, 0, 10, 0, 20, 0, 40, 0]);
        assert_eq!(limits[..5], [800, 800, 1600, 1600, 2400]);
        assert_eq!((pauses[198], limits[199]), (500, 6400));
        rotation.succeed();
        assert_eq!((rotation.attempt_limit().as_millis(), rotation.fail().as_millis()), (800, 0));
    }
}
