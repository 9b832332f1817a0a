//! Runs a solver along a sequence, checking each answer before its time counts.

use super::forms::limits;
use super::sequence::{Form, Point};
use crate::table::{medians, timed};
use fbrs_solver::Problem;
use std::time::{Duration, Instant};

/// Tolerances to try, loosest first, as multiples of the test's.
const LADDER: [f64; 5] = [10.0, 1.0, 0.1, 1e-2, 1e-4];
/// A variant's trial run, and a full pass, stop after this long.
const TRIAL: Duration = Duration::from_millis(150);
const PASS: Duration = Duration::from_secs(3);
/// Passes are repeated for this long, within these counts.
const REPEATING: Duration = Duration::from_millis(1500);
const PASSES: std::ops::RangeInclusive<usize> = 5..=201;
/// The most ways of using one solver that are measured in full.
const FINALISTS: usize = 3;
/// A solver is ranked only if it passes this share of the QPs that it reached.
const RANKED: f64 = 0.95;

/// A solver that has been set up for a sequence.
pub trait Contender {
    /// Puts a QP into the solver's own layout. Not timed.
    fn prepare(&mut self, problem: &Problem, guess: Option<&Point>, matrices_changed: bool, cold: bool);
    /// Updates the solver's data and solves. Timed.
    fn solve(&mut self, matrices_changed: bool, cold: bool);
    fn answer(&self, problem: &Problem) -> Point;
}

/// One way to use a solver. `make` takes the first QP and a tolerance, and may decline.
pub struct Variant {
    pub label: &'static str,
    pub make: fn(&Problem, f64) -> Option<Box<dyn Contender>>,
    /// Whether it takes the shifted guess, and whether its tolerance is worth varying.
    pub shifted: bool,
    pub tunable: bool,
}

pub struct Result {
    pub solver: &'static str,
    pub label: String,
    /// Each QP's median microseconds, or NaN if its answer failed. Shorter than the sequence if time ran out.
    pub times: Vec<f64>,
    /// The same with the building of this form added.
    pub steps: Vec<f64>,
}

pub fn passed(times: &[f64]) -> Vec<f64> {
    times.iter().copied().filter(|time| !time.is_nan()).collect()
}

fn is_ranked(times: &[f64]) -> bool {
    passed(times).len() as f64 >= RANKED * times.len() as f64
}

impl Result {
    pub fn is_ranked(&self) -> bool {
        is_ranked(&self.times)
    }
}

/// The largest entry of the natural residual. An entry whose terms add up to more than 1000 in magnitude is
/// measured against a thousandth of that sum. NaN counts as infinite.
fn residual(problem: &Problem, [z, rows, bounds]: &Point) -> f64 {
    let add = |sum: &mut (f64, f64), term: f64| *sum = (sum.0 + term, sum.1 + term.abs());
    let mut gradient: Vec<_> =
        problem.linear_cost.iter().zip(bounds).map(|(f, v)| (f + v, f.abs() + v.abs())).collect();
    let mut values: Vec<_> = rows.iter().map(|_| (0.0, 0.0)).chain(z.iter().map(|&z| (z, z.abs()))).collect();
    problem.hessian.entries().for_each(|(i, j, h)| add(&mut gradient[i], h * z[j]));
    for (i, j, a) in problem.row_matrix.entries() {
        add(&mut gradient[j], a * rows[i]);
        add(&mut values[i], a * z[j]);
    }
    let complementarity =
        values.iter().zip(rows.iter().chain(bounds)).enumerate().map(|(i, (&(value, terms), v))| {
            let ((low, high), scale) = (limits(problem, i), (1e-3 * terms).max(1.0));
            (-v).max((value - high) / scale).min((value - low) / scale)
        });
    let entries = gradient.iter().map(|(sum, terms)| sum / (1e-3 * terms).max(1.0)).chain(complementarity);
    entries.map(|entry| if entry.is_nan() { f64::INFINITY } else { entry.abs() }).fold(0.0, f64::max)
}

/// What all solvers are held to.
#[derive(Clone, Copy)]
pub struct Rules {
    pub residual: f64,
    pub cold: bool,
}

struct Entry<'a> {
    solver: &'static str,
    form: &'a Form,
    variant: &'a Variant,
    rung: usize,
}

impl Entry<'_> {
    fn make(&self, rules: Rules) -> Option<Box<dyn Contender>> {
        (self.variant.make)(&self.form.problems[0], rules.residual * LADDER[self.rung])
    }

    fn pass(&self, contender: &mut dyn Contender, rules: Rules, limit: Duration) -> Vec<f64> {
        let (started, mut times) = (Instant::now(), Vec::new());
        for (k, (problem, guess)) in self.form.problems.iter().zip(&self.form.guesses).enumerate() {
            let cold = rules.cold || k == 0;
            contender.prepare(
                problem,
                guess.as_ref().filter(|_| self.variant.shifted && !cold),
                self.form.varying,
                cold,
            );
            let ((), time) = timed(|| contender.solve(self.form.varying, cold));
            times.push(if residual(problem, &contender.answer(problem)) <= rules.residual {
                time
            } else {
                f64::NAN
            });
            let hopeless = times[k].is_nan()
                && (k + 1 - passed(&times).len()) as f64 > (1.0 - RANKED) * self.form.problems.len() as f64;
            if started.elapsed() > limit || (hopeless && started.elapsed() > TRIAL) {
                break;
            }
        }
        times
    }

    /// Tightens the tolerance until every answer passes, or else settles for the one with the fewest failures.
    fn calibrate(&mut self, rules: Rules, limit: Duration) -> Option<Vec<f64>> {
        let mut best: Option<(usize, Vec<f64>)> = None;
        let share = |times: &[f64]| passed(times).len() as f64 / times.len() as f64;
        for rung in self.rung..if self.variant.tunable { LADDER.len() } else { self.rung + 1 } {
            self.rung = rung;
            let mut contender = self.make(rules)?;
            // The first solve may hold set-up work.
            self.pass(&mut *contender, rules, Duration::ZERO);
            let times = self.pass(&mut *contender, rules, limit);
            let (complete, too_slow) = (
                share(&times) == 1.0,
                limit == PASS && is_ranked(&times) && times.len() < self.form.problems.len(),
            );
            let no_better =
                limit == PASS && best.as_ref().is_some_and(|best| share(&best.1) >= share(&times));
            best = best.filter(|best| share(&best.1) >= share(&times)).or(Some((rung, times)));
            if complete || too_slow || no_better {
                break;
            }
        }
        best.map(|(rung, times)| (self.rung = rung, times).1)
    }

    fn result(&self, passes: &[Vec<f64>]) -> Result {
        let times = medians(passes);
        let steps = times.iter().zip(&self.form.building).map(|(solve, building)| solve + building).collect();
        let label = [self.form.label, self.variant.label].join(", ").trim_end_matches(", ").to_owned();
        Result { solver: self.solver, label, times, steps }
    }
}

pub type Solver = (&'static str, &'static [Variant]);

/// Tries every variant on every form, and keeps those that come near the best.
fn finalists<'a>(&(solver, variants): &Solver, forms: &'a [Form], rules: Rules) -> Vec<Entry<'a>> {
    let mut trials = Vec::new();
    for form in forms {
        let shifts = !rules.cold && form.guesses.iter().any(Option::is_some);
        for variant in variants.iter().filter(|variant| shifts || !variant.shifted || variants.len() == 1) {
            let mut entry = Entry { solver, form, variant, rung: usize::from(!variant.tunable) };
            trials.extend(entry.calibrate(rules, TRIAL).map(|times| (entry, times)));
        }
    }
    // Trials reach different lengths, so two are compared on the QPs that both reached. A failure counts as a
    // second, so that if every variant fails, those that fail least are kept.
    let score = |times: &[f64]| times.iter().map(|time| if time.is_nan() { 1e6 } else { *time }).sum::<f64>();
    let behind = |own: &[f64], other: &[f64]| {
        score(&own[..own.len().min(other.len())]) / score(&other[..own.len().min(other.len())])
    };
    let ranking = |times: Vec<Vec<f64>>| {
        let gap = |k: usize| times.iter().map(|other| behind(&times[k], other)).fold(0.0, f64::max);
        let mut gaps: Vec<_> = (0..times.len()).map(|k| (gap(k), k)).collect();
        gaps.sort_by(|a, b| a.0.total_cmp(&b.0));
        gaps
    };
    let gaps = ranking(trials.iter().map(|trial| trial.1.clone()).collect());
    let mut kept: Vec<usize> =
        gaps.iter().take(FINALISTS).filter(|gap| gap.0 <= 2.0 * gaps[0].0).map(|gap| gap.1).collect();
    // A form that is slower to solve may be quicker to build.
    let whole = |(entry, times): &(Entry<'_>, Vec<f64>)| {
        times.iter().zip(&entry.form.building).map(|(solve, building)| solve + building).collect()
    };
    if forms.iter().all(|form| !form.building.is_empty()) {
        kept.extend(ranking(trials.iter().map(whole).collect()).first().map(|gap| gap.1));
    }
    trials.into_iter().enumerate().filter(|(k, _)| kept.contains(k)).map(|(_, (entry, _))| entry).collect()
}

/// Measures each solver's finalists on its forms. They take turns, so that all meet the same noise.
pub fn race(field: &[(&Solver, &[Form])], rules: Rules) -> Vec<Result> {
    let entries = field.iter().flat_map(|(solver, forms)| finalists(solver, forms, rules));
    let mut runners: Vec<_> = entries
        .filter_map(|mut entry| Some((vec![entry.calibrate(rules, PASS)?], entry.make(rules)?, entry)))
        .collect();
    // A pass that takes long, and ten times as long as the first solver's, is not repeated.
    let total = |pass: &[f64]| if is_ranked(pass) { passed(pass).iter().sum() } else { f64::INFINITY };
    let (long, started) = ((10.0 * total(&runners[0].0[0])).max(5e4), Instant::now());
    for _ in (1..*PASSES.end()).take_while(|round| round < PASSES.start() || started.elapsed() < REPEATING) {
        for (passes, contender, entry) in &mut runners {
            if total(&passes[0]) < long && passes[0].len() == entry.form.problems.len() {
                // Or the first QP would pay for the caches that the last runner has emptied.
                entry.pass(&mut **contender, rules, Duration::ZERO);
                passes.push(entry.pass(&mut **contender, rules, PASS));
            }
        }
    }
    runners.iter().map(|(passes, _, entry)| entry.result(passes)).collect()
}
