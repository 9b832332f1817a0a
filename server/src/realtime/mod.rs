//! Cores, priorities and locked memory.

#[cfg(target_os = "linux")]
mod alarm;
#[cfg(not(target_os = "linux"))]
mod elsewhere;
#[cfg(target_os = "linux")]
mod linux;
mod seats;

#[cfg(not(target_os = "linux"))]
use elsewhere as os;
#[cfg(target_os = "linux")]
use linux as os;

use crate::config::RealTime;
use fbrs_control::Error;
use std::time::Duration;

#[cfg(target_os = "linux")]
pub(crate) use alarm::Alarm;
#[cfg(not(target_os = "linux"))]
pub(crate) use os::Alarm;
pub(crate) use os::{Background, file_limit, yield_to_all};
pub(crate) use seats::{Seat, Seats};

/// The steps that fit in a loop's time slice.
const STEPS_IN_SLICE: u64 = 4;

impl RealTime {
    /// Tries every option, so that one which the system refuses stops the start and not a loop.
    pub(crate) fn prepare(&self) -> Result<(), Error> {
        if self.priority.is_some_and(|priority| !(1..=99).contains(&priority)) {
            return Err(Error::Setting("the real-time priority must be from 1 to 99".into()));
        }
        // On a thread of its own, since the settings stay with the thread.
        let trial = std::thread::scope(|scope| scope.spawn(|| self.enter_every_core()).join());
        trial.unwrap_or(Ok(()))?;
        if self.lock_memory {
            let needs = "it needs CAP_IPC_LOCK or an unlimited memlock limit (ulimit -l)";
            os::lock_memory().map_err(|error| Error::system("lock memory", format!("{error}; {needs}")))?;
        }
        os::raise_file_limit();
        Ok(())
    }

    fn enter_every_core(&self) -> Result<(), Error> {
        for &core in &self.cores {
            self.pin(Some(core))?;
        }
        self.raise_priority()
    }

    /// Moves the calling thread to one of the loops' cores.
    pub(crate) fn pin(&self, core: Option<usize>) -> Result<(), Error> {
        if let Some(core) = core {
            let needs = "it must exist and be in this process's cpuset";
            os::pin(core)
                .map_err(|error| Error::system(format!("pin to core {core}"), format!("{error}; {needs}")))?;
        }
        Ok(())
    }

    /// Gives it the loops' priority.
    pub(crate) fn raise_priority(&self) -> Result<(), Error> {
        if let Some(priority) = self.priority {
            let needs = format!(
                "it needs CAP_SYS_NICE or an rtprio limit (ulimit -r) of {priority}, and real-time runtime in its cgroup"
            );
            os::fifo(priority)
                .map_err(|error| Error::system("use SCHED_FIFO", format!("{error}; {needs}")))?;
        }
        Ok(())
    }
}

/// Asks for a time slice of a few steps. A running thread keeps its core to the end of its slice, unless one
/// with a shorter slice wakes, so this lets a quick loop interrupt a slow one. Rounding makes like loops equal.
pub(crate) fn fit_slice(step: Duration) {
    os::request_slice((STEPS_IN_SLICE * step.as_nanos() as u64).next_power_of_two());
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    /// The kernel's own account of this thread's slice, where it gives one.
    fn slice() -> Option<u64> {
        let account = std::fs::read_to_string("/proc/thread-self/sched").ok()?;
        account.lines().find(|line| line.starts_with("se.slice"))?.rsplit(' ').next()?.parse().ok()
    }

    #[test]
    fn a_quick_loop_gets_a_shorter_slice_than_a_slow_one_and_the_background_gets_the_default() {
        let release = std::fs::read_to_string("/proc/sys/kernel/osrelease").unwrap();
        let version: Vec<u32> = release.split('.').map_while(|part| part.parse().ok()).collect();
        let default = match slice() {
            Some(default) if version >= vec![6, 12] => default,
            _ => return eprintln!("skipped: this kernel has no slices of a thread's own choice"),
        };
        let after = |microseconds| {
            fit_slice(Duration::from_micros(microseconds));
            slice().unwrap()
        };
        assert_eq!([after(40), after(60), after(400)], [262_144, 262_144, 2_097_152]);
        Background::avoiding(&[]).enter();
        assert_eq!(slice(), Some(default));
    }
}
