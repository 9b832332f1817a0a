//! Checks the warm path's answer on the user's data, and writes it out.

use super::basis::Member;
use super::{Outcome, WarmPath, limit};
use crate::data::Data;
use crate::newton::Task;
use crate::residual::worse;
use crate::{Solution, Status, certificate};
use fbrs_kernels::{axpy, dot, norm_inf};

/// Rounds of iterative refinement before the answer is left to the general test.
const REFINEMENTS: usize = 2;

impl WarmPath {
    /// Ends the solve, unless a row outside the set is broken by more than the tolerance in its own units.
    /// `inside` says that no limit is broken at all.
    pub(super) fn finish(&mut self, task: &mut Task<'_, '_>, inside: bool) -> Result<Outcome, Member> {
        let (qp, tolerance) = (task.qp, task.settings.tolerance);
        for round in 0.. {
            let broken = if inside && round == 0 { None } else { self.scan(qp, &self.ones, &self.ones) };
            let (objective, residual) = self.measure(qp);
            let residual = worse(residual, broken.map_or(0.0, |(_, size)| size));
            if residual <= tolerance {
                (task.out.objective, task.out.residual) = (objective, residual);
                self.write(task.out);
                if round > 0 {
                    // The factor may have drifted over many updates.
                    self.refactor();
                }
                return Ok(Outcome::Solved);
            }
            match broken {
                Some((member, size))
                    if size > tolerance.max(1e-12 * limit(qp, &member).abs()) && !self.holds(member.row) =>
                {
                    self.basis.retarget(&self.g, |member| limit(qp, member));
                    return Err(member);
                }
                _ if round == REFINEMENTS => break,
                _ => self.refine(qp),
            }
        }
        self.write(task.out);
        self.refactor();
        Ok(Outcome::Converged)
    }

    pub(super) fn value(&self, row: usize) -> f64 {
        row.checked_sub(self.az.len()).map_or_else(|| self.az[row], |j| self.z[j])
    }

    /// The objective and the residual on the set, with no allowance for large terms. Leaves ∇L in `scratch`.
    fn measure(&mut self, qp: &Data) -> (f64, f64) {
        self.factors.h.mul(&self.z, &mut self.scratch);
        let objective = 0.5 * dot(self.scratch.padded(), self.z.padded()) + dot(&qp.f, &self.z);
        axpy(1.0, &qp.f, &mut self.scratch);
        let (mut residual, mut gap) = (0.0, 0.0);
        for member in &self.basis.members {
            match member.row.checked_sub(qp.m) {
                None => axpy(member.v, self.factors.row(member.row), self.scratch.padded_mut()),
                Some(j) => self.scratch[j] += member.v,
            }
            let y = limit(qp, member) - self.value(member.row);
            (residual, gap) = (worse(residual, y), gap + (y * member.v).abs());
        }
        gap += dot(self.scratch.padded(), self.z.padded()).abs();
        (objective, worse(worse(residual, norm_inf(self.scratch.padded())), gap / objective.abs().max(1.0)))
    }

    /// One more Newton step on the same set, to remove the rounding of the first.
    fn refine(&mut self, qp: &Data) {
        self.factors.inverse.mul(&self.scratch, &mut self.w);
        let value = |row: usize| row.checked_sub(qp.m).map_or_else(|| self.az[row], |j| self.z[j]);
        self.basis.retarget(&self.w, |member| limit(qp, member) - value(member.row));
        self.basis.q.mul_add(-1.0, &self.basis.t[..self.basis.len()], &mut self.w);
        self.factors.inverse_t.mul_add(-1.0, &self.w, &mut self.z);
        self.factors.a.mul(&self.z, &mut self.az);
        self.basis.solve_negated(&self.basis.t, &mut self.target);
        for (member, dv) in self.basis.members.iter_mut().zip(&*self.target) {
            member.v = if super::pulls(qp, member, member.v + dv) { 0.0 } else { member.v + dv };
        }
    }

    fn write(&self, out: &mut Solution) {
        out.z.copy_from_slice(&self.z);
        out.clear_multipliers();
        self.basis.members.iter().for_each(|member| *out.multiplier_mut(member.row) = member.v);
    }

    /// Writes the present iterate, which has the best dual objective so far.
    pub(super) fn interrupt(&mut self, out: &mut Solution, status: Status) -> Outcome {
        self.find_point();
        self.write(out);
        Outcome::Interrupted(status)
    }

    /// Whether the trade that nothing blocked, left in `target`, is a certificate.
    pub(super) fn proves_infeasible(&self, task: &mut Task<'_, '_>, entering: Member) -> bool {
        let (out, slack) = (&mut *task.out, certificate::NEARLY_FEASIBLE * task.settings.tolerance);
        out.proof.fill(0.0);
        out.proof[entering.row] = entering.sign;
        self.basis.members.iter().zip(&*self.target).for_each(|(member, rate)| out.proof[member.row] = *rate);
        certificate::proves_infeasible(
            task.qp,
            &mut out.proof,
            |j| self.z[j].abs(),
            |i| slack / self.factors.weight(i).max(1.0),
        )
    }
}
