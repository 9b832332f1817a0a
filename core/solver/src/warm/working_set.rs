//! The working set, with a QR factor of its rows that is updated as they come and go.
//!
//! With H = LL' and g = L⁻¹f, the whitened rows Mᵢ = L⁻¹cᵢ of the members are the columns of QR. For limits b,
//! the optimum on the set is
//!
//! ```text
//! L'z = Qt − g          v = −R⁻¹t          where t = Q'g + R'⁻¹b
//! ```
//!
//! A row joins by Gram-Schmidt and leaves by Givens rotations, and either way t is updated with it.

use super::member::Member;
use fbrs_kernels::{Mat, Vector, dot};

/// A row is dependent when less than this share of its length lies outside the others' span. It is the share at
/// which a certificate's sums count as cancelled.
const DEPENDENT: f64 = 1e-9;
/// Gram-Schmidt loses orthogonality where it cancels. A second pass restores it, and is made when less than this
/// share of the squared length is left. Empirical: it accepts the loss of a digit and a half to save the pass.
const REORTHOGONALISE: f64 = 1e-3;
/// The kernels work on whole vectors of this many entries.
const LANES: usize = 8;

pub(super) struct WorkingSet {
    pub members: Vec<Member>,
    pub q: Mat,
    pub t: Vector,
    /// R without its diagonal, which is kept inverted.
    r: Mat,
    inverse_diagonal: Vec<f64>,
    /// Q'Mᵢ of the row that was offered last.
    pub projection: Vector,
    scratch: Vec<f64>,
}

impl WorkingSet {
    pub fn new(n: usize) -> Self {
        Self {
            members: Vec::with_capacity(n),
            q: Mat::zeros(n, n),
            t: Vector::zeros(n),
            r: Mat::zeros(n, n),
            inverse_diagonal: vec![0.0; n],
            projection: Vector::zeros(n),
            scratch: vec![0.0; n],
        }
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.members.len()
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.members.is_empty()
    }

    #[inline]
    pub fn contains(&self, constraint: usize) -> bool {
        self.members.iter().any(|member| member.constraint == constraint)
    }

    #[inline]
    pub fn set_multipliers(&mut self, v: &[f64]) {
        for (member, &v) in self.members.iter_mut().zip(v) {
            member.v = v;
        }
    }

    /// Adds a member, given its row Mᵢ and Mᵢ'g + bᵢ, unless it depends on the others. `row` is used up.
    pub fn try_add(&mut self, member: Member, row: &mut Vector, offset: f64) -> bool {
        let k = self.len();
        let whole = dot(row.padded(), row.padded());
        let left = self.orthogonalise(row, whole);
        if k == row.len() || !(left > DEPENDENT * DEPENDENT * whole) {
            return false;
        }
        // The root and the division overlap this way round.
        let inverse_length = left.sqrt() * left.recip();
        for (q, entry) in self.q.padded_col_mut(k).iter_mut().zip(row.padded()) {
            *q = entry * inverse_length;
        }
        self.r.padded_col_mut(k).copy_from_slice(self.projection.padded());
        self.inverse_diagonal[k] = inverse_length;
        self.t[k] = (offset - dot(&self.projection[..k], &self.t)) * inverse_length;
        self.members.push(member);
        true
    }

    /// Moves the part of `row` in the span of Q to `projection`. Takes and returns the row's squared length.
    #[inline]
    fn orthogonalise(&mut self, row: &mut Vector, whole: f64) -> f64 {
        let k = self.len();
        self.projection.set(&[]);
        if k == 0 {
            return whole;
        }
        self.q.transposed_mul(row, &mut self.projection[..k]);
        self.q.mul_add(-1.0, &self.projection[..k], row);
        let mut left = dot(row.padded(), row.padded());
        if left < REORTHOGONALISE * whole {
            let correction = &mut self.scratch[..k];
            self.q.transposed_mul(row, correction);
            self.q.mul_add(-1.0, correction, row);
            for (entry, correction) in self.projection.iter_mut().zip(&*correction) {
                *entry += correction;
            }
            left = dot(row.padded(), row.padded());
        }
        left
    }

    /// Removes a member. Each later column of R moves left, and a rotation clears its old diagonal entry.
    pub fn remove(&mut self, place: usize) {
        self.members.remove(place);
        let k = self.len();
        let stride = self.t.padded().len();
        let r = self.r.padded_mut();
        r.copy_within((place + 1) * stride..(k + 1) * stride, place * stride);
        for j in place..k {
            let diagonal = std::mem::take(&mut r[j * stride + j]);
            let below = self.inverse_diagonal[j + 1].recip();
            let inverse_length = (diagonal * diagonal + below * below).sqrt().recip();
            let cos = diagonal * inverse_length;
            let sin = below * inverse_length;
            for column in r[(j + 1) * stride..k * stride].chunks_exact_mut(stride) {
                rotate(&mut column[j..j + 2], cos, sin);
            }
            rotate(&mut self.t[j..j + 2], cos, sin);
            self.q.rotate_cols(j, cos, sin);
            self.inverse_diagonal[j] = inverse_length;
        }
    }

    /// From the back, where a removal is cheapest.
    #[inline]
    pub fn remove_where(&mut self, leaves: impl Fn(&Member) -> bool) {
        for place in (0..self.len()).rev() {
            if leaves(&self.members[place]) {
                self.remove(place);
            }
        }
    }

    /// Recomputes t for a new g and new limits b.
    pub fn set_right_hand_side(&mut self, g: &Vector, b: impl Fn(&Member) -> f64) {
        let k = self.len();
        self.t.set(&[]);
        if k == 0 {
            return;
        }
        for j in 0..k {
            self.t[j] = (b(&self.members[j]) - dot(&self.r.col(j)[..j], &self.t)) * self.inverse_diagonal[j];
        }
        let projected_g = &mut self.scratch[..k];
        self.q.transposed_mul(g, projected_g);
        for (t, g) in self.t.iter_mut().zip(&*projected_g) {
            *t += g;
        }
    }

    /// x = −R⁻¹·rhs, over the members.
    #[inline]
    pub fn solve_negated(&self, rhs: &Vector, x: &mut Vector) {
        let k = self.len();
        for (x, rhs) in x.padded_mut()[..k.next_multiple_of(LANES)].iter_mut().zip(rhs.padded()) {
            *x = -rhs;
        }
        self.r.solve_upper(&self.inverse_diagonal[..k], x);
    }
}

#[inline]
fn rotate(pair: &mut [f64], cos: f64, sin: f64) {
    let first = cos * pair[0] + sin * pair[1];
    pair[1] = cos * pair[1] - sin * pair[0];
    pair[0] = first;
}
