//! The states and outputs along the trajectory, for whoever looks inside a step.

use super::Shooting;
use crate::insight::Predicted;
use crate::planner::PlanRequest;
use crate::qp::Limit;
use fbrs_equations::{Order, Outputs};
use fbrs_kernels::dot;

impl Shooting {
    /// The model's own outputs, or NaN if there is no room to work them out.
    pub(super) fn outputs_at(&self, point: &[&[f64]], time: f64) -> Vec<f64> {
        let mut values = vec![f64::NAN; self.sqp.subproblem.grid.sizes.ny];
        let mut slot = self.shown_outputs.borrow_mut();
        if slot.is_none() {
            *slot = Outputs::new(&self.equations, Order::Values, 1).ok();
        }
        if let Some(outputs) = slot.as_mut() {
            outputs.set_parameters(&self.parameters);
            outputs.set_point(0, point, time);
            outputs.run();
            outputs.results().copy_values(0, &mut values);
        }
        values
    }

    pub(super) fn read_trajectory(&self, request: &PlanRequest<'_>) -> Predicted {
        let trajectory = &self.sqp.trajectory;
        let grid = &self.sqp.subproblem.grid;
        let start = request.design.time_of_input(request.sample.step);
        let mut predicted = Predicted::default();
        for k in 0..=grid.horizon() {
            let state = if k == 0 { &self.observer.state_after_delay } else { trajectory.state(grid, k) };
            let point = [state, trajectory.input(grid, k), self.sampled.disturbance.at(k)];
            predicted.states.extend_from_slice(state);
            predicted.outputs.extend(self.outputs_at(&point, start + grid.seconds_to(k)));
        }
        predicted.linearised_outputs = Some(self.linearise_limited(request, predicted.outputs.clone()));
        predicted
    }

    /// A plan that has not converged is at a curved limit only by the QP's own reckoning, and a little off in truth.
    fn linearise_limited(&self, request: &PlanRequest<'_>, mut outputs: Vec<f64>) -> Vec<f64> {
        let trajectory = &self.sqp.trajectory;
        let grid = &self.sqp.subproblem.grid;
        let problem = self.sqp.subproblem.solver.problem();
        for (k, (node, stage)) in grid.nodes.iter().zip(&grid.layout.stages).enumerate() {
            for (r, row) in stage.rows.iter().enumerate() {
                let Limit::Output(i) = row.limit else { continue };
                // The QP's limits are the true ones less the row's value where it was linearised.
                let limits = row.limits(&request.outlook(), stage.moment(k));
                let constraint = &problem.constraints[node.first_constraint + r];
                let origins = [limits.max - constraint.upper, limits.min - constraint.lower];
                let Some(origin) = origins.into_iter().find(|origin| origin.is_finite()) else { continue };
                let change = dot(problem.stages.row(k, r), &trajectory.direction()[node.state..]);
                let slack = row
                    .slack
                    .map_or(0.0, |term| term.coefficient * trajectory.point[node.state + term.place]);
                outputs[k * grid.sizes.ny + i] = origin + change - slack;
            }
        }
        outputs
    }
}
