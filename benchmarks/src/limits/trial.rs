//! One setting of a peer on some of a loop's steps: the loosest tolerance that passes, and the worst time there.

use super::exam::Exam;
use super::peer::Peer;
use super::setting::Setting;
use crate::statistics::quantile;
use fbrs_solver::Problem;

/// Loosest first.
pub const TOLERANCES: [f64; 11] = [1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8, 1e-9, 1e-10, 1e-11];
/// After this many steps that pass at no tolerance, no tighter one is tried.
const HOPELESS: usize = 3;
/// The slowest step's time is the median of this many.
const TIMINGS: usize = 3;
/// A trial is given up once a step takes this many times as long as its rival's worst, which is past noise.
const FAR_BEHIND: f64 = 1.5;

#[derive(Clone)]
struct Passed {
    step: usize,
    times: Vec<f64>,
}

impl Passed {
    fn time(&self) -> f64 {
        quantile(&self.times, 0.5)
    }
}

#[derive(Clone)]
pub struct Trial<S> {
    pub setting: S,
    /// Its place among the tolerances.
    pub rung: usize,
    pub failed: Vec<usize>,
    /// Slowest last, once the trial is over.
    passed: Vec<Passed>,
}

impl<S: Setting> Trial<S> {
    pub fn new(setting: S, rung: usize) -> Self {
        Self { setting, rung, failed: Vec::new(), passed: Vec::new() }
    }

    /// In microseconds. A failed solve is left out, since its time would count against the peer twice.
    pub fn worst(&self) -> f64 {
        self.passed.last().map_or(f64::NAN, Passed::time)
    }

    pub fn slowest_step(&self) -> Option<usize> {
        Some(self.passed.last()?.step)
    }

    /// Fewer failures come before a better time.
    pub fn beats(&self, other: &Self) -> bool {
        if self.failed.len() == other.failed.len() {
            return self.worst() < other.worst();
        }
        self.failed.len() < other.failed.len()
    }

    /// Tightens the tolerance as far as the steps need. Gives up if it can no longer beat the rival.
    pub fn run(
        mut self,
        exam: &Exam,
        form: &[Problem],
        steps: &[usize],
        rival: Option<&Self>,
    ) -> Option<Self> {
        let mut peer = self.peer(form, self.rung);
        let mut waiting: Vec<usize> = steps.iter().rev().copied().collect();
        while let Some(step) = waiting.pop() {
            let solve = peer.solve(step);
            if exam.passes(step, &solve.z) {
                self.passed.push(Passed { step, times: vec![solve.microseconds] });
            } else if let Some(rung) = self.tighter_rung(exam, form, step) {
                self.rung = rung;
                peer = self.peer(form, rung);
                // The times so far were those of a looser tolerance. They are taken again, after the others.
                waiting.splice(0..0, self.passed.drain(..).rev().map(|passed| passed.step));
                waiting.push(step);
            } else {
                self.failed.push(step);
            }
            if rival.is_some_and(|rival| self.has_lost_to(rival)) {
                return None;
            }
        }
        self.time_slowest_again(&mut peer);
        Some(self)
    }

    fn peer<'a>(&self, form: &'a [Problem], rung: usize) -> Peer<'a> {
        Peer::new(self.setting, form, TOLERANCES[rung])
    }

    fn tighter_rung(&self, exam: &Exam, form: &[Problem], step: usize) -> Option<usize> {
        if self.failed.len() >= HOPELESS {
            return None;
        }
        for rung in self.rung + 1..TOLERANCES.len() {
            let mut peer = self.peer(form, rung);
            let z = if self.setting.starts_warm() { peer.solve(step).z } else { peer.answer(step) };
            if exam.passes(step, &z) {
                return Some(rung);
            }
        }
        None
    }

    fn has_lost_to(&self, rival: &Self) -> bool {
        let is_slow = self.passed.last().is_some_and(|last| last.time() > FAR_BEHIND * rival.worst());
        self.failed.len() > rival.failed.len() || (self.failed.len() == rival.failed.len() && is_slow)
    }

    /// Goes on until the slowest step has all its timings. Noise only adds time, so the others need no more.
    fn time_slowest_again(&mut self, peer: &mut Peer<'_>) {
        loop {
            self.passed.sort_by(|a, b| a.time().total_cmp(&b.time()));
            let Some(slowest) = self.passed.last_mut() else { return };
            if slowest.times.len() == TIMINGS {
                return;
            }
            slowest.times.push(peer.solve(slowest.step).microseconds);
        }
    }
}
