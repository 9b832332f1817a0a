//! Which runs to make, and with what.

use crate::error::Error;
use serde::{Deserialize, Serialize};
use std::path::PathBuf;

/// The most runs in a campaign.
pub const MAX_RUNS: u64 = 100_000_000;
/// The most threads.
pub const MAX_JOBS: usize = 1024;

/// Every `count`th run, from the run `index` on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[allow(missing_docs)]
pub struct Shard {
    pub index: u64,
    pub count: u64,
}

impl Shard {
    /// The only one.
    pub const WHOLE: Self = Self { index: 0, count: 1 };

    /// How many of these runs are its own.
    pub(crate) fn share_of(self, runs: u64) -> u64 {
        runs.saturating_sub(self.index).div_ceil(self.count)
    }

    /// Its own run with this place.
    pub(crate) fn run(self, place: u64) -> u64 {
        self.index + place * self.count
    }
}

/// What to run.
#[derive(Clone, Debug)]
pub struct Plan {
    /// In all shards together.
    pub runs: u64,
    /// The part that is made here.
    pub shard: Shard,
    /// Default: one for each core.
    pub jobs: Option<usize>,
    /// A file that keeps each run as it ends. Runs that it has already are not made again.
    pub results: Option<PathBuf>,
}

impl Plan {
    pub(crate) fn check(&self) -> Result<(), Error> {
        let Shard { index, count } = self.shard;
        let cause = if !(1..=MAX_RUNS).contains(&self.runs) {
            format!("runs: is {}, expected 1 to {MAX_RUNS}", self.runs)
        } else if index >= count || count > self.runs {
            format!(
                "shard: is {index} of {count}, expected an index from 0 below the count, and no more shards than runs"
            )
        } else if self.jobs.is_some_and(|jobs| !(1..=MAX_JOBS).contains(&jobs)) {
            format!("jobs: expected 1 to {MAX_JOBS}")
        } else {
            return Ok(());
        };
        Err(Error::Argument(cause))
    }
}
