//! The warm path's loop, a dual active-set iteration:
//!
//! ```text
//! repeat
//!     move v toward the multipliers of the optimum on the set; if one reaches 0, drop it and repeat
//!     z ← the optimum on the set
//!     stop if z keeps every limit
//!     add the constraint that is violated most
//! ```
//!
//! Soft rows are held like hard ones, and the path gives up once one of them should be crossed.
//!
//! A new row that depends on the set, M = QRp, leaves z where it is. Raising its multiplier by α then changes the
//! others by −αp, until one reaches 0 and gives way. If none ever does, that ray proves the problem infeasible.

use super::finish::{Check, Outcome};
use super::member::Member;
use super::workspace::WarmPath;
use crate::Status;
use crate::data::Data;
use crate::task::Task;

/// Each constraint should come and go only a few times. Beyond this many steps, rounding has set up a cycle.
/// Empirical, and generous: the Newton loop that takes over is far slower.
const BASE_STEPS: usize = 50;
const STEPS_PER_VARIABLE: usize = 10;
/// Adding a guessed constraint needs no new point, so this many cost about one step.
const ADDITIONS_PER_STEP: usize = 2;
/// An entry of p below this, between rows of unit length, is rounding. Empirical.
const NEGLIGIBLE_RATE: f64 = 1e-10;

/// The member whose multiplier reaches zero first along a dual step, and the step length at which it does.
struct Blocking {
    place: usize,
    length: f64,
}

impl WarmPath {
    pub fn solve(&mut self, task: &mut Task<'_>) -> Outcome {
        let qp = task.qp;
        let wanted_steps = task.settings.warm_path_steps.unwrap_or(usize::MAX);
        let most_steps = wanted_steps.min(BASE_STEPS + STEPS_PER_VARIABLE * qp.n);
        self.steps += self.pending.len() / ADDITIONS_PER_STEP;
        if self.steps >= most_steps {
            return Outcome::GaveUp;
        }
        self.begin(qp);
        for step in 0..most_steps - self.steps {
            if let Err(limit) = task.budget.spend() {
                self.steps += step;
                return self.interrupt(task, limit);
            }
            if !self.step_multipliers(qp, step == 0) {
                continue;
            }
            if self.outbids_a_price(qp) {
                return Outcome::GaveUp;
            }
            self.find_point();

            let worst = self.worst_violation(qp, &self.factors.row_weights, &self.factors.bound_weights);
            let entering = match worst.and_then(|worst| self.select(qp, worst, task.settings.tolerance)) {
                Some(member) => member,
                None => match self.check_answer(task, worst.is_none()) {
                    Check::Finished(outcome) => return outcome,
                    Check::Violated(member) => member,
                },
            };
            if !self.enter(qp, entering) {
                let proven = self.ray_proves_infeasible(task, entering);
                return self.interrupt(task, if proven { Status::Infeasible } else { Status::Stalled });
            }
        }
        Outcome::GaveUp
    }

    /// Whether holding a soft row takes more than crossing it would cost.
    #[inline]
    fn outbids_a_price(&self, qp: &Data) -> bool {
        let outbids = |member: &Member| member.v.abs() > qp.price(member.constraint).linear;
        !qp.prices.is_empty() && self.set.members.iter().any(outbids)
    }

    /// Moves the multipliers toward the optimum on the set, and says whether they got there. If one reaches
    /// zero on the way they stop, and its constraint leaves.
    fn step_multipliers(&mut self, qp: &Data, first_step: bool) -> bool {
        if self.set.is_empty() {
            return true;
        }
        self.set.solve_negated(&self.set.t, &mut self.dual_step);
        let target = &self.dual_step[..];
        match ratio_test(qp, &self.set.members, target, |v, target| v / (v - target)) {
            None => {
                self.set.set_multipliers(target);
                true
            }
            Some(_) if first_step => {
                // There is no dual objective to protect yet, so every wrong sign may leave at once.
                self.set.set_multipliers(target);
                self.set.remove_where(|member| member.has_wrong_sign(qp, member.v));
                false
            }
            Some(Blocking { place, length }) => {
                let length = length.clamp(0.0, 1.0);
                for (member, target) in self.set.members.iter_mut().zip(target) {
                    member.v += length * (target - member.v);
                }
                self.set.remove(place);
                false
            }
        }
    }

    /// Adds a violated constraint. If it depends on the set it takes the place of a member, where one can give way.
    fn enter(&mut self, qp: &Data, mut entering: Member) -> bool {
        while !self.try_add(qp, entering) {
            self.find_dual_ray(entering);
            let rates = &self.dual_step[..];
            let Some(Blocking { place, length }) =
                ratio_test(qp, &self.set.members, rates, |v, rate| -v / rate)
            else {
                return false;
            };
            for (member, rate) in self.set.members.iter_mut().zip(rates) {
                member.v += length * rate;
            }
            entering.v += length * entering.sign;
            self.set.remove(place);
        }
        true
    }

    /// Sets `dual_step` to −sign·p, for the constraint that the set has just refused.
    #[inline]
    fn find_dual_ray(&mut self, entering: Member) {
        self.set.solve_negated(&self.set.projection, &mut self.dual_step);
        let entering_weight = self.factors.weight(entering.constraint);
        for (rate, member) in self.dual_step.iter_mut().zip(&self.set.members) {
            let is_real =
                rate.abs() * entering_weight > NEGLIGIBLE_RATE * self.factors.weight(member.constraint);
            *rate = if is_real { *rate * entering.sign } else { 0.0 };
        }
    }
}

/// `length` gives the step at which a multiplier reaches zero, from its value and its entry of `step`.
#[inline]
fn ratio_test(
    qp: &Data,
    members: &[Member],
    step: &[f64],
    length: impl Fn(f64, f64) -> f64,
) -> Option<Blocking> {
    members
        .iter()
        .zip(step)
        .enumerate()
        .filter(|&(_, (member, &entry))| member.has_wrong_sign(qp, entry))
        .map(|(place, (member, &entry))| Blocking { place, length: length(member.v, entry) })
        .min_by(|a, b| a.length.total_cmp(&b.length))
}
