//! The transition over any multiple of a base time, from the flows over 1, 2, 4, … times it.
//!
//! The work grows with the logarithm of the multiple, and nothing allocates.

use super::exponential::{add_identity, chain};
use super::prediction::Transition;
use crate::sizes::Sizes;
use fbrs_kernels::Mat;

pub(super) struct Doublings {
    /// Entry i is the flow over 2ⁱ times the base.
    flows: Vec<Mat>,
    spare: Mat,
}

impl Doublings {
    /// Room for multiples up to `longest`.
    pub fn new(sizes: Sizes, longest: usize) -> Self {
        let blank = Mat::zeros(sizes.nx, sizes.transition_cols());
        Self { flows: vec![blank.clone(); bits(longest)], spare: blank }
    }

    /// Takes the flow over the base time, and prepares for multiples up to `longest`.
    pub fn set_base(&mut self, flow: &Mat, longest: usize) {
        self.flows[0].copy_from(flow);
        for bit in 1..bits(longest) {
            let (done, rest) = self.flows.split_at_mut(bit);
            let half = &done[bit - 1];
            chain(half, half, &mut rest[0]);
        }
    }

    /// Writes the transition over `multiple` times the base.
    pub fn compose(&mut self, multiple: usize, transition: &mut Transition) {
        let lowest = multiple.trailing_zeros() as usize;
        transition.copy_from(&self.flows[lowest]);
        for bit in set_bits_above_lowest(multiple) {
            chain(transition, &self.flows[bit], &mut self.spare);
            std::mem::swap(transition, &mut self.spare);
        }
        add_identity(transition);
    }
}

/// The binary digits of a positive number.
fn bits(number: usize) -> usize {
    number.ilog2() as usize + 1
}

fn set_bits_above_lowest(number: usize) -> impl Iterator<Item = usize> {
    (number.trailing_zeros() as usize + 1..bits(number)).filter(move |bit| number >> bit & 1 == 1)
}
