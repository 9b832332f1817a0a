//! The reference nearest to a given one at which the plant comes to rest inside its limits.
//!
//! The target's outputs, rows and inputs are affine in the reference. So with the output weight's diagonal W, the
//! change δ in the reference solves a QP with one variable for each tracked output:
//!
//! ```text
//! minimise ½ δ'Wδ   subject to   min ≤ (the values at the given reference) + Gδ ≤ max
//! ```
//!
//! If the limits conflict and differ in priority, the soft ones get their firm prices in the same QP. Its solution
//! keeps the higher ones, and says which of the lower ones are *conceded*.
//!
//! A model that changes says little about where the plant will rest. Then each weighted output is taken to reach
//! its reference, and the other limits are left out.

use crate::model::{Prediction, Unmeasured};
use crate::outlook::{Moment, Outlook};
use crate::range::Interval;
use crate::target::Target;
use crate::tuning::Tuned;
use crate::{Design, Error};
use fbrs_kernels::{Mat, Vector};
use fbrs_solver::{Price, Problem, Settings, Solver, Status};
use nalgebra::DMatrix;

/// A reference that gives way goes this share of a limit's span inside it, so that the plant gets there in finite
/// time. A choice: far above the solver's tolerance, and below what a plot shows.
const MARGIN: f64 = 1e-4;
/// The steps that the QP may take for each of its rows.
const STEPS_PER_ROW: usize = 4;
/// The most iterations of the QP with prices.
const PRICED_ITERATIONS: u32 = 100;
/// A gain below this share of the largest that the same reference has on any state is rounding.
const NEGLIGIBLE_GAIN: f64 = 1e-10;

pub(super) struct Rest {
    target: Target,
    /// From the target's state and input to the outputs, the mixed rows and the inputs.
    signals: Mat,
    limits: Vec<Interval>,
    /// The same with the margins that offsets have called for.
    narrowed: Vec<Interval>,
    /// For the outputs and the mixed rows.
    margins: Vec<f64>,
    values: Vector,
    by_model: Projection,
    by_reference: Projection,
    by_priority: Option<Box<Projection>>,
    /// For each signal, whether the last place of rest is outside its limits for the sake of others.
    pub conceded: Vec<bool>,
}

struct Projection {
    problem: Problem,
    solver: Solver,
    /// The signal that each row limits.
    rows: Vec<usize>,
}

/// What the place of rest depends on, apart from the reference.
#[derive(Clone, Copy)]
pub(super) struct Conditions<'a> {
    pub disturbance: &'a [f64],
    pub unmeasured: &'a Unmeasured,
    pub model_varies: bool,
}

/// Where a reference leaves the plant.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Place {
    Inside,
    /// The reference had to give way.
    Moved,
    /// It had to give way, and the plant is still outside the limits that are conceded.
    Compromise,
    /// No reference brings it inside.
    Outside,
}

impl Rest {
    /// `prices` are those of the outputs and the mixed rows, if they differ in priority.
    pub fn new(
        design: &Design,
        tuned: &Tuned,
        prediction: &Prediction,
        prices: Option<&[Price]>,
    ) -> Result<Self, Error> {
        let nr = design.sizes().nr;
        let target = Target::new(design, tuned, prediction);
        let signals = signal_rows(design, prediction);
        let limits = limits(tuned);
        let is_limited = |&i: &usize| limits[i].min.is_finite() || limits[i].max.is_finite();
        let is_weighted = |&i: &usize| tuned.output_weight[(i, i)] > 0.0;
        let limited: Vec<usize> = (0..limits.len()).filter(is_limited).collect();
        let tracked = (0..nr).filter(is_weighted).filter(is_limited).collect();
        let gains = gains(&signals, &target.reference_gain());
        // A spare input may keep a limit that no reference does, so nothing can be conceded then.
        let prices = prices.filter(|_| (0..nr).filter(is_weighted).count() >= design.sizes().nu);
        let by_priority = prices.map(|prices| Projection::new(tuned, &gains, limited.clone(), Some(prices)));
        Ok(Self {
            by_model: Projection::new(tuned, &gains, limited, None)?,
            by_reference: Projection::new(tuned, &DMatrix::identity(nr, nr), tracked, None)?,
            by_priority: by_priority.transpose()?.map(Box::new),
            conceded: vec![false; limits.len()],
            values: Vector::zeros(limits.len()),
            signals: crate::systems::to_mat(&signals),
            target,
            narrowed: limits.clone(),
            margins: vec![0.0; design.softness().count()],
            limits,
        })
    }

    /// At most it aims for the middle of the range.
    #[inline]
    pub fn set_margin(&mut self, signal: usize, margin: f64) {
        self.margins[signal] = margin;
        let Interval { min, max } = self.limits[signal];
        let margin = margin.min(0.5 * (1.0 - MARGIN) * (max - min));
        self.narrowed[signal] = Interval { min: min + margin, max: max - margin };
    }

    /// Takes the limits that hold at a moment, and says whether they differ from the last.
    pub fn follow(&mut self, outlook: &Outlook<'_>, moment: Moment) -> bool {
        let mut have_changed = false;
        for signal in 0..self.margins.len() {
            let limits = inside(outlook.signal_limits(signal, moment), outlook.tuned, signal);
            have_changed |= std::mem::replace(&mut self.limits[signal], limits) != limits;
            self.set_margin(signal, self.margins[signal]);
        }
        have_changed
    }

    /// Moves `reference` as little as lets the plant rest inside, if anything does.
    pub fn steer(&mut self, reference: &mut [f64], conditions: Conditions<'_>) -> Place {
        let (projection, values) = if conditions.model_varies {
            (&mut self.by_reference, None)
        } else {
            self.target.find(reference, conditions.disturbance, conditions.unmeasured);
            self.target.output_offset(conditions.disturbance, conditions.unmeasured, &mut self.values);
            self.signals.mul_add(1.0, self.target.point(), &mut self.values);
            (&mut self.by_model, Some(&*self.values))
        };
        let mut place = projection.solve(&self.narrowed, values, reference);
        if place == Place::Outside && self.narrowed != self.limits {
            place = projection.solve(&self.limits, values, reference);
        }
        if place == Place::Outside
            && !conditions.model_varies
            && let Some(priced) = &mut self.by_priority
            && priced.solve(&self.narrowed, values, reference) == Place::Moved
        {
            priced.mark_crossed(&mut self.conceded);
            return Place::Compromise;
        }
        place
    }
}

impl Projection {
    fn new(
        tuned: &Tuned,
        gains: &DMatrix<f64>,
        rows: Vec<usize>,
        prices: Option<&[Price]>,
    ) -> Result<Self, Error> {
        // A QP needs a variable, and a reference with no weight moves nothing.
        let n = gains.ncols().max(1);
        let weights = tuned.output_weight.diagonal().resize_vertically(n, 0.0);
        let hessian = DMatrix::from_diagonal(&weights.map(|weight| if weight > 0.0 { weight } else { 1.0 }));
        let gains = gains.select_rows(&rows).resize_horizontally(n, 0.0);
        let zeros = vec![0.0; rows.len()];
        let mut problem = Problem::new(&hessian, vec![0.0; n]).rows(&gains, zeros.clone(), zeros);
        let mut settings = Settings::default().warm_path_only(STEPS_PER_ROW * (rows.len() + 1));
        if let Some(prices) = prices {
            let price = |&signal: &usize| prices.get(signal).copied().unwrap_or(Price::HARD);
            problem = problem.prices(rows.iter().map(price).collect::<Vec<_>>());
            settings = Settings::default().max_iterations(PRICED_ITERATIONS);
        }
        let solver = Solver::new(&problem, settings).map_err(crate::qp::unusable)?;
        Ok(Self { problem, solver, rows })
    }

    /// With no `values`, the signals are the references.
    fn solve(&mut self, limits: &[Interval], values: Option<&[f64]>, reference: &mut [f64]) -> Place {
        let mut is_inside = true;
        for (row, &signal) in self.rows.iter().enumerate() {
            let value = values.map_or_else(|| reference[signal], |values| values[signal]);
            let Interval { min, max } = limits[signal];
            self.problem.row_lower[row] = min - value;
            self.problem.row_upper[row] = max - value;
            is_inside &= min <= value && value <= max;
        }
        if is_inside {
            return Place::Inside;
        }
        self.solver.cold_start();
        if self.solver.update(self.problem.vectors_as_update()).is_err()
            || self.solver.solve().status != Status::Solved
        {
            return Place::Outside;
        }
        for (reference, change) in reference.iter_mut().zip(&self.solver.solution().z) {
            *reference += change;
        }
        Place::Moved
    }

    /// A row that is crossed has a multiplier above its linear price.
    fn mark_crossed(&self, crossed: &mut [bool]) {
        for (row, &signal) in self.rows.iter().enumerate() {
            crossed[signal] =
                self.solver.solution().row_multipliers[row].abs() > self.problem.row_prices[row].linear;
        }
    }
}

fn signal_rows(design: &Design, prediction: &Prediction) -> DMatrix<f64> {
    let sizes = design.sizes();
    let first_input = sizes.ny + sizes.mixed_rows;
    let system = prediction.state_space(sizes.nu);
    let mut rows = system.c.resize(first_input + sizes.nu, sizes.nx + sizes.nu, 0.0);
    rows.view_mut((0, sizes.nx), (sizes.ny, sizes.nu)).copy_from(&system.d);
    for (i, row) in design.rows.iter().enumerate() {
        rows.row_mut(sizes.ny + i).copy_from_slice(&[&row.state[..], &row.input].concat());
    }
    rows.view_mut((first_input, sizes.nx), (sizes.nu, sizes.nu)).fill_with_identity();
    rows
}

fn limits(tuned: &Tuned) -> Vec<Interval> {
    let mut limits = Vec::new();
    for range in [&tuned.output, &tuned.rows] {
        for i in 0..range.min.len() {
            limits.push(inside(range.interval(i), tuned, limits.len()));
        }
    }
    limits.extend((0..tuned.input.min.len()).map(|i| tuned.input.interval(i)));
    limits
}

/// An output's or a mixed row's limits, less the margin.
fn inside(Interval { min, max }: Interval, tuned: &Tuned, signal: usize) -> Interval {
    let span = match signal.checked_sub(tuned.output.min.len()) {
        None => tuned.output.working_span(signal),
        Some(row) => tuned.rows.working_span(row),
    };
    let margin = (MARGIN * span).min(0.5 * (max - min));
    Interval { min: min + margin, max: max - margin }
}

/// G. Without the clean-up, a signal that no reference moves, such as a speed, could send one far away.
fn gains(signals: &DMatrix<f64>, reference_gain: &DMatrix<f64>) -> DMatrix<f64> {
    let gains = signals * reference_gain;
    DMatrix::from_fn(gains.nrows(), gains.ncols(), |i, j| {
        let rounding = NEGLIGIBLE_GAIN * signals.row(i).amax() * reference_gain.column(j).amax();
        if gains[(i, j)].abs() > rounding { gains[(i, j)] } else { 0.0 }
    })
}
