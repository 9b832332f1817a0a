//! One run of a campaign again, alone.

use crate::campaign::Campaign;
use crate::error::Error;
use crate::ledger::Ledger;
use crate::plan::{MAX_RUNS, Plan, Shard};
use crate::record::Timed;
use crate::tally::Tally;
use crate::{timing, trial};
use fbrs_client::Description;
use fbrs_rig::Row;
use std::ops::ControlFlow;

/// As a campaign that has only this run. `watch` is shown each step, with the limits that held in it.
///
/// The run is then repeated for its step times. If it `is_stopped` first, the outcome has no run.
pub fn repeat(
    campaign: &Campaign,
    run: u64,
    watch: &mut dyn FnMut(&Row, &Description),
    is_stopped: &mut dyn FnMut() -> bool,
) -> Result<Tally, Error> {
    if run >= MAX_RUNS {
        return Err(Error::Argument(format!("run: is {run}, expected less than {MAX_RUNS}")));
    }
    let plan = Plan { runs: 1, shard: Shard::WHOLE, jobs: None, results: None };
    let (mut ledger, _) = Ledger::open(campaign, &plan)?;
    let record = trial::run(campaign, run, &mut |row, control| {
        watch(row, control.description());
        if is_stopped() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
    if let Some(mut record) = record
        && let Some(slowest) = timing::alone(campaign, record.slowest(), |_| false, is_stopped)
    {
        record.set_slowest(slowest);
        ledger.add(campaign, record)?;
        ledger.add_slowest(slowest)?;
    }
    Ok(ledger.tally)
}

/// Only shows `watch` each step of a run. Returns the cause of its breakdown, if it had one.
pub fn watch_run(
    campaign: &Campaign,
    run: u64,
    watch: &mut dyn FnMut(&Row, &Description) -> ControlFlow<()>,
) -> Option<String> {
    trial::run(campaign, run, &mut |row, control| watch(row, control.description()))?.breakdown
}

/// The QP of the slowest step, as `fbrs solve` reads it.
pub fn slowest_qp(campaign: &Campaign, tally: &Tally) -> Result<String, Error> {
    let Some(Timed { run, step, .. }) = tally.slowest else {
        return Err(Error::Argument("no step was timed, so there is no QP".into()));
    };
    let mut qp = None;
    trial::run(campaign, run, &mut |row, control| {
        if row.step.number < step {
            return ControlFlow::Continue(());
        }
        if let Some(served) = control.served().filter(|served| served.has_solved) {
            qp = Some(fbrs_files::try_qp_json(served.session.controller().problem()));
        }
        ControlFlow::Break(())
    });
    match qp {
        Some(Ok(qp)) => Ok(format!("{qp}\n")),
        Some(Err(error)) => Err(Error::Argument(format!("no file can hold the QP: {error}"))),
        None => Err(Error::Argument(format!("no QP was solved for step {step} of run {run}"))),
    }
}
