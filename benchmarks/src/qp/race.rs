//! Finds each solver's best ways of use on a sequence, and measures them side by side.

use super::contender::{Contender, Solver};
use super::entry::{Entry, FULL_PASS, Rules, TRIAL, Times};
use super::forms::Form;
use super::own;
use crate::statistics::medians;
use std::time::{Duration, Instant};

/// Passes are repeated for this long, within these counts.
const REPEATING: Duration = Duration::from_millis(1500);
const MIN_PASSES: usize = 5;
const MAX_PASSES: usize = 201;
/// A pass is not repeated if it takes this many microseconds, and this many times as long as fbrs's.
const LONG_PASS: f64 = 5e4;
const FAR_BEHIND: f64 = 10.0;
/// The most ways of using one solver that are measured in full, and how far behind the best each may be.
const FINALISTS: usize = 3;
const NEAR_THE_BEST: f64 = 2.0;
/// A failure in a trial counts as a second, so that if every variant fails, those that fail least are kept.
const FAILURE_MICROSECONDS: f64 = 1e6;

pub struct Measurement {
    pub solver: &'static str,
    pub label: String,
    /// Each QP's median over the passes.
    pub solves: Times,
    /// The same with the building of this form added.
    pub steps: Times,
}

/// The time of `own` over that of `other`. Trials reach different lengths, so only the QPs that both reached count.
fn time_ratio(own: &Times, other: &Times) -> f64 {
    let shared = own.reached().min(other.reached());
    let cost = |time: &f64| if time.is_nan() { FAILURE_MICROSECONDS } else { *time };
    let total = |times: &Times| times.0[..shared].iter().map(cost).sum::<f64>();
    total(own) / total(other)
}

struct Rank {
    trial: usize,
    /// Its largest time ratio to any trial.
    handicap: f64,
}

/// Best first.
fn ranking(trials: &[Times]) -> Vec<Rank> {
    let handicap = |own: &Times| trials.iter().map(|other| time_ratio(own, other)).fold(0.0, f64::max);
    let mut ranks: Vec<_> =
        trials.iter().enumerate().map(|(trial, own)| Rank { trial, handicap: handicap(own) }).collect();
    ranks.sort_by(|a, b| a.handicap.total_cmp(&b.handicap));
    ranks
}

/// Tries every variant on every form, and keeps those that come near the best.
fn finalists<'a>(solver: &Solver, forms: &'a [Form], rules: Rules) -> Vec<Entry<'a>> {
    let mut entries = Vec::new();
    let mut solves = Vec::new();
    let mut steps = Vec::new();
    for form in forms {
        let has_guesses = !rules.cold && form.guesses.iter().any(Option::is_some);
        for variant in solver.variants {
            let repeats_another = variant.takes_shifted_guess && !has_guesses && solver.variants.len() > 1;
            if repeats_another || (form.has_soft_rows() && !variant.takes_soft_rows) {
                continue;
            }
            let mut entry = Entry::new(solver.name, form, variant, rules);
            if let Some(times) = entry.calibrate(TRIAL) {
                entries.push(entry);
                steps.push(times.with_building(form));
                solves.push(times);
            }
        }
    }

    let ranks = ranking(&solves);
    let near = ranks.iter().take(FINALISTS).filter(|rank| rank.handicap <= NEAR_THE_BEST * ranks[0].handicap);
    let mut kept: Vec<usize> = near.map(|rank| rank.trial).collect();
    // A form that is slower to solve may be quicker to build.
    if forms.iter().all(|form| !form.building.is_empty())
        && let Some(best) = ranking(&steps).first()
    {
        kept.push(best.trial);
    }
    entries
        .into_iter()
        .enumerate()
        .filter(|(trial, _)| kept.contains(trial))
        .map(|(_, entry)| entry)
        .collect()
}

struct Runner<'a> {
    entry: Entry<'a>,
    contender: Box<dyn Contender>,
    passes: Vec<Times>,
}

impl<'a> Runner<'a> {
    fn new(mut entry: Entry<'a>) -> Option<Self> {
        let first_pass = entry.calibrate(FULL_PASS)?;
        let contender = entry.make()?;
        Some(Self { entry, contender, passes: vec![first_pass] })
    }

    fn first_pass_microseconds(&self) -> f64 {
        let first = &self.passes[0];
        if first.is_ranked() { first.passed().iter().sum() } else { f64::INFINITY }
    }

    fn repeat_if_shorter_than(&mut self, microseconds: f64) {
        let finished = self.passes[0].reached() == self.entry.form.problems.len();
        if finished && self.first_pass_microseconds() < microseconds {
            self.passes.push(self.entry.warmed_pass(&mut *self.contender, FULL_PASS));
        }
    }

    fn measurement(self) -> Measurement {
        let passes: Vec<_> = self.passes.into_iter().map(|times| times.0).collect();
        let solves = Times(medians(&passes));
        let steps = solves.with_building(self.entry.form);
        Measurement { solver: self.entry.solver, label: self.entry.label(), solves, steps }
    }
}

/// Measures fbrs on its own form, which comes first, and then each peer's finalists on the forms offered. They
/// take turns, so that all meet the same noise.
pub fn race(own_form: &Form, peers: &[&Solver], offered: &[Form], rules: Rules) -> Vec<Measurement> {
    let runners_of = |solver, forms| finalists(solver, forms, rules).into_iter().filter_map(Runner::new);
    let mut runners: Vec<_> = runners_of(&own::TUNED, std::slice::from_ref(own_form)).collect();
    for peer in peers {
        runners.extend(runners_of(peer, offered));
    }
    let too_long = (FAR_BEHIND * runners[0].first_pass_microseconds()).max(LONG_PASS);
    let started = Instant::now();
    for passes in 1..MAX_PASSES {
        if passes >= MIN_PASSES && started.elapsed() >= REPEATING {
            break;
        }
        for runner in &mut runners {
            runner.repeat_if_shorter_than(too_long);
        }
    }
    runners.into_iter().map(Runner::measurement).collect()
}
