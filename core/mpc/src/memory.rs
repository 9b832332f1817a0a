//! A controller's memory, reckoned from its design.
//!
//! Counts are in numbers of eight bytes. The factors are a rounded least-squares fit to 1.35 times what random
//! controllers allocate. `tests/memory.rs` holds the sum to within a factor of 2.

use crate::built::{Built, Choice};
use crate::checks::MAX_MEMORY_BYTES;
use crate::choice::choose_by_size;
use crate::outline::Outline;
use crate::saved::WATCH_LEN;
use crate::sizes::Sizes;
use crate::{Design, Error, ErrorKind, Method, Softness, Tuning};

/// The kernels pad each column to a multiple of this.
const PADDING: usize = 8;
/// What every controller has, whatever its size.
const FIXED: usize = 3000;
/// For each stage of either QP: its bookkeeping, and the copies of the blocks that the QP is built from.
const PER_STAGE: usize = 200;
const BLOCK_COPIES: usize = 2;
/// The stage-wise QP's copies of a stage's square block, and of each entry of its sparse matrices with its indices.
const SQUARE_COPIES: usize = 6;
const SPARSE_COPIES: usize = 23;
/// The vectors for each variable and row, in the Newton loop and in the interior path.
const NEWTON_VECTORS: usize = 130;
const INTERIOR_VECTORS: usize = 85;
/// The same two for a model with equations.
const SHOOTING_SQUARE_COPIES: usize = 5;
const SHOOTING_VECTORS: usize = 30;
/// The condensed QP's copies of H and of A: for the active-set method, and for each further method.
const HESSIAN_COPIES: usize = 13;
const LIMIT_COPIES: usize = 9;
const FURTHER_COPIES: usize = 5;
/// A governor's vectors for each row, and its copies of each row's response to the state.
const GOVERNOR_VECTORS: usize = 60;
const RESPONSE_COPIES: usize = 3;
/// Copies of the model's maps, in all and for each stage that has its own.
const MODEL_COPIES: usize = 8;
const STAGE_MODEL_COPIES: usize = 4;
/// Copies of the values that lags reach back to.
const PAST_COPIES: usize = 5;
/// The square matrices of the weights, the estimator and the target, and those that soft limits add.
const SQUARE_MATRICES: usize = 7;
const SOFT_MATRICES: usize = 18;

impl Design {
    /// The memory of a controller with this design and its present limits. For a controller's own
    /// [`design`](crate::Controller::design) it is within a factor of 2 of what that takes, and
    /// seldom less. Before then it may be more.
    pub fn memory_bytes(&self) -> usize {
        bytes(self, &self.tuning)
    }
}

/// `tuning` takes the place of the design's.
pub(crate) fn check(design: &Design, tuning: &Tuning) -> Result<(), Error> {
    let bytes = bytes(design, tuning);
    if bytes > MAX_MEMORY_BYTES {
        let remedy = if design.longest_input_lag > 0 { ": hold the inputs with mpc.blocks" } else { "" };
        let cause = format!(
            "this problem could need {} MiB, and the limit is {} MiB{remedy}",
            bytes >> 20,
            MAX_MEMORY_BYTES >> 20
        );
        return Err(Error::new(ErrorKind::TooLarge, "mpc.horizon", cause));
    }
    Ok(())
}

fn bytes(design: &Design, tuning: &Tuning) -> usize {
    let outline = Outline::new(design, tuning);
    let built = design.built.unwrap_or_else(|| Built::Predictive {
        choice: choose_by_size(design, outline, false),
        stage_models: !design.has_even_stages(),
    });
    let own = match built {
        Built::Predictive { choice, stage_models } => {
            programs(design, outline, choice) + models(design, stage_models) + squares(design, outline)
        }
        Built::Shooting { model_bytes } => {
            model_bytes / size_of::<f64>()
                + shooting(design, outline)
                + models(design, false)
                + squares(design, outline)
        }
        Built::Governor { variables, rows } => {
            let nx = design.sizes().nx;
            dense(variables, rows, 0)
                + (GOVERNOR_VECTORS + RESPONSE_COPIES * nx) * rows
                + RESPONSE_COPIES * nx * nx
        }
    };
    size_of::<f64>()
        * (FIXED + own + design.delay * design.sizes().nu + PAST_COPIES * design.lagged_values + mark(design))
}

/// The delay line, the covariance and the past of soft limits again, kept to undo a wild step number.
fn mark(design: &Design) -> usize {
    let Sizes { nx, nu, ny, .. } = design.sizes();
    let estimated = if design.estimator.is_some() { nx + ny } else { 0 };
    design.delay * nu + estimated * estimated + WATCH_LEN * design.softness().count()
}

fn programs(design: &Design, outline: Outline, choice: Choice) -> usize {
    let is_auto = design.solver.method.unwrap_or_default() == Method::Auto;
    match choice {
        Choice::Stagewise => stagewise(design, outline, is_auto),
        Choice::Both { .. } => condensed(design, outline, 0) + stagewise(design, outline, is_auto),
        Choice::Condensed => {
            let further_methods = if is_auto { 1 + usize::from(outline.output_rows > 0) } else { 0 };
            condensed(design, outline, further_methods)
                + INTERIOR_VECTORS * (outline.free_variables + outline.limit_rows())
        }
    }
}

fn padded(len: usize) -> usize {
    len.next_multiple_of(PADDING)
}

/// What each QP is built from.
fn blocks(design: &Design, outline: Outline) -> usize {
    let Sizes { nx, nr, .. } = design.sizes();
    let Outline { states, width, rows, .. } = outline;
    let matrices =
        padded(width) * (width + states) + (padded(states) + padded(rows)) * width + padded(nx) * nr;
    design.horizon * (BLOCK_COPIES * matrices + PER_STAGE)
}

fn stagewise(design: &Design, outline: Outline, has_interior_path: bool) -> usize {
    let Sizes { nx, nu, .. } = design.sizes();
    let Outline { width, rows, output_rows, .. } = outline;
    let matrices = SQUARE_COPIES * padded(width) * width + SPARSE_COPIES * nx * (nx + nu + output_rows);
    let interior = if has_interior_path { INTERIOR_VECTORS * (padded(width) + rows) } else { 0 };
    blocks(design, outline) + design.horizon * (matrices + NEWTON_VECTORS * (width + rows) + interior)
}

/// The stages alone, unless another method needs the sparse form too.
fn shooting(design: &Design, outline: Outline) -> usize {
    let Outline { width, rows, .. } = outline;
    let own = SHOOTING_SQUARE_COPIES * padded(width) * width
        + SHOOTING_VECTORS * (padded(width) + rows)
        + PER_STAGE;
    let is_auto = design.solver.method.unwrap_or_default() == Method::Auto;
    design.horizon * own + if is_auto { 0 } else { stagewise(design, outline, false) }
}

fn condensed(design: &Design, outline: Outline, further_methods: usize) -> usize {
    let n = outline.free_variables;
    // Each stage's sweeps reach back to the variables before it, which are half of all unless inputs are held.
    let reach = if outline.is_mostly_held { n } else { n.midpoint(design.sizes().nu) };
    let sweeps = outline.stages * reach * (2 * padded(outline.width) + padded(outline.rows));
    blocks(design, outline) + sweeps + dense(n, outline.limit_rows(), further_methods)
}

fn dense(n: usize, m: usize, further_methods: usize) -> usize {
    padded(n) * (HESSIAN_COPIES * n + LIMIT_COPIES * m + further_methods * FURTHER_COPIES * (n + m))
}

fn models(design: &Design, stage_models: bool) -> usize {
    let sizes = design.sizes();
    let stages = if stage_models { design.horizon } else { 0 };
    let transition = padded(sizes.nx) * sizes.transition_cols();
    let outputs = padded(sizes.ny) * (sizes.nx + sizes.nd + 1);
    // Uneven stages keep a doubling for each binary digit of the longest, and with an estimator sums of powers.
    let doublings = design.longest_stage().max(1).ilog2() as usize;
    let sums =
        if design.sums_disturbances() { (stages + doublings) * padded(sizes.nx) * sizes.nx } else { 0 };
    MODEL_COPIES * (transition + outputs)
        + STAGE_MODEL_COPIES * (stages * transition + sums)
        + doublings * transition
}

fn squares(design: &Design, outline: Outline) -> usize {
    let Sizes { nx, nu, ny, .. } = design.sizes();
    let side = nx + nu + ny;
    let soft = if outline.output_rows > 0 { FIXED + SOFT_MATRICES * (ny + nu) * side } else { 0 };
    // Priorities add a QP for the place of rest, whose interior path makes it as large as the other two.
    let ranked = if has_priorities(design) { soft } else { 0 };
    SQUARE_MATRICES * side * side + soft + ranked
}

fn has_priorities(design: &Design) -> bool {
    let mut soft = design.softness().filter(|softness| matches!(softness, Softness::Soft { .. }));
    soft.next().is_some_and(|first| soft.any(|other| other != first))
}
