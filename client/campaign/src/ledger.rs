//! Counts each run once, whether it has just been made or is read from a file of results.

use crate::campaign::Campaign;
use crate::error::Error;
use crate::plan::{MAX_RUNS, Plan, Shard};
use crate::record::{Record, Timed};
use crate::results::{Header, Line, Results};
use crate::tally::Tally;
use std::path::PathBuf;

/// A bit for each run, as far as the last that is in it.
#[derive(Default)]
pub(crate) struct RunSet(Vec<u64>);

impl RunSet {
    pub fn contains(&self, run: u64) -> bool {
        self.0.get((run / 64) as usize).is_some_and(|word| word >> (run % 64) & 1 == 1)
    }

    fn insert(&mut self, run: u64) {
        let word = (run / 64) as usize;
        self.0.resize(self.0.len().max(word + 1), 0);
        self.0[word] |= 1 << (run % 64);
    }
}

pub(crate) struct Ledger {
    pub tally: Tally,
    results: Option<Results>,
}

impl Ledger {
    /// With the runs that the plan's file has already.
    pub fn open(campaign: &Campaign, plan: &Plan) -> Result<(Self, RunSet), Error> {
        let mut tally = Tally::new(campaign, plan.runs, plan.shard);
        let mut done = RunSet::default();
        let Some(path) = &plan.results else { return Ok((Self { tally, results: None }, done)) };
        let own = Header::new(campaign, plan.runs, plan.shard)?;
        let mut results = Results::to_extend(path)?;
        if let Some(Header { runs, shard, .. }) = read(campaign, &own, &mut results, &mut tally, &mut done)?
            && (runs > plan.runs || shard != plan.shard)
        {
            let Shard { index, count } = shard;
            return Err(results.fault(format!(
                "is of shard {index}/{count} of {runs} runs: go on with that shard and at least as many, or name another file"
            )));
        }
        results.append(&Line::Campaign(own))?;
        Ok((Self { tally, results: Some(results) }, done))
    }

    pub fn add(&mut self, campaign: &Campaign, record: Record) -> Result<(), Error> {
        let envelope = self.tally.envelope_of(record.has_failed(&campaign.checks));
        let widenings = envelope.widenings(&record.envelope);
        if let Some(results) = &mut self.results {
            results.append(&Line::Run(Record { widenings: widenings.clone(), ..record.clone() }))?;
        }
        envelope.widen(&widenings);
        self.tally.add(campaign, record);
        Ok(())
    }

    pub fn add_slowest(&mut self, slowest: Timed) -> Result<(), Error> {
        self.tally.add_slowest(slowest);
        match &mut self.results {
            Some(results) => results.append(&Line::Slowest(slowest)),
            None => Ok(()),
        }
    }
}

fn fits(record: &Record, campaign: &Campaign, runs: u64) -> bool {
    record.run < runs
        && record.measures.len() == campaign.checks.len()
        && record.widenings.iter().all(|&(cell, _)| cell < campaign.grid.cells())
}

/// Adds the runs that are not `done`. Returns the file's last header, unless it is empty.
fn read(
    campaign: &Campaign,
    own: &Header,
    results: &mut Results,
    tally: &mut Tally,
    done: &mut RunSet,
) -> Result<Option<Header>, Error> {
    let mut header: Option<Header> = None;
    while let Some(line) = results.next_line()? {
        let runs = header.as_ref().map_or(0, |header| header.runs);
        match line {
            Line::Campaign(theirs) if theirs.runs <= MAX_RUNS => match theirs.conflict_with(own) {
                Some(cause) => return Err(results.fault(cause)),
                None => header = Some(theirs),
            },
            Line::Run(mut record) if fits(&record, campaign, runs) => {
                // The later lines build on these, even if another file has had the run.
                let widenings = std::mem::take(&mut record.widenings);
                tally.envelope_of(record.has_failed(&campaign.checks)).widen(&widenings);
                if !done.contains(record.run) {
                    done.insert(record.run);
                    tally.add(campaign, record);
                }
            }
            Line::Slowest(slowest) => tally.add_slowest(slowest),
            _ => return Err(results.damaged()),
        }
    }
    Ok(header)
}

/// The outcome of the runs in these files. The campaign has as many `runs` as any of them says, or more if it is told so.
pub fn merge(campaign: &Campaign, paths: &[PathBuf], runs: Option<u64>) -> Result<Tally, Error> {
    let own = Header::new(campaign, 0, Shard::WHOLE)?;
    let mut tally = Tally::new(campaign, runs.unwrap_or(0), Shard::WHOLE);
    let mut done = RunSet::default();
    for path in paths {
        let mut results = Results::to_read(path)?;
        let header = read(campaign, &own, &mut results, &mut tally, &mut done)?;
        let header = header.ok_or_else(|| results.fault("is empty"))?;
        if runs.is_some_and(|runs| header.runs > runs) {
            return Err(
                results.fault(format!("is of {} runs, which is more than were asked for", header.runs))
            );
        }
        tally.all_runs = tally.all_runs.max(header.runs);
    }
    Ok(tally)
}
