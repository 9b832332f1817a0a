//! Finds the stages of an implicit step, each from X = base + hγf(X), by Newton's method in all lanes at once.
//!
//! Each starts from the stage before, never from an extrapolation, since that can lead to a root with no physical
//! meaning. A lane whose corrections do not shrink goes back part of its last one.

use super::factor::Factor;
use super::step::Method;
use super::tableau::Tableau;
use super::variables::{Variables, nodes};
use crate::error::Error;
use crate::graph::{Graph, Id};
use crate::program::{Program, Wanted};
use fbrs_kernels::{Lanes, vectorised};

/// The share of a state by which the last correction may change it. That correction squares the error, and the step's
/// own program squares it again.
const TOLERANCE: f64 = 1e-4;
/// A state counts as at least this share of the largest, or rounding could keep one that is zero from converging.
const LEAST_SIZE: f64 = 1e-8;
pub(super) const MOST_ITERATIONS: usize = 40;
/// Corrections that circle a kink are let pass if they are within this many tolerances. A lane beyond that fails.
const LEEWAY: f64 = 100.0;
/// A finite point is taken after a correction has been cut to this share, whatever follows from it.
const LEAST_DAMPING: f64 = 0.1;

pub(super) struct Newton {
    /// From X, u, d, the stage's time, hγ and the base, to the correction.
    pub program: Program,
    tableau: &'static Tableau,
    variables: Variables,
    width: usize,
    /// Rows: X − base of each stage, the last point that was taken, and its correction.
    increments: Vec<Lanes>,
    taken: Vec<Lanes>,
    correction: Vec<Lanes>,
    /// One row each: the size of the newest correction, in tolerances, and that of the one being applied.
    sizes: Vec<Lanes>,
    lanes: Vec<Progress>,
}

#[derive(Clone, Copy)]
struct Progress {
    size: f64,
    damping: f64,
}

impl Newton {
    pub fn new(graph: &mut Graph, method: Method<'_>, lanes: usize) -> Result<Self, Error> {
        let Method { tableau, variables, rates, .. } = method;
        let h_gamma = graph.variable(variables.length());
        let mut correction: Vec<Id> = nodes(graph, variables.stage(0));
        for (i, (entry, &rate)) in correction.iter_mut().zip(&rates.values).enumerate() {
            let state = graph.variable(i);
            let distance = graph.subtract(*entry, state);
            *entry = graph.add_product(distance, h_gamma, rate);
        }
        Factor::new(graph, &rates.gradients, h_gamma)?.solve(graph, &mut correction);
        let wanted = Wanted { values: correction, matrix: Vec::new() };
        let width = lanes.div_ceil(Lanes::LEN);
        let rows = |count: usize| vec![Lanes::default(); count * width];
        Ok(Self {
            program: Program::new(graph, &wanted, variables.stage(0).end, lanes)?,
            tableau,
            variables,
            width,
            increments: rows(variables.stage_values),
            taken: rows(variables.states),
            correction: rows(variables.states),
            sizes: rows(1),
            lanes: vec![Progress { size: 0.0, damping: 0.0 }; lanes],
        })
    }

    /// Writes the stages into a step's program, whose other variables are set. A lane that fails gets NaN.
    pub fn find_stages(&mut self, step: &mut Program) {
        let variables = self.variables;
        let states = 0..variables.states;
        self.program.rows_mut(0..variables.model).copy_from_slice(step.rows(0..variables.model));
        for stage in 0..self.tableau.stages() {
            self.begin_stage(stage, step);
            self.iterate();
            let found = self.program.rows(states.clone());
            step.rows_mut(variables.stage(stage)).copy_from_slice(found);
            let increments = &mut self.increments[stage * found.len()..];
            for ((increment, &x), &base) in
                increments.iter_mut().zip(found).zip(self.program.rows(variables.stage(0)))
            {
                *increment = x - base;
            }
        }
    }

    fn begin_stage(&mut self, stage: usize, step: &Program) {
        let Self { program, tableau, variables, width, .. } = self;
        let clock = variables.time()..variables.length() + 1;
        let (times, lengths) = step.rows(clock.clone()).split_at(*width);
        let (own_times, h_gamma) = program.rows_mut(clock).split_at_mut(*width);
        for i in 0..*width {
            own_times[i] = times[i] + Lanes::splat(tableau.c(stage)) * lengths[i];
            h_gamma[i] = Lanes::splat(tableau.gamma) * lengths[i];
        }
        let base = program.rows_mut(variables.stage(0));
        base.copy_from_slice(step.rows(0..variables.states));
        for (a, increments) in tableau.a[stage].iter().zip(self.increments.chunks_exact(base.len())) {
            for (base, &increment) in base.iter_mut().zip(increments) {
                *base = *base + Lanes::splat(a / tableau.gamma) * increment;
            }
        }
    }

    fn iterate(&mut self) {
        self.lanes.fill(Progress { size: f64::INFINITY, damping: 0.0 });
        for _ in 0..MOST_ITERATIONS {
            self.program.run();
            self.measure();
            if self.correct() {
                return;
            }
        }
        for (lane, progress) in self.lanes.iter().enumerate() {
            if !(progress.size <= LEEWAY && progress.damping > 0.0) {
                self.program.variable_mut(0)[lane] = f64::NAN;
            }
        }
    }

    /// Each state is measured against its own size with that of its base, so that one which falls to zero converges.
    fn measure(&mut self) {
        let Self { program, variables, width, sizes, .. } = self;
        let x = program.rows(0..variables.states);
        let base = program.rows(variables.stage(0));
        vectorised(
            #[inline(always)]
            || {
                for (i, size) in sizes.iter_mut().enumerate() {
                    let mut least = Lanes::splat(f64::MIN_POSITIVE);
                    for &x in x[i..].iter().step_by(*width) {
                        least = least + Lanes::splat(LEAST_SIZE) * x.abs();
                    }
                    // A sum carries a NaN along, as a maximum would not.
                    *size = Lanes::default();
                    for (state, row) in program.result_rows().enumerate() {
                        let place = state * *width + i;
                        let own = x[place].abs() + base[place].abs() + row[i].abs() + least;
                        *size = *size + row[i].abs() * (Lanes::splat(TOLERANCE) * own).recip();
                    }
                }
            },
        );
    }

    /// Moves each lane on or back, and says whether all are done.
    fn correct(&mut self) -> bool {
        let Self { program, variables, width, taken, correction, sizes, lanes, .. } = self;
        let mut is_done = true;
        let mut all_go_on = true;
        for (lane, progress) in lanes.iter_mut().enumerate() {
            let size = sizes[lane / Lanes::LEN][lane % Lanes::LEN];
            let is_better = size < progress.size || size <= 1.0;
            // A lane that is NaN from its start has nothing to go back to.
            let is_lost = size.is_nan() && !(progress.damping > 0.0 && progress.size.is_finite());
            if is_better || is_lost || (size.is_finite() && progress.damping < LEAST_DAMPING) {
                *progress = Progress { size, damping: 1.0 };
                is_done &= !(size > 1.0);
            } else {
                progress.damping /= 2.0;
                is_done = false;
                all_go_on = false;
            }
        }

        let x = program.rows(0..variables.states);
        if all_go_on {
            taken.copy_from_slice(x);
            for (own, row) in correction.chunks_exact_mut(*width).zip(program.result_rows()) {
                own.copy_from_slice(row);
            }
        } else {
            for (state, row) in program.result_rows().enumerate() {
                for lane in (0..lanes.len()).filter(|&lane| lanes[lane].damping == 1.0) {
                    let [vector, within] = [lane / Lanes::LEN, lane % Lanes::LEN];
                    taken[state * *width + vector][within] = x[state * *width + vector][within];
                    correction[state * *width + vector][within] = row[vector][within];
                }
            }
        }
        let x = program.rows_mut(0..variables.states);
        for (i, lanes) in lanes.chunks(Lanes::LEN).enumerate() {
            let mut damping = Lanes::default();
            for (within, progress) in lanes.iter().enumerate() {
                damping[within] = progress.damping;
            }
            for place in (i..x.len()).step_by(*width) {
                x[place] = taken[place] + damping * correction[place];
            }
        }
        is_done
    }
}
