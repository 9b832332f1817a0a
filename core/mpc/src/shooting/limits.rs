//! The prices of the limits on outputs and mixed rows.
//!
//! A linearised limit can be out of reach where the true one is not, above all from a poor guess. So inside the QP a
//! hard limit is a soft one that outranks all others and is never eased. Only a plan that still crosses it at the end
//! of a step is infeasible.

use super::grid::Grid;
use super::probe::Probe;
use super::sqp::{Setting, Start};
use super::trajectory::Trajectory;
use crate::model::{Past, Prediction, Unmeasured};
use crate::outlook::Outlook;
use crate::qp::{Layout, Parameters, Weights};
use crate::soft::Pricing;
use crate::tuning::Tuned;
use crate::{Design, Error, Softness};
use fbrs_kernels::dot;
use fbrs_solver::{Price, StageProblem};

/// Above any that a user can give.
const HARD_PRIORITY: u8 = 10;
/// A plan may cross a hard limit by this share of its span. That is about the error of an integrator, which can put
/// a limit out of reach where the inputs have little say, as in the first stages.
const LEEWAY: f64 = 1e-4;

pub(super) struct Limits {
    /// With the hard limits made soft.
    design: Design,
    tuned: Tuned,
    pub weights: Weights,
    /// Only where there are limits.
    pub pricing: Option<Pricing>,
    /// For each output and mixed row, the crossing beyond which a plan is infeasible.
    leeways: Vec<f64>,
    /// What the nominal outputs lack of the true ones at the sample.
    unmeasured: Unmeasured,
}

/// The model at the operating point.
pub(super) struct Nominal {
    pub prediction: Prediction,
    /// For each output, whether it is a linear function of the variables.
    pub is_linear: Vec<bool>,
    /// The size of the stage cost.
    pub stage_cost: f64,
}

/// What the prices of a step depend on. `reference` starts at the first node.
#[derive(Clone, Copy)]
pub(super) struct Occasion<'a> {
    pub outlook: Outlook<'a>,
    pub start: Start<'a>,
    pub reference: &'a [f64],
}

/// How far a plan goes past its limits.
#[derive(Default)]
pub(super) struct Crossings {
    /// In the limit's units.
    pub largest: f64,
    pub is_infeasible: bool,
}

impl Limits {
    pub fn new(
        given: Setting<'_>,
        mut weights: Weights,
        nominal: &Nominal,
        last: Option<&Self>,
    ) -> Result<Self, Error> {
        let mut design = given.design.clone();
        let mut tuned = given.tuned.clone();
        let mut leeways = Vec::new();
        let rows = design.rows.iter_mut().map(|row| &mut row.softness);
        let softness = design.output_softness.iter_mut().chain(rows);
        let prices = tuned.output_price.iter_mut().chain(&mut tuned.row_price);
        let sizes = given.design.sizes();
        let spans = (0..sizes.ny).map(|i| given.tuned.output_span(i));
        let spans = spans.chain((0..sizes.mixed_rows).map(|i| given.tuned.rows.working_span(i)));
        for ((softness, price), span) in softness.zip(prices).zip(spans) {
            let is_hard = *softness == Softness::Hard;
            leeways.push(if is_hard { LEEWAY * span } else { f64::INFINITY });
            if is_hard {
                *softness = Softness::Soft { priority: HARD_PRIORITY };
                *price = f64::INFINITY;
            }
        }
        weights.stage_cost = nominal.stage_cost;
        let last = last.and_then(|last| last.pricing.as_ref());
        let mut pricing = Pricing::new(&design, &tuned, &weights, &nominal.prediction, last)?;
        if let Some(pricing) = &mut pricing {
            // How such an output answers at the operating point says nothing of how it does at its limit.
            pricing.presume_holdable(|signal| nominal.is_linear.get(signal) == Some(&false));
        }
        Ok(Self { unmeasured: Unmeasured::zeros(design.sizes()), design, tuned, weights, pricing, leeways })
    }

    /// Whether they were worked out from the same stand-ins for what varies.
    pub fn are_for(&self, tuned: &Tuned) -> bool {
        self.tuned.typical().differs_only_in_parameters(&tuned.typical())
    }

    pub fn layout(&self) -> Layout {
        Layout::new(&self.design, &self.tuned)
    }

    pub fn prices(&self) -> &[Price] {
        self.pricing.as_ref().map_or(&[], |pricing| &pricing.prices)
    }

    /// Unless it is empty, it takes the place of the reference.
    pub fn steered(&self) -> &[f64] {
        self.pricing.as_ref().map_or(&[], |pricing| &pricing.steered)
    }

    /// Sets the prices for a sample, at which the probe has run.
    pub fn before_solve(&mut self, nominal: &Nominal, probe: &Probe, occasion: Occasion<'_>) {
        if self.pricing.is_none() {
            return;
        }
        let output = nominal.prediction.output(0);
        let lacking = &mut self.unmeasured.output;
        lacking.set(&[]);
        crate::model::offset(&output.map, &self.design.operating_point.disturbance, lacking);
        output.map.mul_add(1.0, occasion.start.state, lacking);
        for (i, lacking) in lacking.iter_mut().enumerate() {
            *lacking = probe.output(i) - *lacking;
        }
        self.consult(nominal, occasion, |pricing, parameters| pricing.before_solve(parameters));
    }

    pub fn after_solve(
        &mut self,
        nominal: &Nominal,
        occasion: Occasion<'_>,
        grid: &Grid,
        multipliers: &[f64],
    ) {
        self.consult(nominal, occasion, |pricing, parameters| {
            pricing.after_solve(parameters, &grid.soft_rows, multipliers)
        });
    }

    fn consult(
        &mut self,
        nominal: &Nominal,
        Occasion { outlook, start, reference }: Occasion<'_>,
        ask: impl FnOnce(&mut Pricing, &Parameters<'_>),
    ) {
        let Some(pricing) = &mut self.pricing else { return };
        let parameters = Parameters {
            design: &self.design,
            tuned: &self.tuned,
            outlook,
            weights: &self.weights,
            prediction: &nominal.prediction,
            target: None,
            state: start.state,
            last_input: start.last_input,
            past: &Past::default(),
            reference,
            input_reference: None,
            disturbance: &self.design.operating_point.disturbance,
            unmeasured: &self.unmeasured,
        };
        ask(pricing, &parameters);
    }

    /// Of the QP whose multipliers the trajectory has.
    pub fn crossings(&self, grid: &Grid, problem: &StageProblem, trajectory: &Trajectory) -> Crossings {
        let mut crossings = Crossings::default();
        for row in &grid.soft_rows {
            let crossing = problem.constraints[row.index].price.crossing(trajectory.multipliers[row.index]);
            crossings.largest = crossings.largest.max(crossing);
            crossings.is_infeasible |= crossing > self.leeways[row.signal];
        }
        if self.design.slacks.is_empty() {
            return crossings;
        }
        // Limits that share a slack are all moved by it, though only one of them may need that.
        for (k, (node, stage)) in grid.nodes.iter().zip(&grid.layout.stages).enumerate() {
            for (r, row) in stage.rows.iter().enumerate() {
                let Some(term) = row.slack else { continue };
                let change = dot(problem.stages.row(k, r), &trajectory.direction()[node.state..]);
                let slack = term.coefficient * trajectory.point[node.state + term.place];
                let crossing = problem.constraints[node.first_constraint + r].violation(change - slack);
                crossings.largest = crossings.largest.max(crossing);
            }
        }
        crossings
    }
}
