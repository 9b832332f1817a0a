//! On other systems an option is refused, and a hint is dropped.

use std::io::{ErrorKind::Unsupported, Result};

pub fn pin(_: usize) -> Result<()> {
    Err(Unsupported.into())
}
pub fn fifo(_: u8) -> Result<()> {
    Err(Unsupported.into())
}
pub fn yield_to_all() -> Result<()> {
    Err(Unsupported.into())
}
pub fn lock_memory() -> Result<()> {
    Err(Unsupported.into())
}
pub fn request_slice(_: u64) {}
pub fn raise_file_limit() {}
pub fn file_limit() -> usize {
    usize::MAX
}

#[derive(Clone, Copy)]
pub struct Background;

impl Background {
    pub fn avoiding(_: &[usize]) -> Self {
        Self
    }
    pub fn was_started_real_time(&self) -> bool {
        false
    }
    pub fn enter(&self) {}
    pub fn stand_aside(&self) {}
    pub fn step_forward(&self) {}
}

pub enum Alarm {}

impl Alarm {
    pub fn new() -> Result<Self> {
        Err(Unsupported.into())
    }
    pub fn set(&self, _: std::time::Duration) {}
    pub async fn rung(&self) {}
}
