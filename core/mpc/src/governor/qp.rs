//! The governor's QP. It has a row for each limited output in each period, and then one for each at rest.

use super::response::Response;
use crate::range::Interval;
use crate::tuning::Tuned;
use crate::{Deadline, Error, SolverOptions};
use fbrs_kernels::{Mat, Vector, dot};
use fbrs_solver::{Problem, Solution, Solver};
use nalgebra::DMatrix;

/// The share of each limit's range that the steady state may use, which makes a finite horizon enough. A choice:
/// nearer 1 gives up less of the range, and needs a longer horizon.
const STEADY_SHARE: f64 = 0.95;

pub(super) struct GovernorQp {
    pub problem: Problem,
    solver: Solver,
    starts_cold: bool,
    /// The output limits of each row.
    limits: Vec<Interval>,
    from_state: Mat,
    /// How the rows before the steady state answer a held command.
    from_held: Mat,
    /// The rows' values with no command.
    free_response: Vector,
}

impl GovernorQp {
    pub fn new(response: &Response, tuned: &Tuned, options: &SolverOptions) -> Result<Self, Error> {
        let weighs_inputs = tuned.input_weight.amax() + tuned.move_weight.amax() > 0.0;
        let has_other_limits =
            [&tuned.input, &tuned.moves, &tuned.terminal].iter().any(|range| range.has_limits());
        if weighs_inputs || has_other_limits || tuned.has_costs {
            return Err(Error::value("limits", "a governor takes only an output weight and output limits"));
        }
        let (ny, nu) = response.system.d.shape();
        let (all_rows, nx) = response.from_state.shape();
        let first_steady = all_rows - ny;
        let rows: Vec<usize> = (0..all_rows).filter(|row| tuned.output.is_limited(row % ny)).collect();
        let limits: Vec<Interval> =
            rows.iter().map(|&row| row_limits(tuned, row % ny, row >= first_steady)).collect();

        let n = response.from_choice.ncols();
        let mut hessian = tuned.output_weight.clone().resize(n, n, 0.0);
        hessian.view_mut((nu, nu), (n - nu, n - nu)).copy_from(&response.transient_weight);
        let lower: Vec<f64> = limits.iter().map(|limits| limits.min).collect();
        let upper: Vec<f64> = limits.iter().map(|limits| limits.max).collect();
        let problem =
            Problem::new(&hessian, vec![0.0; n]).rows(&response.from_choice.select_rows(&rows), lower, upper);
        let solver = Solver::new(&problem, options.settings())
            .map_err(|error| Error::value("limits", error.to_string()))?;

        let transient_rows = rows.partition_point(|&row| row < first_steady);
        Ok(Self {
            problem,
            solver,
            starts_cold: options.warm_start == Some(false),
            limits,
            from_state: Mat::from_fn(rows.len(), nx, |i, j| response.from_state[(rows[i], j)]),
            from_held: Mat::from_fn(transient_rows, nu, |i, j| response.from_choice[(rows[i], j)]),
            free_response: Vector::zeros(rows.len()),
        })
    }

    pub fn set_state(&mut self, state: &[f64]) {
        self.from_state.mul(state, &mut self.free_response);
        let sides = self.problem.row_lower.iter_mut().zip(&mut self.problem.row_upper);
        for ((lower, upper), (limits, free)) in sides.zip(self.limits.iter().zip(&*self.free_response)) {
            *lower = limits.min - free;
            *upper = limits.max - free;
        }
    }

    pub fn set_reference(&mut self, weight: &DMatrix<f64>, reference: &[f64]) {
        for i in 0..weight.nrows() {
            self.problem.linear_cost[i] = -dot(weight.column(i).as_slice(), reference);
        }
    }

    /// An output that no command can bring inside at once is led back by a way no worse than holding `command`.
    /// The others keep their limits, or each step could give away a little more than the last.
    pub fn relax(&mut self, command: &[f64]) {
        let from_held = &self.from_held;
        let lower = &mut self.problem.row_lower;
        let upper = &mut self.problem.row_upper;
        let limited_outputs = self.limits.len() - from_held.rows();
        for output in 0..limited_outputs {
            let has_feedthrough = (0..from_held.cols()).any(|j| from_held[(output, j)] != 0.0);
            let is_inside = (lower[output]..=upper[output]).contains(&0.0);
            if has_feedthrough || is_inside {
                continue;
            }
            for i in (output..from_held.rows()).step_by(limited_outputs) {
                let held: f64 = command.iter().enumerate().map(|(j, u)| from_held[(i, j)] * u).sum();
                lower[i] = lower[i].min(held);
                upper[i] = upper[i].max(held);
            }
        }
    }

    /// `used` counts the iterations that the step has had already.
    pub fn solve(&mut self, used: u32, deadline: &mut Deadline) -> Result<&Solution, Error> {
        let update = self.problem.vectors_as_update();
        self.solver.update(update).map_err(|error| Error::value("measurement", error.to_string()))?;
        if self.starts_cold {
            self.solver.cold_start();
        }
        Ok(self.solver.solve_after(used, deadline))
    }
}

fn row_limits(tuned: &Tuned, output: usize, at_rest: bool) -> Interval {
    let margin = if at_rest { 0.5 * (1.0 - STEADY_SHARE) * tuned.output.span(output) } else { 0.0 };
    Interval { min: tuned.output.min[output] + margin, max: tuned.output.max[output] - margin }
}
