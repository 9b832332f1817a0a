//! How well the diesel is controlled under model error, dead times and noise: MPC beside feedforward and PI.
//!
//! Every controller is given the same measurements, references and nominal commands. Those with knobs are tuned on
//! one drive, engine and seed, and all are scored on another drive with other seeds.

mod contenders;
mod drives;
mod engine;
mod file;
mod law;
mod mpc;
mod pi;
mod score;
mod search;
mod tables;

use crate::table::Table;
use contenders::{Contender, Entry};
use engine::Engine;
use fbrs_plant_models::Demand;
use score::Score;
use tables::Results;

const SCORING_SEEDS: [u64; 2] = [1, 2];

pub fn run() -> Vec<Table> {
    let tuning_drive = &drives::for_tuning();
    let scoring_drive = &drives::for_scoring();
    // Nothing is timed, so the contenders may share the cores.
    let results: Vec<_> = std::thread::scope(|scope| {
        let start = |entry: Entry| scope.spawn(move || score(entry.tune(tuning_drive), scoring_drive));
        let threads: Vec<_> = contenders::entries().into_iter().map(start).collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    });
    vec![tables::control(&results), tables::costs(&results), tables::tunings(&results)]
}

fn score(contender: Contender, drive: &[Demand]) -> Results {
    let runs = |error: f64| {
        let run = |seed| Score::of(contender.law().as_mut(), Engine::new(error, seed), drive);
        SCORING_SEEDS.into_iter().map(run).collect()
    };
    Results { same_errors: runs(1.0), opposite_errors: runs(-1.0), no_errors: runs(0.0), contender }
}
