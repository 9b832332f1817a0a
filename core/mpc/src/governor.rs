//! An extended command governor (Gilbert and Ong; Kalabić, Kolmanovsky and Gilbert).
//!
//! The command is a constant ρ plus a decaying part C̄Āᵏξ. The QP picks ρ near the reference and ξ small, so that
//! the closed loop keeps its limits over the horizon and, with a margin, at rest. H and A never change.

use crate::controller::{Now, Planner};
use crate::systems::{riccati, spectral_radius};
use crate::tuning::Tuned;
use crate::validate::{count, finite_matrix};
use crate::{Analysis, Deadline, Design, Error, LinearModel, ModelUpdate, Report};
use fbrs_kernels::{Mat, Vector};
use fbrs_solver::{Problem, Settings, Solver};
use nalgebra::{DMatrix, DVector};
use std::time::Instant;

/// The share of each limit's range that the steady state may use, which makes a finite horizon enough.
const STEADY_SHARE: f64 = 0.95;
/// The weight of ξ in each period.
const TRANSIENT_WEIGHT: f64 = 0.01;

/// The Laguerre sequences that make up the decaying part of each command.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Laguerre {
    /// How many sequences.
    pub terms: usize,
    /// Their pole, from 0 to below 1.
    pub pole: f64,
}

impl Laguerre {
    /// Ā and C̄ for this many commands.
    fn matrices(self, commands: usize) -> (DMatrix<f64>, DMatrix<f64>) {
        let (a, identity) = (self.pole, DMatrix::identity(commands, commands));
        let above =
            |i: usize, j: usize| if j > i { (1.0 - a * a) * (-a).powi((j - i - 1) as i32) } else { 0.0 };
        let l = DMatrix::from_fn(self.terms, self.terms, |i, j| if i == j { a } else { above(i, j) });
        let c = DMatrix::from_fn(1, self.terms, |_, j| (1.0 - a * a).sqrt() * (-a).powi(j as i32));
        (identity.kronecker(&l), identity.kronecker(&c))
    }
}

/// What does not depend on the tuning. Rows are the outputs at each step and then at rest.
struct Predictions {
    matrices: [DMatrix<f64>; 3],
    feedthrough: DMatrix<f64>,
    from_state: DMatrix<f64>,
    from_choice: DMatrix<f64>,
    transient_weight: DMatrix<f64>,
    commands: Mat,
}

/// The QP for the outputs that have limits.
struct GovernorQp {
    problem: Problem,
    solver: Solver,
    from_state: Mat,
    limits: Vec<(f64, f64)>,
    /// How the rows before the steady state answer a held command.
    from_held: Mat,
    free: Vector,
}

pub(crate) struct Governor {
    predictions: Predictions,
    qp: GovernorQp,
    plan: Vector,
}

impl Governor {
    pub fn new(
        design: &mut Design,
        tuned: &Tuned,
        model: &LinearModel,
        d: &DMatrix<f64>,
        basis: Laguerre,
    ) -> Result<Self, Error> {
        let ((nx, nu, ny, nd), horizon) = (design.sizes(), design.horizon);
        finite_matrix("feedthrough", d, (ny, nu))?;
        count("basis.terms", basis.terms, 1, 50)?;
        let point = &mut design.operating_point;
        point.output.resize(ny, 0.0);
        let at_origin =
            point.state.iter().chain(&point.input).chain(&point.output).all(|&value| value == 0.0);
        if !at_origin
            || nd + design.delay + design.rows.len() > 0
            || design.estimator.is_some()
            || design.tracked().len() != nu
        {
            let cause = "a governor takes one reference for each command, and no operating point, disturbance, delay, rows or estimator";
            return Err(Error::value("design", cause));
        }
        let [transition, output] = model.affine_maps(design)?;
        let [a, b, c] = [transition.columns(0, nx), transition.columns(nx, nu), output.columns(0, nx)]
            .map(|view| view.into_owned());
        let (a_bar, c_bar) = basis.matrices(nu);
        let (nxi, unstable) =
            (a_bar.nrows(), || Error::value("model.A", "a governor needs a stable loop and a pole below 1"));
        let each_period = DMatrix::identity(nxi, nxi) * TRANSIENT_WEIGHT;
        let transient_weight =
            riccati(&a_bar, &DMatrix::zeros(nxi, 1), &each_period, &DMatrix::identity(1, 1))
                .ok_or_else(unstable)?;
        let at_rest = (DMatrix::identity(nx, nx) - &a)
            .try_inverse()
            .filter(|_| spectral_radius(&a) < 1.0)
            .ok_or_else(unstable)?;

        let (mut from_state, mut from_choice) =
            (DMatrix::zeros((horizon + 1) * ny, nx), DMatrix::zeros((horizon + 1) * ny, nu + nxi));
        let (mut commands, mut command) =
            (DMatrix::zeros(horizon * nu, nu + nxi), DMatrix::identity(nu, nu + nxi));
        let (mut free, mut forced, mut decaying) =
            (DMatrix::identity(nx, nx), DMatrix::zeros(nx, nu + nxi), c_bar);
        for k in 0..horizon {
            command.columns_mut(nu, nxi).copy_from(&decaying);
            commands.rows_mut(k * nu, nu).copy_from(&command);
            from_state.rows_mut(k * ny, ny).copy_from(&(&c * &free));
            from_choice.rows_mut(k * ny, ny).copy_from(&(&c * &forced + d * &command));
            (free, forced, decaying) = (&a * free, &a * forced + &b * &command, decaying * &a_bar);
        }
        from_choice.view_mut((horizon * ny, 0), (ny, nu)).copy_from(&(&c * at_rest * &b + d));
        let commands = Mat::from_fn(horizon * nu, nu + nxi, |i, j| commands[(i, j)]);
        let predictions = Predictions {
            matrices: [a, b, c],
            feedthrough: d.clone(),
            from_state,
            from_choice,
            transient_weight,
            commands,
        };
        Ok(Self { qp: predictions.tune(tuned)?, predictions, plan: Vector::zeros(horizon * nu) })
    }
}

impl Predictions {
    fn tune(&self, tuned: &Tuned) -> Result<GovernorQp, Error> {
        let (nu, ny, output) = (tuned.output_weight.nrows(), tuned.output.min.len(), &tuned.output);
        if tuned.input_weight.amax() + tuned.move_weight.amax() > 0.0
            || (0..nu).any(|i| tuned.input.is_limited(i) || tuned.moves.is_limited(i))
        {
            return Err(Error::value("limits", "a governor takes only an output weight and output limits"));
        }
        let rows: Vec<usize> =
            (0..self.from_state.nrows()).filter(|row| output.is_limited(row % ny)).collect();
        let limits = rows.iter().map(|&row| {
            let margin = if row + ny >= self.from_state.nrows() {
                0.5 * (1.0 - STEADY_SHARE) * output.span(row % ny)
            } else {
                0.0
            };
            (output.min[row % ny] + margin, output.max[row % ny] - margin)
        });
        let (n, limits): (_, Vec<_>) = (self.from_choice.ncols(), limits.collect());
        let mut h = tuned.output_weight.clone().resize(n, n, 0.0);
        h.view_mut((nu, nu), (n - nu, n - nu)).copy_from(&self.transient_weight);
        let (lower, upper): (Vec<f64>, Vec<f64>) = limits.iter().copied().unzip();
        let problem = Problem::new(&h, vec![0.0; n]).rows(&self.from_choice.select_rows(&rows), lower, upper);
        let solver = Solver::new(&problem, Settings::default())
            .map_err(|error| Error::value("limits", error.to_string()))?;
        let from_state =
            Mat::from_fn(rows.len(), self.from_state.ncols(), |i, j| self.from_state[(rows[i], j)]);
        let passing = rows.partition_point(|row| row + ny < self.from_state.nrows());
        let from_held = Mat::from_fn(passing, nu, |i, j| self.from_choice[(rows[i], j)]);
        Ok(GovernorQp { problem, solver, from_state, from_held, limits, free: Vector::zeros(rows.len()) })
    }
}

impl Planner for Governor {
    fn plan(
        &mut self,
        now: &Now<'_>,
        deadline: &mut Deadline,
        plan: &mut [f64],
        report: &mut Report,
    ) -> Result<(), Error> {
        let (GovernorQp { problem, solver, from_state, from_held, limits, free }, weight) =
            (&mut self.qp, &now.tuned.output_weight);
        from_state.mul(now.sample.measurement, free);
        let sides = problem.row_lower.iter_mut().zip(&mut problem.row_upper);
        sides
            .zip(limits.iter().zip(&**free))
            .for_each(|((lower, upper), ((low, high), free))| (*lower, *upper) = (low - free, high - free));
        for i in 0..weight.nrows() {
            problem.linear_cost[i] = -fbrs_kernels::dot(weight.column(i).as_slice(), now.sample.reference);
        }
        for relaxed in [false, true] {
            if relaxed {
                // An output that no command can bring inside at once is led back by a way no worse than holding.
                // The others keep their limits, or each step could give away a little more than the last.
                let held = |i: usize| {
                    now.last_input.iter().enumerate().map(|(j, u)| from_held[(i, j)] * u).sum::<f64>()
                };
                let each_period = limits.len() - from_held.rows();
                for output in 0..each_period {
                    let (lower, upper) = (&mut problem.row_lower, &mut problem.row_upper);
                    let beyond_reach = (0..from_held.cols()).all(|j| from_held[(output, j)] == 0.0);
                    if beyond_reach && !(lower[output]..=upper[output]).contains(&0.0) {
                        for i in (output..from_held.rows()).step_by(each_period) {
                            (lower[i], upper[i]) = (lower[i].min(held(i)), upper[i].max(held(i)));
                        }
                    }
                }
            }
            let started = Instant::now();
            solver
                .update(problem.vectors_as_update())
                .map_err(|error| Error::value("measurement", error.to_string()))?;
            let solution = solver.solve_until(deadline);
            if report.note(solution, started.elapsed()) {
                self.predictions.commands.mul(&solution.z, &mut self.plan);
                plan.copy_from_slice(&self.plan);
            }
            if solution.status != fbrs_solver::Status::Infeasible {
                break;
            }
        }
        Ok(())
    }

    fn retune(&mut self, _: &Design, tuned: &Tuned) -> Result<(), Error> {
        self.qp = self.predictions.tune(tuned)?;
        Ok(())
    }

    fn set_model(&mut self, _: &Design, _: &Tuned, _: &ModelUpdate<'_>) -> Result<(), Error> {
        Err(Error::value("model", "a governor's model is fixed"))
    }

    fn outputs(&self, now: &Now<'_>) -> Vec<f64> {
        let ([.., c], d, vector) =
            (&self.predictions.matrices, &self.predictions.feedthrough, DVector::from_column_slice);
        (c * vector(now.sample.measurement) + d * vector(now.last_input)).as_slice().to_vec()
    }

    fn problem(&self) -> &Problem {
        &self.qp.problem
    }

    fn analyse(&self, _: &Design, _: &Tuned) -> Analysis {
        Analysis::new(&self.qp.problem, Some(&self.qp.problem), &self.predictions.matrices)
    }
}
