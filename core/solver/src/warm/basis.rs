//! The working set, with a QR factor of its rows that is updated as rows come and go.
//!
//! With H = LL', the rows are Mᵢ = L⁻¹aᵢ = QR and g = L⁻¹f. On the set, the optimum is L'z = Qt − g with
//! multipliers −R⁻¹t, where t = Q'g + R'⁻¹b.

use fbrs_kernels::{Mat, Vector, dot};

/// A row is dependent when less than this share of its length lies outside the others' span.
const DEPENDENT: f64 = 1e-9;

/// A constraint held at one of its limits.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Member {
    pub row: usize,
    /// 1 at the upper limit, −1 at the lower.
    pub sign: f64,
    pub v: f64,
}

pub(super) struct Basis {
    pub members: Vec<Member>,
    pub q: Mat,
    pub t: Vector,
    /// R without its diagonal, which is kept inverted.
    r: Mat,
    inverse_diagonal: Vec<f64>,
    /// Q'Mᵢ of the row offered last.
    pub along: Vector,
    again: Vec<f64>,
}

impl Basis {
    pub fn new(n: usize) -> Self {
        Self {
            members: Vec::with_capacity(n),
            q: Mat::zeros(n, n),
            t: Vector::zeros(n),
            r: Mat::zeros(n, n),
            inverse_diagonal: vec![0.0; n],
            along: Vector::zeros(n),
            again: vec![0.0; n],
        }
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.members.len()
    }

    /// Adds a row, given Mᵢ and Mᵢ'g + bᵢ, unless it depends on those held. `m` is used up.
    pub fn push(&mut self, member: Member, m: &mut Vector, offset: f64) -> bool {
        let k = self.len();
        let whole = dot(m.padded(), m.padded());
        let mut left = whole;
        self.along.set(&[]);
        if k > 0 {
            self.q.transposed_mul(m, &mut self.along[..k]);
            self.q.mul_add(-1.0, &self.along[..k], m);
            left = dot(m.padded(), m.padded());
            // Gram-Schmidt loses orthogonality where it cancels. A second pass restores it.
            if left < 1e-3 * whole {
                self.q.transposed_mul(m, &mut self.again[..k]);
                self.q.mul_add(-1.0, &self.again[..k], m);
                (0..k).for_each(|j| self.along[j] += self.again[j]);
                left = dot(m.padded(), m.padded());
            }
        }
        if k == m.len() || !(left > DEPENDENT * DEPENDENT * whole) {
            return false;
        }
        let inverse = left.sqrt() * left.recip();
        self.q.padded_col_mut(k).iter_mut().zip(m.padded()).for_each(|(q, m)| *q = m * inverse);
        self.r.padded_col_mut(k).copy_from_slice(self.along.padded());
        self.inverse_diagonal[k] = inverse;
        self.t[k] = (offset - dot(&self.along[..k], &self.t)) * inverse;
        self.members.push(member);
        true
    }

    /// Removes a member, and restores R with Givens rotations.
    pub fn remove(&mut self, place: usize) {
        self.members.remove(place);
        let (k, stride) = (self.len(), self.t.padded().len());
        let r = self.r.padded_mut();
        r.copy_within((place + 1) * stride..(k + 1) * stride, place * stride);
        for j in place..k {
            let (a, b) = (std::mem::take(&mut r[j * stride + j]), self.inverse_diagonal[j + 1].recip());
            let inverse = (a * a + b * b).sqrt().recip();
            let (cos, sin) = (a * inverse, b * inverse);
            let rotate = |pair: &mut [f64]| {
                (pair[0], pair[1]) = (cos * pair[0] + sin * pair[1], cos * pair[1] - sin * pair[0])
            };
            r[(j + 1) * stride..k * stride]
                .chunks_exact_mut(stride)
                .for_each(|column| rotate(&mut column[j..j + 2]));
            rotate(&mut self.t[j..j + 2]);
            self.q.rotate_cols(j, cos, sin);
            self.inverse_diagonal[j] = inverse;
        }
    }

    /// Recomputes t for a new g and new limits b.
    pub fn retarget(&mut self, g: &Vector, b: impl Fn(&Member) -> f64) {
        let k = self.len();
        self.t.set(&[]);
        if k == 0 {
            return;
        }
        for j in 0..k {
            self.t[j] = (b(&self.members[j]) - dot(&self.r.col(j)[..j], &self.t)) * self.inverse_diagonal[j];
        }
        self.q.transposed_mul(g, &mut self.again[..k]);
        (0..k).for_each(|j| self.t[j] += self.again[j]);
    }

    /// x = −R⁻¹·rhs, over the members.
    #[inline]
    pub fn solve_negated(&self, rhs: &Vector, x: &mut Vector) {
        let k = self.len();
        let padded = k.next_multiple_of(8);
        x.padded_mut()[..padded].iter_mut().zip(rhs.padded()).for_each(|(x, rhs)| *x = -rhs);
        self.r.solve_upper(&self.inverse_diagonal[..k], x);
    }
}
