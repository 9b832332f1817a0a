//! All that is measured on one loop.

use super::exam::Exam;
use super::own::Lockstep;
use super::paced::{Fallbacks, fallbacks};
use super::search;
use super::setting::Setting;
use super::trial::{TOLERANCES, Trial};
use crate::qp::peers::{hpipm, piqp};
use fbrs_files::ControllerFile;
use fbrs_mpc::{Design, Formulation, Source};

/// The search for a peer's setting starts on the first step and on this many of our slowest.
const HARD_STEPS: usize = 3;
/// PIQP has one option and takes most of the time, so it is searched only once.
const PIQP_ROUNDS: usize = 1;
const HPIPM_ROUNDS: usize = 3;

pub struct PeerOutcome {
    /// Microseconds.
    pub worst: f64,
    pub failures: usize,
    pub setting: String,
}

impl PeerOutcome {
    fn new(trial: Trial<impl Setting>) -> Self {
        let setting = format!("{}, tolerance {:.0e}", trial.setting, TOLERANCES[trial.rung]);
        Self { worst: trial.worst(), failures: trial.failed.len(), setting }
    }
}

pub struct Peers {
    pub piqp: PeerOutcome,
    pub hpipm: PeerOutcome,
    /// Steps, as in [`Exam`].
    pub wrong: Vec<usize>,
    pub unsettled: Vec<usize>,
}

pub struct Outcome {
    pub design: Design,
    /// Each step's microseconds.
    pub times: Vec<f64>,
    pub most_iterations: u32,
    /// Steps in lockstep whose input was not an optimum.
    pub unsolved: usize,
    pub peers: Option<Peers>,
    pub paced: Option<Result<Fallbacks, fbrs_client::Error>>,
}

/// Which measurements to make, beside our own times.
#[derive(Clone, Copy)]
pub struct Parts {
    pub peers: bool,
    pub paced: bool,
}

pub fn slowest_first(times: &[f64]) -> Vec<usize> {
    let mut steps: Vec<usize> = (0..times.len()).collect();
    steps.sort_by(|&a, &b| times[b].total_cmp(&times[a]));
    steps
}

fn measure_peers(file: &ControllerFile, lockstep: &Lockstep, times: &[f64]) -> Option<Peers> {
    let exam = Exam::new(file, lockstep)?;
    let mut hard_steps = vec![0];
    hard_steps.extend(slowest_first(times).into_iter().filter(|&step| step > 0).take(HARD_STEPS));
    let piqp = search::best::<piqp::System>(&exam, &exam.sparse, &hard_steps, PIQP_ROUNDS);
    let hpipm = search::best::<hpipm::Options>(&exam, &exam.stagewise, &hard_steps, HPIPM_ROUNDS);
    Some(Peers {
        piqp: PeerOutcome::new(piqp),
        hpipm: PeerOutcome::new(hpipm),
        wrong: exam.wrong,
        unsettled: exam.unsettled,
    })
}

impl Outcome {
    pub fn measure(file: &ControllerFile, parts: Parts) -> Self {
        let lockstep = Lockstep::run(file);
        let times = lockstep.drive.time(&|| file.controller().unwrap(), Formulation::Auto).step;
        Self {
            design: file.design().clone(),
            most_iterations: lockstep.reports.iter().map(|report| report.iterations).max().unwrap_or(0),
            unsolved: lockstep.reports.iter().filter(|report| report.source != Source::Optimum).count(),
            peers: if parts.peers { measure_peers(file, &lockstep, &times) } else { None },
            paced: parts.paced.then(|| fallbacks(file)),
            times,
        }
    }
}
