//! What the warm path keeps between solves.

use super::factors::Factors;
use super::member::Member;
use super::shift::ShiftEstimator;
use super::working_set::WorkingSet;
use crate::Matrix;
use crate::data::Data;
use fbrs_kernels::{Vector, dot};

pub(crate) struct WarmPath {
    pub(super) factors: Factors,
    pub(super) set: WorkingSet,
    pub(super) shift: ShiftEstimator,
    /// Constraints that are to join the set at the start of the next solve.
    pub(super) pending: Vec<Member>,
    /// Marks the members that a guess keeps, while it is being read. All false otherwise.
    pub(super) kept: Vec<bool>,
    /// L⁻¹f.
    pub(super) g: Vector,
    /// The optimum on the set: L'z, z and Az.
    pub(super) w: Vector,
    pub(super) z: Vector,
    pub(super) az: Vector,
    /// For each member, where its multiplier is heading or at what rate.
    pub(super) dual_step: Vector,
    pub(super) scratch: Vector,
    /// The weights that measure violations in the user's units.
    pub(super) ones: Vector,
    /// The steps spent by the solves that were interrupted just before this one.
    pub steps: usize,
    /// Whether the H in use, and the H that was tried last, are positive definite.
    definite: bool,
    candidate_definite: bool,
}

impl WarmPath {
    pub fn new(n: usize, m: usize) -> Self {
        let mut ones = Vector::zeros(m.max(n));
        ones.fill(1.0);
        Self {
            factors: Factors::new(n, m),
            set: WorkingSet::new(n),
            shift: ShiftEstimator::new(n, m),
            pending: Vec::with_capacity(m + 2 * n),
            kept: vec![false; m + n],
            g: Vector::zeros(n),
            w: Vector::zeros(n),
            z: Vector::zeros(n),
            az: Vector::zeros(m),
            dual_step: Vector::zeros(n),
            scratch: Vector::zeros(n),
            ones,
            steps: 0,
            definite: false,
            candidate_definite: false,
        }
    }

    /// Whether `h` is positive definite. The factors in use are left alone.
    pub fn try_hessian(&mut self, h: &Matrix) -> bool {
        self.candidate_definite = self.factors.try_hessian(h);
        self.candidate_definite
    }

    /// Takes new matrices. `h` is the one that [`WarmPath::try_hessian`] saw last.
    pub fn accept(&mut self, h: Option<&Matrix>, a: Option<&Matrix>) {
        if let Some(h) = h {
            self.definite = self.candidate_definite;
            if self.definite {
                self.factors.accept_hessian(h);
            }
        }
        if let Some(a) = a {
            self.factors.accept_rows(a);
        }
        self.factors.weigh_rows();
        self.refactor_later();
    }

    pub fn applies(&self) -> bool {
        self.definite
    }

    /// Keeps the working set but not its factor.
    pub(super) fn refactor_later(&mut self) {
        self.pending.append(&mut self.set.members);
    }

    /// Adds a member to the set, unless it depends on those there.
    pub(super) fn try_add(&mut self, qp: &Data, member: Member) -> bool {
        self.factors.whiten(member.constraint, &mut self.scratch);
        let offset = dot(self.scratch.padded(), self.g.padded()) + member.limit(qp);
        self.set.try_add(member, &mut self.scratch, offset)
    }

    /// The optimum on the set: w = Qt − g and z = L'⁻¹w.
    pub(super) fn find_point(&mut self) {
        for (w, g) in self.w.padded_mut().iter_mut().zip(self.g.padded()) {
            *w = -g;
        }
        if !self.set.is_empty() {
            self.set.q.mul_add(1.0, &self.set.t[..self.set.len()], &mut self.w);
        }
        self.factors.inverse_t.mul(&self.w, &mut self.z);
        self.factors.a.mul(&self.z, &mut self.az);
    }

    /// (Cz)ᵢ.
    pub(super) fn value(&self, i: usize) -> f64 {
        constraint_value(&self.az, &self.z, i)
    }
}

/// (Cz)ᵢ, from Az and z.
#[inline]
pub(super) fn constraint_value(az: &[f64], z: &[f64], i: usize) -> f64 {
    if i < az.len() { az[i] } else { z[i - az.len()] }
}
