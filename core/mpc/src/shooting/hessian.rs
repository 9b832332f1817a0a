//! Each stage's Hessian in the model's states and inputs.
//!
//! A tracking cost gets Gauss-Newton's, which is never indefinite. An economic one is often linear, and all its
//! curvature then comes from the dynamics. It gets the exact Hessian of the Lagrangian, projected stage by stage.

use super::convex::Convexifier;
use super::cost::{Cost, NodeCost, Sparsity, Term};
use super::evaluation::Evaluation;
use super::grid::Grid;
use fbrs_equations::Results;
use fbrs_kernels::Stages;
use std::collections::BTreeSet;

/// The least eigenvalue, in the variables' scales, as a share of the largest slope or entry. Empirical.
const LEAST_CURVATURE: f64 = 1e-5;

pub(super) struct Hessian {
    /// The states and inputs.
    n: usize,
    /// The entries that can be other than zero.
    touched: Vec<[usize; 2]>,
    /// What the move weight puts in each of those, stage by stage.
    fixed: Vec<f64>,
    local: Vec<f64>,
    convexifier: Option<Convexifier>,
}

/// What a stage's Hessian is made from.
pub(super) struct Ingredients<'a> {
    pub grid: &'a Grid,
    pub evaluation: &'a Evaluation,
    pub cost: &'a Cost,
    pub sparsity: &'a Sparsity,
    /// Over the horizon.
    pub gradient: &'a [f64],
    pub scales: &'a [f64],
}

impl Hessian {
    /// `stages` has the entries that never change.
    pub fn new(grid: &Grid, cost: &Cost, sparsity: &Sparsity, is_economic: bool, stages: &Stages) -> Self {
        let n = grid.sizes.nx + grid.sizes.nu;
        let touched: Vec<[usize; 2]> = if is_economic {
            (0..n * n).map(|k| [k % n, k / n]).collect()
        } else {
            gauss_newton_entries(cost, sparsity)
        };
        let mut fixed = Vec::with_capacity(touched.len() * grid.nodes.len());
        for k in 0..grid.nodes.len() {
            for &[i, j] in &touched {
                let places = grid.place(k, i).zip(grid.place(k, j));
                fixed.push(places.map_or(0.0, |(i, j)| stages.columns(k, j)[0][i]));
            }
        }
        Self {
            n,
            touched,
            fixed,
            local: vec![0.0; n * n],
            convexifier: is_economic.then(|| Convexifier::new(n)),
        }
    }

    /// Returns the sum of the entries, which is finite if they all are.
    pub fn load(&mut self, from: &Ingredients<'_>, stages: &mut Stages) -> f64 {
        let mut sum = 0.0;
        for k in 0..from.grid.nodes.len() {
            self.gauss_newton(from.cost.of(k), from.sparsity, from.evaluation.outputs.results(), k);
            if self.convexifier.is_some() {
                self.add_curvature(from, k);
                self.project(from, k);
            }
            let mut stage = stages.stage_mut(k);
            for (&[i, j], fixed) in self.touched.iter().zip(&self.fixed[k * self.touched.len()..]) {
                let entry = std::mem::take(&mut self.local[j * self.n + i]);
                if let (Some(i), Some(j)) = (from.grid.place(k, i), from.grid.place(k, j)) {
                    *stage.hessian_mut(i, j) = fixed + entry;
                    sum += entry;
                }
            }
        }
        sum
    }

    #[inline]
    fn gauss_newton(&mut self, cost: &NodeCost, sparsity: &Sparsity, outputs: Results<'_>, k: usize) {
        for &Term { i, j, weight } in &cost.variables {
            self.local[j * self.n + i] += weight;
        }
        for &Term { i, j, weight } in &cost.outputs {
            for right in sparsity.of_output[j].clone() {
                let column = &mut self.local[sparsity.variables[right] * self.n..];
                let weighted = weight * outputs.entry(right, k);
                for left in sparsity.of_output[i].clone() {
                    column[sparsity.variables[left]] += weighted * outputs.entry(left, k);
                }
            }
        }
    }

    fn add_curvature(&mut self, from: &Ingredients<'_>, k: usize) {
        let variables = if k < from.grid.horizon() { self.n } else { from.grid.sizes.nx };
        for (i, j, entry) in from.evaluation.curvature(k).filter(|&(i, ..)| i < variables) {
            self.local[j * self.n + i] += entry;
            if i != j {
                self.local[i * self.n + j] += entry;
            }
        }
    }

    fn project(&mut self, from: &Ingredients<'_>, k: usize) {
        let Self { n, local, convexifier: Some(convexifier), .. } = self else { return };
        let mut largest = f64::MIN_POSITIVE.sqrt();
        for (j, column) in local.chunks_exact_mut(*n).enumerate() {
            for (entry, scale) in column.iter_mut().zip(from.scales) {
                *entry *= scale * from.scales[j];
                largest = largest.max(entry.abs());
            }
            let slope =
                from.grid.place(k, j).map_or(0.0, |place| from.gradient[from.grid.nodes[k].state + place]);
            largest = largest.max(slope.abs() * from.scales[j]);
        }
        convexifier.project(local, LEAST_CURVATURE * largest);
        for (column, own) in local.chunks_exact_mut(*n).zip(from.scales) {
            for (entry, scale) in column.iter_mut().zip(from.scales) {
                *entry /= scale * own;
            }
        }
    }
}

fn gauss_newton_entries(cost: &Cost, sparsity: &Sparsity) -> Vec<[usize; 2]> {
    let mut pairs = BTreeSet::new();
    let mut entries = BTreeSet::new();
    for kind in cost.kinds() {
        entries.extend(kind.variables.iter().map(|term| [term.i, term.j]));
        pairs.extend(kind.outputs.iter().map(|term| [term.i, term.j]));
    }
    for pair in pairs {
        let [left, right] = pair.map(|output| &sparsity.variables[sparsity.of_output[output].clone()]);
        for &i in left {
            entries.extend(right.iter().map(|&j| [i, j]));
        }
    }
    entries.into_iter().collect()
}
