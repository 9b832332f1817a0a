//! The numbers of one stage: half its cost ½ s'Qs + q's, the next states Fs + c, and limits on Gs and on s.

use super::layout::Layout;
use super::limits::Limit;
use super::stage_layout::{Role, StageLayout};
use crate::Design;
use crate::range::Interval;
use crate::sizes::Sizes;
use fbrs_kernels::{Mat, Vector};
use fbrs_solver::Problem;

pub(super) struct Block {
    /// Q and q.
    pub hessian: Mat,
    pub gradient: Vector,
    /// F, its transpose, and c.
    pub f: Mat,
    pub ft: Mat,
    pub c: Vector,
    pub g: Mat,
    pub row_limits: Vec<Interval>,
    /// For the free variables.
    pub bounds: Vec<Interval>,
    /// The stage's vector with all free variables zero, and G times that. Only condensing sets them past the
    /// first stage.
    pub known: Vector,
    pub known_rows: Vector,
    /// C' and D' times the stage's output weight. The second has no rows unless an output depends on the input.
    pub ctw: Mat,
    pub dtw: Mat,
}

/// A block for each stage, with the entries that no model or tuning changes.
pub(super) fn blocks(design: &Design, layout: &Layout) -> Vec<Block> {
    let stages = &layout.stages;
    (0..stages.len()).map(|k| Block::new(design, &stages[k], stages.get(k + 1))).collect()
}

impl Block {
    fn new(design: &Design, stage: &StageLayout, next: Option<&StageLayout>) -> Self {
        let Sizes { nx, nu, nr, .. } = design.sizes();
        let width = stage.width();
        let rows = stage.rows.len();
        let f = fixed_dynamics(stage, next);
        Self {
            hessian: Mat::zeros(width, width),
            gradient: Vector::zeros(width),
            ft: Mat::zeros(width, f.rows()),
            c: Vector::zeros(f.rows()),
            f,
            g: fixed_rows(design, stage),
            row_limits: vec![Interval::default(); rows],
            bounds: vec![Interval::default(); stage.free()],
            known: Vector::zeros(width),
            known_rows: Vector::zeros(rows),
            ctw: Mat::zeros(nx, nr),
            dtw: Mat::zeros(if design.is_direct() { nu } else { 0 }, nr),
        }
    }

    /// Adds the effect of the known vector to the gradient, and finds its effect on the rows.
    #[inline]
    pub fn absorb_known(&mut self, states: usize) {
        self.hessian.mul_add(1.0, &self.known[..states], &mut self.gradient);
        if !self.row_limits.is_empty() {
            self.g.mul(&self.known[..states], &mut self.known_rows);
        }
    }

    /// Writes the limits of the rows and the free variables, from these indices of the QP on.
    #[inline]
    pub fn write_limits(&self, problem: &mut Problem, row: usize, variable: usize) {
        for (r, (limits, known)) in self.row_limits.iter().zip(&*self.known_rows).enumerate() {
            problem.row_lower[row + r] = limits.min - known;
            problem.row_upper[row + r] = limits.max - known;
        }
        for (j, bounds) in self.bounds.iter().enumerate() {
            problem.lower_bound[variable + j] = bounds.min;
            problem.upper_bound[variable + j] = bounds.max;
        }
    }
}

/// F without the entries that come from the model. It hands on the input and the shared slacks.
fn fixed_dynamics(stage: &StageLayout, next: Option<&StageLayout>) -> Mat {
    let next_states = next.map_or(&[][..], |next| &next.roles[..next.states]);
    let mut f = Mat::zeros(next_states.len(), stage.width());
    for (i, &role) in next_states.iter().enumerate() {
        let source = match role {
            Role::State(_) => None,
            Role::Carried(j) => stage.input.map(|u| u + j),
            _ => stage.place(role),
        };
        if let Some(place) = source {
            f[(i, place)] = 1.0;
        }
    }
    f
}

/// G without the entries that come from the model.
fn fixed_rows(design: &Design, stage: &StageLayout) -> Mat {
    let mut g = Mat::zeros(stage.rows.len(), stage.width());
    for (r, row) in stage.rows.iter().enumerate() {
        match row.limit {
            Limit::Output(_) => {}
            Limit::Mixed(i) => {
                set_row(&mut g, r, 0, &design.rows[i].state);
                if let Some(u) = stage.input {
                    set_row(&mut g, r, u, &design.rows[i].input);
                }
            }
            Limit::Move(i) => {
                if let (Some(u), Some(last)) = (stage.input, stage.carried) {
                    g[(r, u + i)] = 1.0;
                    g[(r, last + i)] = -1.0;
                }
            }
        }
        if let Some(slack) = row.slack {
            g[(r, slack.place)] = slack.coefficient;
        }
    }
    g
}

/// Writes `entries` into a row, from column `first` on.
#[inline]
pub(super) fn set_row(matrix: &mut Mat, row: usize, first: usize, entries: &[f64]) {
    for (j, &entry) in entries.iter().enumerate() {
        matrix[(row, first + j)] = entry;
    }
}

/// Adds `factor` times `entries` to the leading entries of `sum`.
#[inline]
pub(super) fn add_scaled(sum: &mut [f64], factor: f64, entries: &[f64]) {
    for (sum, entry) in sum.iter_mut().zip(entries) {
        *sum += factor * entry;
    }
}
