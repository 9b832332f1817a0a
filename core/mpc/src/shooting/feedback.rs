//! The feedback: from a sample to a plan.

use super::evaluation::End;
use super::iterations::{Allowance, CATCHING_UP, Iterations, Outcome};
use super::limits::Occasion;
use super::model::undefined;
use super::sqp::{Setting, Sqp, Start};
use super::{Phase, Shooting};
use crate::outlook::Moment;
use crate::planner::PlanRequest;
use crate::series::from_period;
use crate::{Deadline, Design, Error, Report, Source, Status, Varied};

/// A first trajectory stands still, and one iteration from there can cost a quarter more over a whole run. So it may
/// take this many, over as many steps as the deadlines spread them.
pub(super) const FROM_COLD: u32 = 100;
/// A state this many scales from the expected one has nothing to do with the trajectory.
const ASTRAY: f64 = 3.0;

impl Shooting {
    pub(super) fn feed_back(
        &mut self,
        request: &PlanRequest<'_>,
        deadline: &mut Deadline,
        plan: &mut [f64],
        report: &mut Report,
    ) -> Result<(), Error> {
        let PlanRequest { design, tuned, sample, last_input } = *request;
        let setting = Setting { design, tuned };
        self.follow_weights(request.outlook())?;
        if self.phase == Phase::Cold && design.delay > 0 {
            self.fit_steps_to_sample(request);
        }
        self.observer.predict_through_delay(design, sample);
        self.read_sample(request);
        if std::mem::take(&mut self.has_resumed) {
            self.expected.copy_from(&self.sampled);
        }
        self.due = sample.step;
        let is_prepared = self.finish_preparation(setting, deadline);
        self.due = sample.step.saturating_add(1);
        self.check_sample(request)?;
        self.settle_scene(request);
        if !is_prepared {
            report.status = Some(Status::TimeLimit);
            return Ok(());
        }

        let is_exact = self.meet_sample(request)?;
        let start = Start { state: &self.observer.state_after_delay, last_input };
        let allowance = if self.is_rehearsing {
            Allowance::SINGLE
        } else {
            Allowance::new(design.sqp_iterations.unwrap_or(1), self.extra_iterations)
        };
        let is_cold = self.phase == Phase::Cold;
        let iterations = Iterations { setting, start, allowance, is_exact, is_cold };
        let outcome = iterations.run(&mut self.sqp, deadline, report);
        self.conclude(request, outcome, plan, report);
        Ok(())
    }

    /// For the run through the delay, which comes before there is a trajectory.
    fn fit_steps_to_sample(&mut self, request: &PlanRequest<'_>) {
        let PlanRequest { design, sample, last_input, .. } = *request;
        let sqp = &mut self.sqp;
        sqp.trajectory.fill(&sqp.subproblem.grid, |_| [self.observer.state(sample), last_input]);
        sqp.evaluation.forget_steps(design);
        sqp.fit_steps(design, false);
        self.share_steps(design);
    }

    /// Gives the trajectory's steps to the other integrators. Only at a sample, so that it makes no difference when a
    /// preparation was done.
    pub(super) fn share_steps(&mut self, design: &Design) {
        if self.integration != self.sqp.evaluation.integration {
            self.integration = self.sqp.evaluation.integration;
            self.observer.set_span(self.integration.period(design));
            self.forecast.set_span(self.integration.period(design));
        }
    }

    /// Reads the previews at each node, for this step and for the next.
    fn read_sample(&mut self, request: &PlanRequest<'_>) {
        let PlanRequest { design, sample, .. } = *request;
        let nodes = &self.sqp.subproblem.grid.nodes;
        let periods = nodes.iter().map(|node| design.delay + node.start);
        self.sampled.reference.read(sample.reference, &[], periods.clone());
        self.sampled.disturbance.read(sample.disturbance, self.observer.estimated_disturbances(), periods);
    }

    /// Says whether there was time for it.
    fn finish_preparation(&mut self, setting: Setting<'_>, deadline: &mut Deadline) -> bool {
        loop {
            match self.phase {
                Phase::Cold => return true,
                Phase::Prepared { step } if step == self.due => return true,
                Phase::Prepared { .. } => self.drop_preparation(),
                _ if deadline.has_passed() => return false,
                _ => self.prepare(setting, deadline),
            }
        }
    }

    /// A sample at which the model does not hold leaves the trajectory as it is, like one that never came.
    fn check_sample(&mut self, request: &PlanRequest<'_>) -> Result<(), Error> {
        let PlanRequest { design, sample, last_input, .. } = *request;
        let Sqp { trajectory, subproblem, scene, .. } = &self.sqp;
        let mut point = [&self.observer.state_after_delay[..], last_input, self.sampled.disturbance.at(0)];
        let mut prepared = point;
        if let Phase::Prepared { .. } = self.phase {
            point[1] = trajectory.input(&subproblem.grid, 0);
            prepared = [trajectory.state(&subproblem.grid, 0), point[1], scene.disturbance.at(0)];
        } else {
            // The last input may lie outside the limits, and the model need not hold there.
            self.sent.copy_from_slice(last_input);
            request.tuned.move_within_limits(None, &mut self.sent);
            point[1] = &self.sent;
        }
        let time = design.time_of_input(sample.step);
        let present = self.observer.present(sample, point[1]);
        let error = if self.domain.as_mut().is_some_and(|domain| !domain.contains(&present)) {
            undefined(self.equations.diagnose(&present.point, &self.parameters, present.time))
        } else if self.probe.run(point, prepared, time) {
            return Ok(());
        } else {
            if !point[0].iter().all(|x| x.is_finite()) {
                point[0] = self.observer.state(sample);
            }
            undefined(self.equations.diagnose(&point, &self.parameters, time))
        };
        if let Some(estimation) = &mut self.observer.estimation {
            estimation.filter.undo_correction();
        }
        self.extra_iterations = self.extra_iterations.max(CATCHING_UP);
        Err(error)
    }

    /// Completes what the sample asks for with the prices and the target, and works out what the next one will ask.
    fn settle_scene(&mut self, request: &PlanRequest<'_>) {
        let PlanRequest { design, tuned, sample, last_input } = *request;
        let nr = design.sizes().nr;
        let start = Start { state: &self.observer.state_after_delay, last_input };
        self.limits.before_solve(
            &self.nominal,
            &self.probe,
            Occasion {
                outlook: request.outlook(),
                start,
                reference: from_period(sample.reference, nr, design.delay),
            },
        );
        let steered = self.limits.steered();
        if !steered.is_empty() {
            self.sampled.reference.set(steered);
        }

        let scene = &mut self.sampled;
        let outlook = request.outlook();
        let has_input_reference = outlook.of_inputs(Varied::InputReference, Moment::FIRST).is_some();
        let weighs_input = !has_input_reference && tuned.input_weight.iter().any(|&weight| weight != 0.0);
        if let Some(targets) = self.targets.as_mut().filter(|_| weighs_input || design.riccati_terminal) {
            targets.find(Setting { design, tuned }, scene, design.time_of_input(sample.step));
        }
        if design.targets != Some(true) {
            scene.input.set(&design.operating_point.input);
        }

        let periods = self.sqp.subproblem.grid.nodes.iter().map(|node| design.delay + node.start + 1);
        self.expected.copy_targets_from(scene);
        self.expected.disturbance.read(
            sample.disturbance,
            self.observer.estimated_disturbances(),
            periods.clone(),
        );
        if steered.is_empty() {
            self.expected.reference.read(sample.reference, &[], periods);
        } else {
            self.expected.reference.set(steered);
        }
    }

    /// Brings the QP to the sample. Says whether the model was run again for that, at the sample itself.
    fn meet_sample(&mut self, request: &PlanRequest<'_>) -> Result<bool, Error> {
        let PlanRequest { design, tuned, sample, last_input } = *request;
        let setting = Setting { design, tuned };
        let start = Start { state: &self.observer.state_after_delay, last_input };
        let sqp = &mut self.sqp;
        sqp.subproblem.load_prices(self.limits.prices());
        let is_new_scene =
            sqp.scene != self.sampled || tuned.previews.are_given() || sqp.subproblem.has_previews;
        if is_new_scene {
            sqp.scene.copy_from(&self.sampled);
        }
        if self.phase != Phase::Cold && sqp.distance_to(start.state) <= ASTRAY {
            if !self.probe.bends() && (!is_new_scene || sqp.load_vectors(setting)) {
                sqp.load_start(setting, start);
                return Ok(false);
            }
            self.extra_iterations = self.extra_iterations.max(CATCHING_UP);
            sqp.trajectory.start_from(&sqp.subproblem.grid, start.state, last_input);
            if sqp.linearise(setting, End::Kept) {
                sqp.load_start(setting, start);
                return Ok(true);
            }
        }

        self.phase = Phase::Cold;
        self.extra_iterations = FROM_COLD;
        self.sent.copy_from_slice(last_input);
        tuned.move_within_limits(None, &mut self.sent);
        sqp.set_step(design, sample.step);
        sqp.evaluation.forget_steps(design);
        sqp.trajectory.fill(&sqp.subproblem.grid, |_| [start.state, &self.sent]);
        sqp.trajectory.start_from(&sqp.subproblem.grid, start.state, last_input);
        if !sqp.linearise(setting, End::Kept) {
            let point = |k: usize| [start.state, &self.sent, sqp.scene.disturbance.at(k)];
            let time = |k: usize| sqp.time + sqp.subproblem.grid.seconds_to(k);
            let cause = (0..=design.horizon)
                .find_map(|k| self.equations.diagnose(&point(k), &self.parameters, time(k)));
            return Err(undefined(cause));
        }
        sqp.load_start(setting, start);
        Ok(true)
    }

    fn conclude(
        &mut self,
        request: &PlanRequest<'_>,
        outcome: Outcome,
        plan: &mut [f64],
        report: &mut Report,
    ) {
        let PlanRequest { design, sample, last_input, .. } = *request;
        let step = sample.step;
        report.status = Some(outcome.status);
        if outcome.solved == 0 {
            let is_cut_off = matches!(outcome.status, Status::TimeLimit | Status::IterationLimit);
            let has_its_qp = is_cut_off && outcome.share > 0.0;
            self.phase = if has_its_qp { Phase::Solving { step, iterations: 0 } } else { Phase::Cold };
            if let Some(pricing) = self.limits.pricing.as_mut().filter(|_| !is_cut_off) {
                pricing.after_stall();
            }
            return;
        }
        let was_cut_off = outcome.status == Status::TimeLimit;
        self.extra_iterations =
            if was_cut_off { self.extra_iterations.saturating_sub(outcome.solved) } else { 0 };
        self.phase = Phase::Planned { step, share: outcome.share };
        let Sqp { trajectory, subproblem, .. } = &mut self.sqp;
        let grid = &subproblem.grid;
        trajectory.go(outcome.share);

        let crossings = self.limits.crossings(grid, subproblem.solver.problem(), trajectory);
        if crossings.is_infeasible {
            report.status = Some(if was_cut_off { Status::TimeLimit } else { Status::Infeasible });
            return;
        }
        report.source = if outcome.status == Status::Solved { Source::Optimum } else { Source::Iterate };
        report.slack = crossings.largest;
        for (k, input) in plan.chunks_exact_mut(last_input.len()).enumerate() {
            for (input, planned) in input.iter_mut().zip(trajectory.input(grid, k)) {
                *input = *planned;
            }
        }
        self.sent.copy_from_slice(last_input);
        request.outlook().move_input(Some(trajectory.input(grid, 0)), &mut self.sent);
        let start = Start { state: &self.observer.state_after_delay, last_input };
        let reference = from_period(sample.reference, design.sizes().nr, design.delay);
        self.limits.after_solve(
            &self.nominal,
            Occasion { outlook: request.outlook(), start, reference },
            grid,
            &trajectory.multipliers,
        );
        if design.stage_length(0) > 1 {
            self.start_forecast(step);
        }
    }
}
