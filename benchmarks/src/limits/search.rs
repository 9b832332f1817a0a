//! Finds the setting that gives a peer its best worst step on one loop.
//!
//! Settings are compared on a few hard steps, one option after another, and the winner runs the whole loop. If
//! that shows steps that are harder still, they join the few and the search is made again.

use super::exam::Exam;
use super::setting::Setting;
use super::trial::Trial;
use fbrs_solver::Problem;

/// A setting starts this many tolerances looser than the best so far needed.
const LOOSER: usize = 2;
/// A step is harder than the few if it takes this many times as long.
const HARDER: f64 = 1.15;
/// The most failed steps that join the few in one round.
const FAILURES_KEPT: usize = 2;

fn best_on<S: Setting>(exam: &Exam, form: &[Problem], steps: &[usize], first: Trial<S>) -> Trial<S> {
    let mut best = first.run(exam, form, steps, None).unwrap();
    for alternatives in S::OPTIONS {
        let base = best.setting;
        for setting in alternatives(base).into_iter().filter(|&setting| setting != base) {
            let trial = Trial::new(setting, best.rung.saturating_sub(LOOSER));
            if let Some(trial) = trial.run(exam, form, steps, Some(&best))
                && trial.beats(&best)
            {
                best = trial;
            }
        }
    }
    best
}

/// `hard_steps` is a first guess of where the worst is.
pub fn best<S: Setting>(exam: &Exam, form: &[Problem], hard_steps: &[usize], rounds: usize) -> Trial<S> {
    let all = exam.settled_steps();
    let mut few: Vec<usize> = hard_steps.iter().copied().filter(|step| all.contains(step)).collect();
    let mut start = Trial::new(S::FIRST, 0);
    let mut finished: Vec<Trial<S>> = Vec::new();
    for _ in 0..rounds {
        let winner = best_on(exam, form, &few, start);
        if finished.iter().any(|trial| trial.setting == winner.setting) {
            break;
        }
        let whole = Trial::new(winner.setting, winner.rung).run(exam, form, &all, None).unwrap();
        let held_up = whole.failed.is_empty() && whole.worst() <= HARDER * winner.worst();
        few.extend(whole.failed.iter().take(FAILURES_KEPT));
        few.extend(whole.slowest_step());
        few.sort();
        few.dedup();
        start = Trial::new(whole.setting, whole.rung.saturating_sub(LOOSER));
        finished.push(whole);
        if held_up {
            break;
        }
    }
    finished.into_iter().reduce(|best, trial| if trial.beats(&best) { trial } else { best }).unwrap()
}
