//! An extended command governor (Gilbert and Ong; Kalabić, Kolmanovsky and Gilbert).
//!
//! A stable loop x⁺ = Ax + Bu, y = Cx + Du gets the command uₖ = ρ + C̄Āᵏξ: a constant plus a decaying part.
//! With the reference r and the output weight Q, each step solves
//!
//! ```text
//! minimise    (ρ − r)'Q(ρ − r) + ξ'Pξ
//! subject to  min ≤ yₖ ≤ max                                     for k = 0…N−1
//!             min + margin ≤ (C(I − A)⁻¹B + D)ρ ≤ max − margin   at rest.
//! ```
//!
//! P = Ā'PĀ + εI sums a small weight ε on the decaying state over all time. The state and the reference enter
//! only the QP's vectors, so its matrices never change.

mod laguerre;
mod qp;
mod response;

pub use laguerre::Laguerre;

use crate::built::Built;
use crate::checks::{count, finite_matrix};
use crate::insight::{Estimate, Predicted};
use crate::planner::{PlanRequest, Planner};
use crate::series::ahead;
use crate::sizes::Sizes;
use crate::systems::StateSpace;
use crate::tuning::Tuned;
use crate::{Analysis, Deadline, Design, Error, LinearModel, ModelUpdate, Report, Status};
use fbrs_kernels::Vector;
use fbrs_solver::Problem;
use nalgebra::{DMatrix, DVector};
use qp::GovernorQp;
use response::Response;
use std::time::Instant;

const MAX_TERMS: usize = 50;

pub(crate) struct Governor {
    response: Response,
    qp: GovernorQp,
    /// The plan, with the padding that a product needs.
    commands: Vector,
}

impl Governor {
    pub fn new(
        design: &mut Design,
        tuned: &Tuned,
        model: &LinearModel,
        feedthrough: &DMatrix<f64>,
        basis: Laguerre,
    ) -> Result<Self, Error> {
        let Sizes { nx, nu, ny, .. } = design.sizes();
        finite_matrix("feedthrough", feedthrough, (ny, nu))?;
        count("basis.terms", basis.terms, 1, MAX_TERMS)?;
        design.operating_point.output.resize(ny, 0.0);
        check_design(design)?;

        let [transition, output] = model.affine_maps(design)?;
        let system = StateSpace {
            a: transition.columns(0, nx).into_owned(),
            b: transition.columns(nx, nu).into_owned(),
            c: output.columns(0, nx).into_owned(),
            d: feedthrough.clone(),
        };
        let response = Response::new(system, basis, design.horizon)?;
        let qp = GovernorQp::new(&response, tuned, &design.solver)?;
        Ok(Self { response, qp, commands: Vector::zeros(design.horizon * nu) })
    }

    /// Solves the QP as it stands, and writes the plan if the answer may drive the plant.
    fn solve(&mut self, deadline: &mut Deadline, plan: &mut [f64], report: &mut Report) -> Result<(), Error> {
        let started = Instant::now();
        let solution = self.qp.solve(report.iterations, deadline)?;
        if report.record_solve(solution, started.elapsed()) {
            self.response.commands.mul(&solution.z, &mut self.commands);
            plan.copy_from_slice(&self.commands);
        }
        Ok(())
    }
}

/// Refuses the options that only MPC has.
fn check_design(design: &Design) -> Result<(), Error> {
    if !design.has_even_stages() {
        return Err(Error::value("mpc.stage_lengths", "a governor needs stages of one period"));
    }
    let Sizes { nu, nd, nr, mixed_rows, .. } = design.sizes();
    let point = &design.operating_point;
    let at_origin = point.state.iter().chain(&point.input).chain(&point.output).all(|&value| value == 0.0);
    let has_options = nd > 0 || mixed_rows > 0 || design.delay > 0 || design.estimator.is_some();
    if design.is_direct() || !design.courses.by_kind.is_empty() {
        return Err(Error::value(
            "design",
            "a governor takes its D apart from the model, and nothing that varies",
        ));
    }
    if nr != nu || !at_origin || has_options {
        let cause = "a governor takes one reference for each command, and no operating point, disturbance, delay, rows or estimator";
        return Err(Error::value("design", cause));
    }
    Ok(())
}

impl Planner for Governor {
    fn plan(
        &mut self,
        request: &PlanRequest<'_>,
        deadline: &mut Deadline,
        plan: &mut [f64],
        report: &mut Report,
    ) -> Result<(), Error> {
        self.qp.set_state(request.sample.measurement);
        self.qp.set_reference(&request.tuned.output_weight, request.sample.reference);
        self.solve(deadline, plan, report)?;
        if report.status == Some(Status::Infeasible) {
            self.qp.relax(request.last_input);
            self.solve(deadline, plan, report)?;
        }
        Ok(())
    }

    fn retune(&mut self, design: &Design, tuned: &Tuned) -> Result<(), Error> {
        self.qp = GovernorQp::new(&self.response, tuned, &design.solver)?;
        Ok(())
    }

    fn reformulate(&mut self, design: &Design, tuned: &Tuned) -> Result<(), Error> {
        self.retune(design, tuned)
    }

    fn set_model(&mut self, _: &Design, _: &Tuned, _: &ModelUpdate<'_>) -> Result<(), Error> {
        Err(Error::value("model", "a governor's model is fixed"))
    }

    fn estimate(&self, request: &PlanRequest<'_>) -> Estimate {
        let x = DVector::from_column_slice(request.sample.measurement);
        let u = DVector::from_column_slice(request.last_input);
        let y = &self.response.system.c * &x + &self.response.system.d * u;
        Estimate::new(request.design, x.as_slice(), y.as_slice().to_vec(), None)
    }

    fn predict(&self, request: &PlanRequest<'_>, plan: &[f64]) -> Predicted {
        let StateSpace { a, b, c, d } = &self.response.system;
        let mut x = DVector::from_column_slice(request.sample.measurement);
        let mut predicted = Predicted::default();
        for k in 0..=request.design.horizon {
            let u = DVector::from_column_slice(ahead(plan, b.ncols(), k));
            predicted.states.extend(&x);
            predicted.outputs.extend(&(c * &x + d * &u));
            x = a * x + b * u;
        }
        predicted
    }

    fn built(&self) -> Built {
        let (rows, variables) = self.problem().row_matrix.shape();
        Built::Governor { variables, rows }
    }

    fn problem(&self) -> &Problem {
        &self.qp.problem
    }

    fn analyse(&self, _: &Design, _: &Tuned) -> Analysis {
        Analysis::new(&self.qp.problem, Some(&self.qp.problem), &self.response.system)
    }
}
