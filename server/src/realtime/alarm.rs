//! A timer that is good to microseconds. The runtime's own is good to a millisecond.

// Each use of `unsafe` here is an OS call.
#![allow(unsafe_code)]

use std::fs::File;
use std::io::{Error, Read, Result};
use std::os::fd::{AsRawFd, FromRawFd};
use std::time::Duration;
use tokio::io::Interest;
use tokio::io::unix::AsyncFd;

pub struct Alarm(AsyncFd<File>);

impl Alarm {
    /// Must be called inside a runtime.
    pub fn new() -> Result<Self> {
        // SAFETY: an OS call without pointers.
        let timer =
            unsafe { libc::timerfd_create(libc::CLOCK_MONOTONIC, libc::TFD_NONBLOCK | libc::TFD_CLOEXEC) };
        if timer < 0 {
            return Err(Error::last_os_error());
        }
        // SAFETY: the descriptor is new, and stays with this one owner.
        let registered =
            unsafe { AsyncFd::register_with_interest(File::from_raw_fd(timer), Interest::READABLE) };
        Ok(Self(registered?))
    }

    /// Replaces any earlier setting. Zero turns it off.
    pub fn set(&self, after: Duration) {
        // SAFETY: zeros are a valid setting, and the call only reads it.
        unsafe {
            let mut setting: libc::itimerspec = std::mem::zeroed();
            setting.it_value.tv_sec = after.as_secs().min(i32::MAX as u64) as _;
            setting.it_value.tv_nsec = after.subsec_nanos() as _;
            libc::timerfd_settime(self.0.as_raw_fd(), 0, &setting, std::ptr::null_mut());
        }
    }

    pub async fn rung(&self) {
        let read = self.0.async_io(Interest::READABLE, |mut timer| timer.read(&mut [0; 8])).await;
        if read.is_err() {
            std::future::pending().await
        }
    }
}
