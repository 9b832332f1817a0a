//! Chooses between the condensed and the stage-wise QP, or has one stand behind the other.
//!
//! Condensing is ruled out if its matrices would be too large, or by `qp::growth` too inexact. Otherwise the one with fewer
//! multiply-adds in a typical warm step wins. For n free variables, m limit rows and stages of width w:
//!
//! ```text
//! condensed:   (2 + n/50)·n(2n + m),   plus 0.7n³ + Σ 2w²n if the matrices change at every step
//! stage-wise:  2·Σ (2w³ + 60w² + 3000)
//! ```
//!
//! The powers are operation counts. A change of the active set passes over two n×n factors and the m rows. New
//! matrices are condensed, with a product of w²n in each of two sweeps, and factorised. A Newton step takes two
//! products of w³ in each stage for the Riccati recursion.
//!
//! The other numbers are empirical round figures. They only place the boundary between two formulations of the same
//! QP, so an error in one costs time and not accuracy. On the loops of `benchmarks/run limits`, doubling or halving
//! the stage-wise cost changes the mean step by less than the timing's noise.

use crate::built::Choice;
use crate::outline::Outline;
use crate::{Design, Formulation, Method};

/// A condensed QP is chosen only while H and A together hold at most this many numbers.
const MOST_DENSE_ENTRIES: usize = 700_000;
/// The sweeps' matrices are held in fewer copies than H and A, so this many of their entries count as one.
const SWEEP_ENTRIES_PER_DENSE_ENTRY: usize = 4;

/// A warm step is taken to change the active set this often, and once more for so many variables. Larger
/// counts, like a larger factorisation cost, favour the stage-wise QP.
const LEAST_PIVOTS: f64 = 2.0;
const VARIABLES_PER_PIVOT: f64 = 50.0;
/// Times n³. It is near the ⅔ that a Cholesky factor and its inverse take in floating-point operations.
const FACTORISATION_COST: f64 = 0.7;
/// The active-set method may spend this many times a warm stage-wise solve's cost before it hands over. A larger one
/// adds to the worst step, and a smaller one hands over steps that were nearly done.
const PIVOTING_ALLOWANCE: f64 = 2.0;
/// An allowance for the work of a pivot that does not grow with n.
const PIVOT_OVERHEAD: f64 = 1500.0;
/// A dense product does about this many multiply-adds in the time that the stages take for one.
const DENSE_SPEED: f64 = 4.0;

/// The Newton steps that a warm stage-wise solve is taken to need. Raising this or the next two favours condensing.
const NEWTON_STEPS: f64 = 2.0;
/// Times w²: an allowance for a stage's passes over its matrices, in residuals, solves and the line search.
const STAGE_PASSES: f64 = 60.0;
/// An allowance for the work of a stage that does not grow with w, such as calling kernels on tiny matrices.
const STAGE_OVERHEAD: f64 = 3000.0;

/// The choice for a model that does not grow too much. `varying` says that the matrices change at every step.
pub(crate) fn choose_by_size(design: &Design, outline: Outline, varying: bool) -> Choice {
    match design.formulation {
        // A lag on an input joins stages that lie far apart.
        _ if design.longest_input_lag > 0 => Choice::Condensed,
        Formulation::Riccati => Choice::Stagewise,
        Formulation::Condensed => Choice::Condensed,
        Formulation::Auto if dense_entries(outline) > MOST_DENSE_ENTRIES => Choice::Stagewise,
        Formulation::Auto if design.solver.method.unwrap_or_default() != Method::Auto => {
            for_newton_loop(outline)
        }
        Formulation::Auto if stagewise_cost(outline) < condensed_cost(outline, varying) => Choice::Stagewise,
        Formulation::Auto => {
            let steps = PIVOTING_ALLOWANCE * stagewise_cost(outline) / (pivot_cost(outline) + PIVOT_OVERHEAD);
            Choice::Both { steps: (LEAST_PIVOTS + steps) as usize }
        }
    }
}

/// The paper's methods have no active set to update, and factor at every step.
fn for_newton_loop(outline: Outline) -> Choice {
    let n = outline.free_variables as f64;
    let dense_step = n * n * (n / 3.0 + outline.limit_rows() as f64);
    if dense_step > DENSE_SPEED * stagewise_cost(outline) { Choice::Stagewise } else { Choice::Condensed }
}

fn dense_entries(outline: Outline) -> usize {
    let n = outline.free_variables;
    n * (n + outline.limit_rows()) + n * outline.stages * outline.width / SWEEP_ENTRIES_PER_DENSE_ENTRY
}

fn pivot_cost(outline: Outline) -> f64 {
    let n = outline.free_variables as f64;
    n * (2.0 * n + outline.limit_rows() as f64)
}

fn condensed_cost(outline: Outline, varying: bool) -> f64 {
    let n = outline.free_variables as f64;
    let pivoting = (LEAST_PIVOTS + n / VARIABLES_PER_PIVOT) * pivot_cost(outline);
    if !varying {
        return pivoting;
    }
    let condensing = 2.0 * n * (outline.stages * outline.width.pow(2)) as f64;
    pivoting + FACTORISATION_COST * n.powi(3) + condensing
}

fn stagewise_cost(outline: Outline) -> f64 {
    let w = outline.width as f64;
    NEWTON_STEPS * outline.stages as f64 * (2.0 * w.powi(3) + STAGE_PASSES * w * w + STAGE_OVERHEAD)
}
