//! The warm path, for a dense problem with a positive definite H.
//!
//! Near a solution the FB Jacobian tends to a limit that says y = 0 for some rows and v = 0 for the rest.
//! A Newton step with that Jacobian needs only a factor of the working set, which is kept from solve to solve.
//! A step is cut short where a multiplier would change sign, so the dual objective rises as in a dual
//! active-set method. What this cannot finish goes to the smoothed Newton loop.

mod basis;
mod drift;
mod factors;
mod finish;

use crate::data::{Data, Limits};
use crate::newton::Task;
use crate::{Matrix, Solution, Status};
use basis::{Basis, Member};
use drift::Drift;
use factors::Factors;
use fbrs_kernels::{Vector, dot, norm_inf, worst_violation};

pub(crate) struct WarmPath {
    factors: Factors,
    basis: Basis,
    drift: Drift,
    /// Rows that should join the basis before the next solve.
    waiting: Vec<Member>,
    held: Vec<bool>,
    definite: bool,
    g: Vector,
    w: Vector,
    z: Vector,
    az: Vector,
    /// The multipliers of the optimum on the working set.
    target: Vector,
    scratch: Vector,
    ones: Vector,
}

/// How the warm path ended.
pub(crate) enum Outcome {
    /// The solution is complete.
    Solved,
    /// The right set was found, but the residual needs the allowance that the general test makes for rounding.
    Converged,
    /// The solution holds an iterate, which has not been measured.
    Interrupted(Status),
}

#[inline]
fn limit(qp: &Data, member: &Member) -> f64 {
    let (lower, upper) = qp.limits(member.row);
    if member.sign > 0.0 { upper } else { lower }
}

/// Whether a multiplier pulls on a limit that can only push.
#[inline]
fn pulls(qp: &Data, member: &Member, v: f64) -> bool {
    member.sign * v < 0.0 && qp.limits(member.row).0 != qp.limits(member.row).1
}

impl WarmPath {
    pub fn new(n: usize, m: usize) -> Self {
        let (vector, mut ones) = (|| Vector::zeros(n), Vector::zeros(m.max(n)));
        ones.fill(1.0);
        Self {
            factors: Factors::new(n, m),
            basis: Basis::new(n),
            drift: Drift::new(n, m),
            waiting: Vec::with_capacity(m + 2 * n),
            held: vec![false; m + n],
            definite: false,
            g: vector(),
            w: vector(),
            z: vector(),
            az: Vector::zeros(m),
            target: vector(),
            scratch: vector(),
            ones,
        }
    }

    pub fn try_hessian(&mut self, h: &Matrix) -> bool {
        self.factors.try_hessian(h)
    }

    /// Takes new matrices, with the answer that [`WarmPath::try_hessian`] gave for H.
    pub fn accept(&mut self, h: Option<(&Matrix, bool)>, a: Option<&Matrix>) {
        if let Some((h, definite)) = h {
            self.definite = definite;
            if definite {
                self.factors.accept_hessian(h);
            }
        }
        a.inspect(|a| self.factors.accept_rows(a));
        self.factors.weigh_rows();
        self.refactor();
    }

    pub fn applies(&self) -> bool {
        self.definite
    }

    /// Keeps the working set but not its factor.
    fn refactor(&mut self) {
        self.waiting.append(&mut self.basis.members);
    }

    pub fn forget(&mut self) {
        self.basis.members.clear();
        self.waiting.clear();
    }

    /// Makes the constraints with multipliers the working set. Those already in it keep their factor.
    pub fn guess(&mut self, x: &Solution) {
        let least = 1e-9 * norm_inf(&x.row_multipliers).max(norm_inf(&x.bound_multipliers));
        self.waiting.clear();
        for place in (0..self.basis.len()).rev() {
            let Member { row, sign, .. } = self.basis.members[place];
            if sign * x.multiplier(row) > least {
                self.held[row] = true;
            } else {
                self.basis.remove(place);
            }
        }
        for (row, &v) in x.row_multipliers.iter().chain(&x.bound_multipliers).enumerate() {
            if v.abs() > least && !std::mem::take(&mut self.held[row]) {
                self.waiting.push(Member { row, sign: v.signum(), v });
            }
        }
    }

    /// Moves the working set on as it moved last time. Rows that stay in it keep their factor.
    pub fn follow(&mut self) {
        // After new matrices the whole set is waiting, and otherwise none of it.
        let set = if self.waiting.is_empty() { &self.basis.members } else { &self.waiting };
        let by = self.drift.note(set);
        if by == 0 {
            return;
        }
        self.waiting.extend_from_slice(&self.basis.members);
        self.waiting.retain_mut(|member| member.row.checked_sub(by).map(|row| member.row = row).is_some());
        for place in (0..self.basis.len()).rev() {
            if !self.drift.brings(&self.basis.members[place], by) {
                self.basis.remove(place);
            }
        }
        self.waiting.retain(|waiting| self.basis.members.iter().all(|member| member.row != waiting.row));
    }

    pub fn solve(&mut self, task: &mut Task<'_, '_>) -> Outcome {
        let qp = task.qp;
        self.begin(qp);
        // Each row should come and go only a few times. Beyond that, rounding has set up a cycle.
        for step in 0..50 + 10 * qp.n {
            if let Err(limit) = task.budget.spend() {
                return self.interrupt(task.out, limit);
            }
            if !self.step_multipliers(qp, step == 0) {
                continue;
            }
            self.find_point();
            let worst = self.scan(qp, &self.factors.row_weights, &self.factors.bound_weights);
            let entering = match worst.and_then(|worst| self.choose(qp, worst, task.settings.tolerance)) {
                Some(member) => member,
                None => match self.finish(task, worst.is_none()) {
                    Ok(outcome) => return outcome,
                    Err(member) => member,
                },
            };
            if !self.enter(qp, entering) {
                let status =
                    if self.proves_infeasible(task, entering) { Status::Infeasible } else { Status::Stalled };
                return self.interrupt(task.out, status);
            }
        }
        self.interrupt(task.out, Status::Stalled)
    }

    fn begin(&mut self, qp: &Data) {
        self.factors.inverse.mul(&qp.f, &mut self.g);
        self.remove_where(|member| !limit(qp, member).is_finite());
        self.basis.retarget(&self.g, |member| limit(qp, member));
        for index in 0..self.waiting.len() {
            let member = self.waiting[index];
            if limit(qp, &member).is_finite() {
                self.push(qp, member);
            }
        }
        self.waiting.clear();
    }

    /// From the back, where a removal is cheapest.
    fn remove_where(&mut self, leaves: impl Fn(&Member) -> bool) {
        for place in (0..self.basis.len()).rev() {
            if leaves(&self.basis.members[place]) {
                self.basis.remove(place);
            }
        }
    }

    fn push(&mut self, qp: &Data, member: Member) -> bool {
        self.factors.whiten(member.row, &mut self.scratch);
        let offset = dot(self.scratch.padded(), self.g.padded()) + limit(qp, &member);
        self.basis.push(member, &mut self.scratch, offset)
    }

    /// Moves the multipliers toward the optimum on the set, and says whether they got there. If one reaches
    /// zero on the way they stop, and its row leaves.
    fn step_multipliers(&mut self, qp: &Data, first_step: bool) -> bool {
        if self.basis.len() == 0 {
            return true;
        }
        self.basis.solve_negated(&self.basis.t, &mut self.target);
        let (members, target) = (&mut self.basis.members, &self.target[..]);
        let blocking =
            members.iter().zip(target).enumerate().filter(|(_, (member, v))| pulls(qp, member, **v));
        let first = blocking
            .map(|(place, (member, v))| (member.v / (member.v - v), place))
            .min_by(|a, b| a.0.total_cmp(&b.0));
        let Some((length, place)) = first else {
            members.iter_mut().zip(target).for_each(|(member, v)| member.v = *v);
            return true;
        };
        if first_step {
            // There is no dual objective to protect yet, so every row that pulls may leave at once.
            members.iter_mut().zip(target).for_each(|(member, v)| member.v = *v);
            self.remove_where(|member| pulls(qp, member, member.v));
            return false;
        }
        let length = length.clamp(0.0, 1.0);
        members.iter_mut().zip(target).for_each(|(member, v)| member.v += length * (v - member.v));
        self.basis.remove(place);
        false
    }

    /// z and Az at the optimum on the set.
    fn find_point(&mut self) {
        self.w.padded_mut().iter_mut().zip(self.g.padded()).for_each(|(w, g)| *w = -g);
        if self.basis.len() > 0 {
            self.basis.q.mul_add(1.0, &self.basis.t[..self.basis.len()], &mut self.w);
        }
        self.factors.inverse_t.mul(&self.w, &mut self.z);
        self.factors.a.mul(&self.z, &mut self.az);
    }

    /// The constraint that is broken most under these weights, and by how much.
    fn scan(&self, qp: &Data, row_weights: &Vector, bound_weights: &Vector) -> Option<(Member, f64)> {
        let scan = |x: &Vector, limits: &Limits, weights: &Vector, first: usize| {
            if !limits.any {
                return None;
            }
            let (i, size) =
                worst_violation(x.padded(), limits.lower.padded(), limits.upper.padded(), weights.padded())?;
            Some((
                Member {
                    row: first + i,
                    sign: if x.padded()[i] > limits.upper.padded()[i] { 1.0 } else { -1.0 },
                    v: 0.0,
                },
                size,
            ))
        };
        match (scan(&self.az, &qp.rows, row_weights, 0), scan(&self.z, &qp.bounds, bound_weights, qp.m)) {
            (Some(row), Some(bound)) => Some(if row.1 > bound.1 { row } else { bound }),
            (row, bound) => row.or(bound),
        }
    }

    /// The row that should join, given the one that is broken most. Distances are in the H norm, so the
    /// answer is free of units.
    fn choose(&self, qp: &Data, (worst, distance): (Member, f64), tolerance: f64) -> Option<Member> {
        // Along a nearly flat direction of H, a long way counts as a short distance.
        let least = 0.1 * tolerance / self.factors.inflation;
        let floor = || (least * norm_inf(self.w.padded())).max(1e-14 * norm_inf(self.g.padded()));
        if distance <= least && distance <= floor() {
            return None;
        } else if !self.holds(worst.row) {
            return Some(worst);
        }
        // The rounding in a held row can be larger than a real violation elsewhere.
        let least = least.min(floor());
        let mut sides = (0..qp.m + qp.n).flat_map(|row| [1.0, -1.0].map(|sign| Member { row, sign, v: 0.0 }));
        sides.find(|side| {
            side.sign * (self.value(side.row) - limit(qp, side)) * self.factors.weight(side.row) > least
                && !self.holds(side.row)
        })
    }

    fn holds(&self, row: usize) -> bool {
        self.basis.members.iter().any(|member| member.row == row)
    }

    /// Adds a violated row. If it depends on the set it takes the place of a member, where one can give way.
    fn enter(&mut self, qp: &Data, mut entering: Member) -> bool {
        while !self.push(qp, entering) {
            // Trading multipliers along this direction leaves z where it is.
            self.basis.solve_negated(&self.basis.along, &mut self.target);
            let (members, trade) = (&mut self.basis.members, &mut self.target[..]);
            trade.iter_mut().for_each(|rate| *rate *= entering.sign);
            let weights = |row: usize| self.factors.weight(row);
            let real =
                |member: &Member, rate: f64| rate.abs() * weights(entering.row) > 1e-10 * weights(member.row);
            members
                .iter()
                .zip(&mut *trade)
                .filter(|(member, rate)| !real(member, **rate))
                .for_each(|(_, rate)| *rate = 0.0);
            let blocking = members
                .iter()
                .zip(&*trade)
                .enumerate()
                .filter(|(_, (member, rate))| pulls(qp, member, **rate));
            let first = blocking
                .map(|(place, (member, rate))| (-member.v / rate, place))
                .min_by(|a, b| a.0.total_cmp(&b.0));
            let Some((length, place)) = first else { return false };
            members.iter_mut().zip(&*trade).for_each(|(member, rate)| member.v += length * rate);
            entering.v += length * entering.sign;
            self.basis.remove(place);
        }
        true
    }
}
