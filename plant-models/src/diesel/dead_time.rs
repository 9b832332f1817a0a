//! The delay between a command and its actuator. Times are whole nanoseconds, so that it stays exact.

use std::collections::VecDeque;

pub(super) fn nanoseconds(seconds: f64) -> u64 {
    (seconds * 1e9).round() as u64
}

struct Command {
    due: u64,
    value: f64,
}

pub(super) struct DeadTime {
    delay: u64,
    /// The command that the actuator sees.
    pub acting: f64,
    in_flight: VecDeque<Command>,
}

impl DeadTime {
    pub fn new(seconds: f64, acting: f64) -> Self {
        Self { delay: nanoseconds(seconds), acting, in_flight: VecDeque::new() }
    }

    pub fn send(&mut self, now: u64, value: f64) {
        self.in_flight.push_back(Command { due: now + self.delay, value });
    }

    /// Lets the commands that are due act, and returns when the next one is.
    pub fn deliver(&mut self, now: u64) -> Option<u64> {
        while let Some(command) = self.in_flight.front() {
            if command.due > now {
                return Some(command.due);
            }
            self.acting = command.value;
            self.in_flight.pop_front();
        }
        None
    }
}
