//! Chooses between the condensed and the stage-wise QP.
//!
//! Condensing is ruled out if its matrices would be too large or too inexact. Otherwise the one with fewer
//! multiply-adds in a typical warm step wins. For n free variables, m limit rows and stages of width w:
//!
//! ```text
//! condensed:   (2 + n/20)·n(2n + m),   plus 0.7n³ + Σ 2w²n if the matrices change at every step
//! stage-wise:  4·Σ (2w³ + 60w² + 3000)
//! ```
//!
//! The powers are operation counts. A change of the active set passes over two n×n factors and the m rows. New
//! matrices are condensed, with a product of w²n in each of two sweeps, and factorised. A Newton step takes two
//! products of w³ in each stage for the Riccati recursion.
//!
//! The other numbers are empirical round figures, with no derivation or recorded fit behind them. They only place
//! the boundary between two formulations of the same QP, so an error in one costs time and not accuracy.

use super::layout::Layout;
use crate::memory::MOST_DENSE_ENTRIES;
use crate::model::{Prediction, Transition};
use crate::systems::spectral_radius;
use crate::{Design, Formulation};
use fbrs_kernels::{axpy, norm_inf};

/// Condensing squares the growth of the fastest mode over the horizon. Past this, too few digits are left.
const MOST_GROWTH: f64 = 1e3;
/// Past this, next to none are left, and a wrong answer passes for solved. Not even the user may then condense.
const RUINOUS_GROWTH: f64 = 1e7;
/// The sweeps' matrices are held in fewer copies than H and A, so this many of their entries count as one.
const SWEEP_ENTRIES_PER_DENSE_ENTRY: usize = 4;

/// A warm step is taken to change the active set this often, and once more for so many variables. Larger
/// counts, like a larger factorisation cost, favour the stage-wise QP.
const LEAST_PIVOTS: f64 = 2.0;
const VARIABLES_PER_PIVOT: f64 = 20.0;
/// Times n³. It is near the ⅔ that a Cholesky factor and its inverse take in floating-point operations.
const FACTORISATION_COST: f64 = 0.7;

/// The Newton steps that a warm stage-wise solve is taken to need. Raising this or the next two favours condensing.
const NEWTON_STEPS: f64 = 4.0;
/// Times w²: an allowance for a stage's passes over its matrices, in residuals, solves and the line search.
const STAGE_PASSES: f64 = 60.0;
/// An allowance for the work of a stage that does not grow with w, such as calling kernels on tiny matrices.
const STAGE_OVERHEAD: f64 = 3000.0;

/// Whether to solve stage by stage. `varying` says that the matrices change at every step.
pub(crate) fn prefers_riccati(
    design: &Design,
    layout: &Layout,
    prediction: &Prediction,
    varying: bool,
) -> bool {
    match design.formulation {
        Formulation::Condensed => growth(design, layout, prediction) > RUINOUS_GROWTH,
        Formulation::Riccati => true,
        Formulation::Auto => {
            dense_entries(layout) > MOST_DENSE_ENTRIES
                || grows_too_much(design, layout, prediction)
                || stagewise_cost(layout) < condensed_cost(layout, varying)
        }
    }
}

fn dense_entries(layout: &Layout) -> usize {
    let n = layout.free_variables();
    let sweep_entries = n * layout.stages.iter().map(|stage| stage.width()).sum::<usize>();
    n * (n + layout.limit_rows()) + sweep_entries / SWEEP_ENTRIES_PER_DENSE_ENTRY
}

/// Of the fastest mode, over the horizon.
fn growth(design: &Design, layout: &Layout, prediction: &Prediction) -> f64 {
    let radius = spectral_radius(&prediction.state_space(layout.nu).a);
    // A nonlinear model's growth at one point says little about the next, but it is all there is to go on.
    let periods = if prediction.linear { layout.stages[design.horizon].start } else { design.horizon };
    radius.powi(periods as i32)
}

fn grows_too_much(design: &Design, layout: &Layout, prediction: &Prediction) -> bool {
    // The probe also sees a later stage's own model, and the polynomial growth of integrators over long stages.
    let needs_probe = prediction.linear && !design.has_even_stages();
    growth(design, layout, prediction) > MOST_GROWTH
        || (needs_probe && GrowthProbe::new(design.sizes().nx).grows(design, prediction))
}

fn widths(layout: &Layout) -> impl Iterator<Item = f64> {
    layout.stages.iter().map(|stage| stage.width() as f64)
}

fn condensed_cost(layout: &Layout, varying: bool) -> f64 {
    let n = layout.free_variables() as f64;
    let m = layout.limit_rows() as f64;
    let pivoting = (LEAST_PIVOTS + n / VARIABLES_PER_PIVOT) * n * (2.0 * n + m);
    if !varying {
        return pivoting;
    }
    let condensing: f64 = widths(layout).map(|w| 2.0 * w * w * n).sum();
    pivoting + (FACTORISATION_COST * n.powi(3) + condensing)
}

fn stagewise_cost(layout: &Layout) -> f64 {
    let newton_step: f64 =
        widths(layout).map(|w| 2.0 * w.powi(3) + STAGE_PASSES * w * w + STAGE_OVERHEAD).sum();
    NEWTON_STEPS * newton_step
}

/// Runs a trial state through a model, to see without allocating whether it may outgrow what condensing can bear.
pub(crate) struct GrowthProbe {
    state: Vec<f64>,
    next: Vec<f64>,
}

impl GrowthProbe {
    pub fn new(nx: usize) -> Self {
        Self { state: vec![0.0; nx], next: vec![0.0; nx] }
    }

    pub fn grows(&mut self, design: &Design, prediction: &Prediction) -> bool {
        // Irregular, so that no symmetry of the plant hides a mode from it.
        for (x, j) in self.state.iter_mut().zip(1..) {
            *x = f64::from(j).sin() + 1.0;
        }
        if design.has_even_stages() {
            for _ in 0..design.horizon {
                self.advance(&prediction.period);
            }
            return self.is_too_large();
        }
        for transition in &prediction.transitions {
            self.advance(transition);
            if self.is_too_large() {
                return true;
            }
        }
        false
    }

    fn advance(&mut self, transition: &Transition) {
        self.next.fill(0.0);
        for (j, &x) in self.state.iter().enumerate() {
            axpy(x, transition.col(j), &mut self.next);
        }
        std::mem::swap(&mut self.state, &mut self.next);
    }

    fn is_too_large(&self) -> bool {
        !(norm_inf(&self.state) < MOST_GROWTH)
    }
}
