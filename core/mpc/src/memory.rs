//! An upper estimate of a controller's memory, from its design alone.
//!
//! Counts are in numbers of eight bytes. The factors are round allowances for the copies of each matrix that
//! the stages, the QP, the solver and its factors hold. Larger ones would refuse designs that fit.

use crate::checks::MAX_MEMORY_BYTES;
use crate::sizes::Sizes;
use crate::{Design, Error, ErrorKind, Formulation, Softness};

/// A condensed QP is chosen only while H and A together hold at most this many numbers.
pub(crate) const MOST_DENSE_ENTRIES: usize = 700_000;

/// The kernels pad each column to a multiple of this.
const PADDING: usize = 8;
/// Copies of a stage's square block, and of a dense QP's matrices.
const STAGE_BLOCK_COPIES: usize = 14;
const DENSE_COPIES: usize = 12;
/// Copies of the limit rows.
const ROW_COPIES: usize = 9;
/// A stage's vectors and bookkeeping.
const STAGE_OVERHEAD: usize = 400;
/// The square matrices of the estimator and the target.
const ESTIMATOR_MATRICES: usize = 20;

impl Design {
    /// An upper estimate of the memory of a controller with these signals, whatever its limits become.
    pub fn memory_bytes(&self) -> usize {
        let nu = self.sizes().nu;
        let free = nu + self.slacks.len();
        let soft = self.softness().filter(|softness| matches!(softness, Softness::Soft { .. })).count();
        let strict = program_numbers(self, free);
        let relaxed = if soft > 0 { program_numbers(self, free + soft) } else { 0 };
        size_of::<f64>()
            * (strict + relaxed + model_numbers(self) + uneven_stage_numbers(self) + self.delay * nu)
    }
}

pub(crate) fn check(design: &Design) -> Result<(), Error> {
    let bytes = design.memory_bytes();
    if bytes > MAX_MEMORY_BYTES {
        let cause = format!(
            "this problem could need {} MiB, and the limit is {} MiB",
            bytes >> 20,
            MAX_MEMORY_BYTES >> 20
        );
        return Err(Error::new(ErrorKind::TooLarge, "mpc.horizon", cause));
    }
    Ok(())
}

/// One QP with `free` variables in each stage, in the larger of the formulations that it may take.
fn program_numbers(design: &Design, free: usize) -> usize {
    let Sizes { nx, nu, ny, mixed_rows, .. } = design.sizes();
    let stages = design.horizon + 1;
    // Every limit counts as set, since a change may set it.
    let rows = 2 * (ny + mixed_rows) + nu;
    let width = (nx + nu + design.slacks.len() + free).next_multiple_of(PADDING);
    let stagewise = stages * (width * (STAGE_BLOCK_COPIES * width + ROW_COPIES * rows) + STAGE_OVERHEAD);
    let n = stages * free;
    let dense = if design.formulation == Formulation::Condensed {
        n * (DENSE_COPIES * n + stages * (ROW_COPIES * rows + width))
    } else {
        DENSE_COPIES * (n * stages * (free + rows + width)).min(MOST_DENSE_ENTRIES)
    };
    stagewise.max(dense)
}

/// Two transitions and two output maps for each stage, and the estimator.
fn model_numbers(design: &Design) -> usize {
    let sizes = design.sizes();
    let column = sizes.nx.next_multiple_of(PADDING);
    let maps = (design.horizon + 1) * column * 2 * (sizes.transition_cols() + sizes.ny);
    maps + ESTIMATOR_MATRICES * (sizes.nx + sizes.ny).pow(2)
}

/// Uneven stages keep a third transition for each stage, the doublings, and the sums that an estimator needs.
fn uneven_stage_numbers(design: &Design) -> usize {
    if design.has_even_stages() {
        return 0;
    }
    let sizes = design.sizes();
    let column = sizes.nx.next_multiple_of(PADDING);
    // One for each binary digit of the longest stage, and a spare.
    let doublings = design.longest_stage().max(1).ilog2() as usize + 2;
    let transitions = (design.horizon + doublings) * sizes.transition_cols();
    let sums = if design.sums_disturbances() { (3 * design.horizon + doublings) * sizes.nx } else { 0 };
    column * (transitions + sums)
}
