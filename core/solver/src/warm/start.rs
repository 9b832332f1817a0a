//! The working set that a solve starts from: none, that of a given point, or the last one shifted.

use super::member::Member;
use super::workspace::WarmPath;
use crate::Solution;
use crate::data::Data;
use fbrs_kernels::norm_inf;

/// A multiplier below this share of the largest is a trace of smoothing or of rounding. Empirical: a wrong guess
/// costs a step and no accuracy.
const NEGLIGIBLE_MULTIPLIER: f64 = 1e-9;

impl WarmPath {
    pub fn clear_working_set(&mut self) {
        self.set.members.clear();
        self.pending.clear();
    }

    /// Makes the constraints with multipliers the working set. Those already in it keep their factor.
    pub fn guess_working_set(&mut self, x: &Solution) {
        let largest = norm_inf(&x.row_multipliers).max(norm_inf(&x.bound_multipliers));
        let least = NEGLIGIBLE_MULTIPLIER * largest;
        self.pending.clear();
        for place in (0..self.set.len()).rev() {
            let Member { constraint, sign, .. } = self.set.members[place];
            if sign * x.multiplier(constraint) > least {
                self.kept[constraint] = true;
            } else {
                self.set.remove(place);
            }
        }
        for (constraint, &v) in x.row_multipliers.iter().chain(&x.bound_multipliers).enumerate() {
            if v.abs() > least {
                let is_member = std::mem::take(&mut self.kept[constraint]);
                if !is_member {
                    self.pending.push(Member { constraint, sign: v.signum(), v });
                }
            }
        }
    }

    /// Shifts the working set as it shifted last time. Constraints that stay in it keep their factor.
    pub fn shift_working_set(&mut self) {
        // After new matrices the whole set is pending, and otherwise none of it.
        let last_set = if self.pending.is_empty() { &self.set.members } else { &self.pending };
        let shift = self.shift.estimate(last_set);
        if shift == 0 {
            return;
        }
        self.pending.extend_from_slice(&self.set.members);
        self.pending.retain(|member| member.constraint >= shift);
        for member in &mut self.pending {
            member.constraint -= shift;
        }
        self.set.remove_where(|member| !self.shift.leads_to(member, shift));
        self.pending.retain(|member| !self.set.contains(member.constraint));
    }

    /// Brings the set up to date with f and the limits, and adds the pending constraints.
    #[inline]
    pub(super) fn begin(&mut self, qp: &Data) {
        self.factors.inverse.mul(&qp.f, &mut self.g);
        self.set.remove_where(|member| !member.limit(qp).is_finite());
        self.set.set_right_hand_side(&self.g, |member| member.limit(qp));
        for index in 0..self.pending.len() {
            let member = self.pending[index];
            if member.limit(qp).is_finite() {
                // One that depends on the others is left out. The loop brings it back if it is violated.
                self.try_add(qp, member);
            }
        }
        self.pending.clear();
    }
}
