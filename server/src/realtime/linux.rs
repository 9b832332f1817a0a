//! The calls to Linux.
#![allow(unsafe_code)]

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

pub fn yield_to_all() -> Result<()> {
    schedule(libc::SCHED_IDLE, 0)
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

pub fn file_limit() -> usize {
    let mut limit = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: 0 };
    // SAFETY: an OS call that writes one struct of ours.
    unsafe { libc::getrlimit(libc::RLIMIT_NOFILE, &mut limit) };
    usize::try_from(limit.rlim_cur).unwrap_or(usize::MAX)
}

/// Where threads run that serve no loop: off the loops' cores, if there are others.
#[derive(Clone, Copy)]
pub struct Background {
    cores: libc::cpu_set_t,
    /// As the process was started, perhaps under `chrt`.
    policy: libc::c_int,
    priority: u8,
}

impl Background {
    pub fn avoiding(loop_cores: &[usize]) -> Self {
        let mut all = no_cores();
        // SAFETY: OS calls that write a set of the stated size and a plain C struct, and macros on indices that
        // `RealTime::prepare` has found to be inside the set.
        unsafe {
            libc::sched_getaffinity(0, size_of_val(&all), &mut all);
            let mut others = all;
            for &core in loop_cores {
                libc::CPU_CLR(core, &mut others);
            }
            let cores = if libc::CPU_COUNT(&others) > 0 { others } else { all };
            let mut policy = libc::SCHED_OTHER;
            let mut parameters: libc::sched_param = std::mem::zeroed();
            libc::pthread_getschedparam(libc::pthread_self(), &mut policy, &mut parameters);
            Self { cores, policy, priority: parameters.sched_priority as u8 }
        }
    }

    pub fn was_started_real_time(&self) -> bool {
        self.priority > 0
    }

    /// For a thread that may serve a loop later. It interrupts no other, and keeps its niceness, which it could not
    /// win back.
    pub fn stand_aside(&self) {
        _ = run_on(&self.cores);
        request_slice(0);
        // Nor, perhaps, could it win back a policy that the process was started with.
        let policy = if self.policy == libc::SCHED_OTHER { libc::SCHED_BATCH } else { self.policy };
        _ = schedule(policy, self.priority);
    }

    /// Takes the process's own policy again.
    pub fn step_forward(&self) {
        _ = schedule(self.policy, self.priority);
    }

    /// Undoes what a thread inherits from the loop that started it. Failing only costs isolation.
    pub fn enter(&self) {
        _ = run_on(&self.cores);
        _ = schedule(libc::SCHED_OTHER, 0);
        request_slice(0);
        // SAFETY: an OS call without pointers. On Linux it affects only the calling thread.
        unsafe { libc::setpriority(libc::PRIO_PROCESS, 0, NICENESS) };
    }
}
