//! Many simulated runs of one controller, drawn from its file's ranges and judged by its requirements.
//!
//! A run depends only on the file, the seed and its number. All that is kept of the runs is counts and extremes, which
//! do not depend on their order. So cores, shards and interruptions change no result but the times.
//!
//! This is the machinery of `fbrs campaign` and of Python's `campaign`. No compatibility is promised for it as a library.

mod bound;
mod campaign;
mod causes;
mod checks;
mod draw;
mod envelope;
mod error;
mod idle;
mod junit;
mod ledger;
mod page;
mod plan;
mod record;
mod repeat;
mod response;
mod results;
mod summary;
mod tally;
mod timing;
mod trial;
mod upsets;
mod words;
mod workers;

pub use campaign::Campaign;
pub use error::Error;
pub use junit::junit;
pub use ledger::merge;
pub use page::{page, run_card};
pub use plan::{MAX_JOBS, MAX_RUNS, Plan, Shard};
pub use repeat::{repeat, slowest_qp, watch_run};
pub use results::seed_of;
pub use summary::{Measure, RunSummary, Summary};
pub use tally::Tally;
pub use workers::{Progress, run};
