//! Runs one variant of a solver along a sequence, checking each answer before its time counts.

use super::contender::{Contender, Variant};
use super::forms::Form;
use super::residual::residual;
use crate::statistics::{mean, quantile, timed};
use std::time::{Duration, Instant};

/// Tolerances to try, loosest first, as multiples of the test's.
const LADDER: [f64; 5] = [10.0, 1.0, 0.1, 1e-2, 1e-4];
/// The rung that is the test's own tolerance.
const EXACT_RUNG: usize = 1;
/// A variant's trial run, and a full pass, stop after this long.
pub const TRIAL: Duration = Duration::from_millis(150);
pub const FULL_PASS: Duration = Duration::from_secs(3);
/// A solver is ranked only if it passes this share of the QPs that it reached.
const RANKED: f64 = 0.95;

/// What all solvers are held to.
#[derive(Clone, Copy)]
pub struct Rules {
    pub residual: f64,
    pub cold: bool,
}

/// Each QP's microseconds, or NaN if its answer failed. Shorter than the sequence if time ran out.
#[derive(Clone, Default)]
pub struct Times(pub Vec<f64>);

impl Times {
    pub fn reached(&self) -> usize {
        self.0.len()
    }

    pub fn passed(&self) -> Vec<f64> {
        self.0.iter().copied().filter(|time| !time.is_nan()).collect()
    }

    pub fn failures(&self) -> usize {
        self.reached() - self.passed().len()
    }

    fn passed_share(&self) -> f64 {
        self.passed().len() as f64 / self.reached() as f64
    }

    pub fn is_ranked(&self) -> bool {
        self.passed().len() as f64 >= RANKED * self.reached() as f64
    }

    pub fn mean(&self) -> f64 {
        mean(&self.passed())
    }

    pub fn first(&self) -> f64 {
        self.0[0]
    }

    pub fn p99(&self) -> f64 {
        quantile(&self.passed(), 0.99)
    }

    pub fn max(&self) -> f64 {
        quantile(&self.passed(), 1.0)
    }

    /// The times of whole steps. Empty if no controller built the form.
    pub fn with_building(&self, form: &Form) -> Self {
        Self(self.0.iter().zip(&form.building).map(|(solve, building)| solve + building).collect())
    }
}

/// One variant of a solver on one form, at one tolerance.
pub struct Entry<'a> {
    pub solver: &'static str,
    pub form: &'a Form,
    variant: &'a Variant,
    rules: Rules,
    rung: usize,
}

impl<'a> Entry<'a> {
    pub fn new(solver: &'static str, form: &'a Form, variant: &'a Variant, rules: Rules) -> Self {
        let rung = if variant.is_tunable { 0 } else { EXACT_RUNG };
        Self { solver, form, variant, rules, rung }
    }

    pub fn label(&self) -> String {
        match self.variant.label {
            "" => self.form.label.to_owned(),
            variant => format!("{}, {variant}", self.form.label),
        }
    }

    pub fn make(&self) -> Option<Box<dyn Contender>> {
        (self.variant.make)(&self.form.problems[0], self.rules.residual * LADDER[self.rung])
    }

    /// Solves the first QP once before the pass, or it would pay for set-up work and for cold caches.
    pub fn warmed_pass(&self, contender: &mut dyn Contender, limit: Duration) -> Times {
        self.pass(contender, Duration::ZERO);
        self.pass(contender, limit)
    }

    fn pass(&self, contender: &mut dyn Contender, limit: Duration) -> Times {
        let Form { problems, guesses, new_matrices, .. } = self.form;
        let allowed_failures = (1.0 - RANKED) * problems.len() as f64;
        let started = Instant::now();
        let mut times = Times::default();
        for (k, (problem, guess)) in problems.iter().zip(guesses).enumerate() {
            let cold = self.rules.cold || k == 0;
            let guess = if self.variant.takes_shifted_guess && !cold { guess.as_ref() } else { None };
            contender.prepare(problem, guess, new_matrices[k], cold);
            let ((), time) = timed(|| contender.solve(new_matrices[k], cold));
            let passed = residual(problem, &contender.answer(problem)) <= self.rules.residual;
            times.0.push(if passed { time } else { f64::NAN });

            let hopeless = !passed && times.failures() as f64 > allowed_failures;
            if started.elapsed() > limit || (hopeless && started.elapsed() > TRIAL) {
                break;
            }
        }
        times
    }

    /// Tightens the tolerance until every answer passes, or else settles for the one with the fewest failures.
    pub fn calibrate(&mut self, limit: Duration) -> Option<Times> {
        let last_rung = if self.variant.is_tunable { LADDER.len() - 1 } else { self.rung };
        let mut best_rung = self.rung;
        let mut best: Option<Times> = None;
        for rung in self.rung..=last_rung {
            self.rung = rung;
            let mut contender = self.make()?;
            let times = self.warmed_pass(&mut *contender, limit);
            let all_passed = times.failures() == 0;
            let too_slow = times.is_ranked() && times.reached() < self.form.problems.len();
            let better = best.as_ref().is_none_or(|best| times.passed_share() > best.passed_share());
            if better {
                best_rung = rung;
                best = Some(times);
            }
            // Full passes are too long to go on with for little hope.
            if all_passed || (limit == FULL_PASS && (too_slow || !better)) {
                break;
            }
        }
        self.rung = best_rung;
        best
    }
}
