//! The transition over any multiple of a base time, from the flows over 1, 2, 4, … times it.
//!
//! With A for the state's transition over the base time, the sums Sₘ = I + A + … + Aᵐ⁻¹ double in the same way,
//! since Sₘ₊ₙ = Sₘ + AᵐSₙ. The work grows with the logarithm of the multiple, and nothing allocates.

use super::exponential::{add_identity, chain};
use super::prediction::Transition;
use crate::Design;
use fbrs_kernels::{Mat, axpy};

pub(super) struct Doublings {
    /// Entry i of each is for 2ⁱ times the base. There are sums only if the design needs them.
    flows: Vec<Mat>,
    sums: Vec<Mat>,
    spare_flow: Mat,
    spare_sum: Mat,
}

impl Doublings {
    /// Room for multiples up to `longest`.
    pub fn new(design: &Design, longest: usize) -> Self {
        let sizes = design.sizes();
        let blank = Mat::zeros(sizes.nx, sizes.transition_cols());
        // S₁, which the first entry keeps for good.
        let identity = Mat::from_fn(sizes.nx, sizes.nx, |i, j| f64::from(i == j));
        let sums = if design.sums_disturbances() { bits(longest) } else { 0 };
        Self {
            flows: vec![blank.clone(); bits(longest)],
            sums: vec![identity.clone(); sums],
            spare_flow: blank,
            spare_sum: identity,
        }
    }

    /// Takes the flow over the base time, and prepares for multiples up to `longest`.
    pub fn set_base(&mut self, flow: &Mat, longest: usize) {
        self.flows[0].copy_from(flow);
        self.double(longest);
    }

    /// The same for a base that is given as a transition.
    pub fn set_base_transition(&mut self, transition: &Transition, longest: usize) {
        let flow = &mut self.flows[0];
        flow.copy_from(transition);
        for i in 0..flow.rows() {
            flow[(i, i)] -= 1.0;
        }
        self.double(longest);
    }

    fn double(&mut self, longest: usize) {
        for bit in 1..bits(longest) {
            let (done, rest) = self.flows.split_at_mut(bit);
            let half = &done[bit - 1];
            chain(half, half, &mut rest[0]);
        }
        for bit in 1..bits(longest).min(self.sums.len()) {
            let (done, rest) = self.sums.split_at_mut(bit);
            let half = &done[bit - 1];
            chain_sums(half, &self.flows[bit - 1], half, &mut rest[0]);
        }
    }

    /// Writes the transition over `multiple` times the base.
    pub fn compose(&mut self, multiple: usize, transition: &mut Transition) {
        let lowest = multiple.trailing_zeros() as usize;
        transition.copy_from(&self.flows[lowest]);
        for bit in set_bits_above_lowest(multiple) {
            chain(transition, &self.flows[bit], &mut self.spare_flow);
            std::mem::swap(transition, &mut self.spare_flow);
        }
        add_identity(transition);
    }

    /// Writes the sum of the first `multiple` powers of A, from A⁰ on.
    pub fn sum_powers(&mut self, multiple: usize, sum: &mut Mat) {
        let lowest = multiple.trailing_zeros() as usize;
        sum.copy_from(&self.sums[lowest]);
        for bit in set_bits_above_lowest(multiple) {
            chain_sums(&self.sums[bit], &self.flows[bit], sum, &mut self.spare_sum);
            std::mem::swap(sum, &mut self.spare_sum);
        }
    }
}

/// out = Sₘ₊ₙ, where the leading columns of `flow_m` hold Aᵐ − I.
fn chain_sums(sum_m: &Mat, flow_m: &Mat, sum_n: &Mat, out: &mut Mat) {
    out.copy_from(sum_m);
    axpy(1.0, sum_n.padded(), out.padded_mut());
    out.add_product(flow_m, sum_n);
}

/// The binary digits of a positive number.
fn bits(number: usize) -> usize {
    number.ilog2() as usize + 1
}

fn set_bits_above_lowest(number: usize) -> impl Iterator<Item = usize> {
    (number.trailing_zeros() as usize + 1..bits(number)).filter(move |bit| number >> bit & 1 == 1)
}
