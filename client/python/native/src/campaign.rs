//! A campaign. Its runs are made on other threads, while this one shows progress and takes Ctrl-C.

use crate::columns::Columns;
use crate::error::{ClosedError, InvalidError, in_fmu, without_line};
use crate::keys;
use fbrs_campaign::{Error, Plan, Progress, Shard, Summary, Tally};
use fbrs_control::message::keys::to_text;
use fbrs_files::ControllerFile;
use pyo3::exceptions::PyOSError;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::time::{Duration, Instant};

/// A single run looks for Ctrl-C this often.
const SIGNAL_INTERVAL: Duration = Duration::from_millis(50);

fn exception(error: Error) -> PyErr {
    match error {
        Error::File(error) => without_line(error),
        Error::Fmu(error) => in_fmu(error),
        Error::System(cause) => PyOSError::new_err(cause),
        _ => InvalidError::new_err(error.to_string()),
    }
}

fn how_to_repeat(run: u64) -> String {
    format!("campaign.repeat({run})")
}

/// The seed of the campaign in a file of results.
#[pyfunction]
pub fn seed_of(results: PathBuf) -> PyResult<u64> {
    fbrs_campaign::seed_of(&results).map_err(exception)
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct GivenPlan {
    runs: u64,
    shard: [u64; 2],
    jobs: Option<usize>,
    results: Option<PathBuf>,
}

#[pyclass(module = "fbrs._native")]
pub struct Campaign {
    campaign: fbrs_campaign::Campaign,
    outcome: Option<Outcome>,
}

struct Outcome {
    tally: Tally,
    summary: Summary,
}

impl Campaign {
    fn outcome(&self) -> PyResult<&Outcome> {
        self.outcome.as_ref().ok_or_else(|| ClosedError::new_err("the campaign has not been run"))
    }

    fn keep(&mut self, tally: Tally) {
        self.outcome = Some(Outcome { summary: Summary::new(&self.campaign, &tally), tally });
    }
}

#[pymethods]
impl Campaign {
    /// `name` serves if the keys have none.
    #[new]
    fn new(keys: &Bound<'_, PyDict>, name: &str, plant: Option<PathBuf>, seed: u64) -> PyResult<Self> {
        let file =
            ControllerFile::parse_generated(to_text(&keys::table(keys)?), name).map_err(without_line)?;
        let campaign = keys.py().detach(|| fbrs_campaign::Campaign::new(file, plant.as_deref(), seed));
        Ok(Self { campaign: campaign.map_err(exception)?, outcome: None })
    }

    fn notes(&self) -> Vec<String> {
        self.campaign.notes().to_vec()
    }

    /// `watch` gets the runs so far, those planned and those that failed. Whatever it or a signal's handler raises stops the
    /// campaign, and is raised again once the runs that had ended have been kept.
    fn run(&mut self, py: Python<'_>, plan: GivenPlan, watch: Py<PyAny>) -> PyResult<()> {
        let GivenPlan { runs, shard: [index, count], jobs, results } = plan;
        let plan = Plan { runs, shard: Shard { index, count }, jobs, results };
        let mut raised = Ok(());
        let mut look = |Progress { runs, planned, failed }| {
            if raised.is_ok() {
                raised = Python::attach(|py| {
                    py.check_signals()?;
                    watch.call1(py, (runs, planned, failed)).map(drop)
                });
            }
            if raised.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        };
        let tally = py.detach(|| fbrs_campaign::run(&self.campaign, &plan, &mut look));
        self.keep(tally.map_err(exception)?);
        raised
    }

    fn merge(&mut self, py: Python<'_>, paths: Vec<PathBuf>, runs: Option<u64>) -> PyResult<()> {
        let tally = py.detach(|| fbrs_campaign::merge(&self.campaign, &paths, runs));
        self.keep(tally.map_err(exception)?);
        Ok(())
    }

    fn json(&self) -> PyResult<String> {
        Ok(serde_json::json!(self.outcome()?.summary).to_string())
    }

    /// How many runs failed, and what that shows.
    fn sentences(&self) -> PyResult<[String; 2]> {
        let summary = &self.outcome()?.summary;
        Ok([summary.headline(), summary.meaning()])
    }

    fn junit(&self) -> PyResult<String> {
        Ok(fbrs_campaign::junit(&self.outcome()?.summary, &how_to_repeat))
    }

    fn page(&self, py: Python<'_>) -> PyResult<String> {
        let Outcome { tally, summary } = self.outcome()?;
        Ok(py.detach(|| fbrs_campaign::page(&self.campaign, tally, summary, &how_to_repeat)))
    }

    fn slowest_qp(&self, py: Python<'_>) -> PyResult<String> {
        let tally = &self.outcome()?.tally;
        py.detach(|| fbrs_campaign::slowest_qp(&self.campaign, tally)).map_err(exception)
    }

    fn states(&self) -> Vec<(String, String)> {
        self.campaign.states().to_vec()
    }

    /// The fields of that run's history.
    fn repeat<'py>(&self, py: Python<'py>, run: u64) -> PyResult<Bound<'py, PyDict>> {
        let description = self.campaign.description();
        let mut columns = Columns::new(description, self.campaign.states().len());
        columns.check_room(self.campaign.steps() as usize)?;
        let mut raised = Ok(());
        let mut last_look = Instant::now();
        let mut add = |row: &_, description: &_| {
            raised = columns.add(row, description);
            if raised.is_ok() && last_look.elapsed() > SIGNAL_INTERVAL {
                last_look = Instant::now();
                raised = Python::attach(|py| py.check_signals());
            }
            if raised.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        };
        let breakdown = py.detach(|| fbrs_campaign::watch_run(&self.campaign, run, &mut add));
        raised?;
        let fields = columns.into_fields(py, description)?;
        fields.set_item("diverged", breakdown.is_some())?;
        Ok(fields)
    }
}
