//! Chooses between the condensed and the stage-wise QP, and bounds the memory of either.

use super::Layout;
use crate::model::Prediction;
use crate::systems::spectral_radius;
use crate::{Design, Formulation, Softness};

/// Condensing squares the growth of the fastest mode over the horizon. Past this, too few digits are left.
const MOST_GROWTH: f64 = 1e3;
/// A condensed QP is chosen only while H and A together hold at most this many numbers.
const MOST_DENSE_ENTRIES: usize = 700_000;

/// Whether to solve stage by stage. `varying` says that the matrices change at every step.
pub(crate) fn choose(design: &Design, layout: &Layout, prediction: &Prediction, varying: bool) -> bool {
    let ((n, m), periods) = (layout.size(), layout.stages[design.horizon].start);
    match design.formulation {
        Formulation::Condensed => return false,
        Formulation::Riccati => return true,
        Formulation::Auto if n * (n + m) + response_entries(layout) / 4 > MOST_DENSE_ENTRIES => return true,
        Formulation::Auto => {}
    }
    // A nonlinear model's growth at one point says little about the next, but it is all there is to go on.
    let stages = if design.stage_lengths.is_empty() { periods } else { design.horizon };
    let [a, ..] = prediction.matrices(layout.inputs);
    if spectral_radius(&a).powi(stages as i32) > MOST_GROWTH {
        return true;
    }
    // Multiply-adds in a typical step with a third of the variables at a limit.
    let (n, m) = (n as f64, m as f64);
    let widths = || layout.stages.iter().map(|stage| stage.roles.len() as f64);
    let pivots = (2.0 + n / 20.0) * n * (2.0 * n + m);
    let rebuild = if varying {
        0.7 * n.powi(3) + widths().map(|width| 2.0 * width * width * n).sum::<f64>()
    } else {
        0.0
    };
    let newton = widths().map(|width| 2.0 * width.powi(3) + 60.0 * width * width + 3000.0).sum::<f64>();
    4.0 * newton < pivots + rebuild
}

/// Whether a trial state outgrows what condensing can bear. Unlike `choose`, it allocates nothing.
pub(crate) fn may_grow(design: &Design, prediction: &Prediction, x: &mut [f64], next: &mut [f64]) -> bool {
    let x = &mut x[..next.len()];
    // Uneven, so that no symmetry of the plant hides a mode from it.
    x.iter_mut().zip(1..).for_each(|(x, j)| *x = f64::from(j).sin() + 1.0);
    for _ in 0..design.horizon {
        next.fill(0.0);
        x.iter().enumerate().for_each(|(j, &x)| fbrs_kernels::axpy(x, prediction.period.col(j), next));
        x.copy_from_slice(next);
    }
    !(fbrs_kernels::norm_inf(x) < MOST_GROWTH)
}

fn response_entries(layout: &Layout) -> usize {
    layout.size().0 * layout.stages.iter().map(|stage| stage.roles.len()).sum::<usize>()
}

/// Assumes that every limit is set, since a change may set it.
pub(crate) fn memory_bytes(design: &Design) -> usize {
    let ((nx, nu, ny, nd), stages) = (design.sizes(), design.horizon + 1);
    let (limited, slacks) = (ny + design.rows.len(), design.slacks.len());
    let softness = design.output_softness.iter().chain(design.rows.iter().map(|row| &row.softness));
    let soft = softness.filter(|softness| matches!(softness, Softness::Soft { .. })).count();
    let program = |free: usize, rows: usize| {
        let width = (nx + nu + slacks + free).next_multiple_of(8);
        let stagewise = stages * (width * (14 * width + 9 * rows) + 400);
        let dense = if design.formulation == Formulation::Condensed {
            let n = stages * free;
            n * (12 * n + stages * (9 * rows + width))
        } else {
            12 * (stages * stages * (free * (free + rows + width))).min(MOST_DENSE_ENTRIES)
        };
        stagewise.max(dense)
    };
    let relaxed = if soft > 0 { program(nu + slacks + soft, 2 * limited + nu) } else { 0 };
    let model = stages * nx.next_multiple_of(8) * (2 * (nx + nu + nd + 1) + 2 * ny) + 20 * (nx + ny).pow(2);
    8 * (program(nu + slacks, 2 * limited + nu) + relaxed + model + design.delay * nu)
}
