//! Cores, priorities and locked memory.

use crate::{Error, RealTime};
use std::time::Duration;

impl RealTime {
    /// Tries every option, so that one which the system refuses stops the start and not a loop.
    pub(crate) fn prepare(&self) -> Result<(), Error> {
        if self.priority.is_some_and(|priority| !(1..=99).contains(&priority)) {
            return Err(Error::Setting("the real-time priority must be from 1 to 99".into()));
        }
        let trial =
            || self.cores.iter().map(|&core| Some(core)).chain([None]).try_for_each(|core| self.enter(core));
        std::thread::scope(|scope| scope.spawn(trial).join()).unwrap_or(Ok(()))?;
        if self.lock_memory {
            let needs = "it needs CAP_IPC_LOCK or an unlimited memlock limit (ulimit -l)";
            os::lock_memory().map_err(|error| Error::system("lock memory", format!("{error}; {needs}")))?;
        }
        os::raise_file_limit();
        Ok(())
    }

    /// Makes the calling thread one that serves loops.
    pub(crate) fn enter(&self, core: Option<usize>) -> Result<(), Error> {
        if let Some(core) = core {
            let needs = "it must exist and be in this process's cpuset";
            os::pin(core)
                .map_err(|error| Error::system(format!("pin to core {core}"), format!("{error}; {needs}")))?;
        }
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
    os::request_slice((4 * step.as_nanos() as u64).next_power_of_two());
}

pub(crate) use os::Background;

#[cfg(target_os = "linux")]
#[allow(unsafe_code)]
mod os {
    use std::io::{Error, Result};

    /// How much less a background thread is favoured.
    const NICENESS: libc::c_int = 10;

    fn check(code: libc::c_int) -> Result<()> {
        if code == 0 { Ok(()) } else { Err(Error::last_os_error()) }
    }

    fn no_cores() -> libc::cpu_set_t {
        // SAFETY: the set is a plain bit mask for an OS call, and all zeros is the empty one.
        unsafe { std::mem::zeroed() }
    }

    fn run_on(cores: &libc::cpu_set_t) -> Result<()> {
        // SAFETY: an OS call that reads a set of the stated size.
        check(unsafe { libc::sched_setaffinity(0, size_of_val(cores), cores) })
    }

    fn schedule(policy: libc::c_int, priority: u8) -> Result<()> {
        // SAFETY: an OS call on this thread, with a plain C struct for which zeros are valid.
        let code = unsafe {
            let mut parameters: libc::sched_param = std::mem::zeroed();
            parameters.sched_priority = priority.into();
            libc::pthread_setschedparam(libc::pthread_self(), policy, &parameters)
        };
        if code == 0 { Ok(()) } else { Err(Error::from_raw_os_error(code)) }
    }

    pub fn pin(core: usize) -> Result<()> {
        let mut cores = no_cores();
        if core < 8 * size_of_val(&cores) {
            // SAFETY: the OS's own macro, with an index inside the set.
            unsafe { libc::CPU_SET(core, &mut cores) };
        }
        run_on(&cores)
    }

    pub fn fifo(priority: u8) -> Result<()> {
        schedule(libc::SCHED_FIFO, priority)
    }

    /// Zero asks for the default. Linux heeds this from 6.12 on, and failing only costs isolation.
    pub fn request_slice(nanoseconds: u64) {
        // SAFETY: OS calls on this thread that write and read one plain C struct of the stated size.
        unsafe {
            let mut own: libc::sched_attr = std::mem::zeroed();
            let read = libc::syscall(libc::SYS_sched_getattr, 0, &raw mut own, size_of_val(&own), 0);
            if read == 0 && own.sched_policy == libc::SCHED_OTHER as u32 {
                own.sched_runtime = nanoseconds;
                libc::syscall(libc::SYS_sched_setattr, 0, &raw const own, 0);
            }
        }
    }

    pub fn lock_memory() -> Result<()> {
        let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
        // SAFETY: OS calls that write one struct of ours and change no memory's contents.
        unsafe {
            // Under a finite limit the lock would be granted now, and a later allocation would abort the
            // process. With the soft limit at zero, only the capability can grant it.
            check(libc::getrlimit(libc::RLIMIT_MEMLOCK, &mut limit))?;
            limit.rlim_cur = if limit.rlim_max == libc::RLIM_INFINITY { limit.rlim_max } else { 0 };
            check(libc::setrlimit(libc::RLIMIT_MEMLOCK, &limit))?;
            // Pages are locked as they are first touched, or every thread's whole stack would be.
            check(libc::mlockall(libc::MCL_CURRENT | libc::MCL_FUTURE | libc::MCL_ONFAULT))
        }
    }

    /// A connection takes about five descriptors, and the usual soft limit is only 1024.
    pub fn raise_file_limit() {
        let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
        // SAFETY: OS calls that write and read one struct of ours.
        unsafe {
            if libc::getrlimit(libc::RLIMIT_NOFILE, &mut limit) == 0 {
                limit.rlim_cur = limit.rlim_max;
                libc::setrlimit(libc::RLIMIT_NOFILE, &limit);
            }
        }
    }

    /// Where background threads run: off the loops' cores, if there are others.
    #[derive(Clone, Copy)]
    pub struct Background(libc::cpu_set_t);

    impl Background {
        pub fn avoiding(loop_cores: &[usize]) -> Self {
            let mut all = no_cores();
            // SAFETY: an OS call that writes a set of the stated size, and its macros on indices that
            // `RealTime::prepare` has found to be inside the set.
            unsafe {
                libc::sched_getaffinity(0, size_of_val(&all), &mut all);
                let mut others = all;
                loop_cores.iter().for_each(|&core| libc::CPU_CLR(core, &mut others));
                Self(if libc::CPU_COUNT(&others) > 0 { others } else { all })
            }
        }

        /// Undoes what a thread inherits from the loop that started it. Failing only costs isolation.
        pub fn enter(&self) {
            _ = (run_on(&self.0), schedule(libc::SCHED_OTHER, 0));
            request_slice(0);
            // SAFETY: an OS call without pointers. On Linux it affects only the calling thread.
            unsafe { libc::setpriority(libc::PRIO_PROCESS, 0, NICENESS) };
        }
    }
}

#[cfg(not(target_os = "linux"))]
mod os {
    use std::io::{ErrorKind::Unsupported, Result};

    pub fn pin(_: usize) -> Result<()> {
        Err(Unsupported.into())
    }
    pub fn fifo(_: u8) -> Result<()> {
        Err(Unsupported.into())
    }
    pub fn lock_memory() -> Result<()> {
        Err(Unsupported.into())
    }
    pub fn request_slice(_: u64) {}
    pub fn raise_file_limit() {}

    #[derive(Clone, Copy)]
    pub struct Background;

    impl Background {
        pub fn avoiding(_: &[usize]) -> Self {
            Self
        }
        pub fn enter(&self) {}
    }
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
        let Some(default) = slice().filter(|_| version >= vec![6, 12]) else {
            return eprintln!("skipped: this kernel has no slices of a thread's own choice");
        };
        let after = |microseconds| (fit_slice(Duration::from_micros(microseconds)), slice().unwrap()).1;
        assert_eq!([after(40), after(60), after(400)], [262_144, 262_144, 2_097_152]);
        Background::avoiding(&[]).enter();
        assert_eq!(slice(), Some(default));
    }
}
