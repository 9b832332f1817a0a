//! What a standby needs, beyond the estimate, to carry on along the same plan. A mark keeps the same for later.
//!
//! Without the trajectory it would start afresh, and could pass an obstacle on the other side.

use super::feedback::FROM_COLD;
use super::integration::Steps;
use super::targets::Targets;
use super::{Phase, Shooting};
use crate::checks::{HUGE, is_usable};
use crate::planner::restore_own;
use crate::saved::{HEAD_LEN, Section, Sections, len_of_sections};
use crate::sizes::Sizes;
use crate::soft::Pricing;
use crate::{Design, Error};

/// A longer trajectory is left out, since it travels with every reply.
const MOST_SAVED_NUMBERS: usize = 20_000;
/// In front of the forecast's origin and the nodes: the trajectory's step, the extra iterations, whether the
/// forecast starts from that step, and the integrator's steps if they are chosen.
const TRAJECTORY_HEAD: usize = 4;

impl Shooting {
    pub(super) fn save_sections(&self, memory: &mut Vec<f64>) {
        self.save_knowledge(memory);
        Section::Trajectory.save(memory, |memory| self.save_trajectory(memory));
    }

    /// What outlasts a trajectory.
    fn save_knowledge(&self, memory: &mut Vec<f64>) {
        if let Some(pricing) = &self.limits.pricing {
            Section::SoftLimits.save(memory, |memory| pricing.save(memory));
        }
        if let Some(estimation) = &self.observer.estimation {
            Section::Covariance.save(memory, |memory| estimation.filter.save_covariance(memory));
        }
        if let Some(targets) = self.targets.as_ref().filter(|targets| targets.is_usable()) {
            Section::SteadyState.save(memory, |memory| targets.save(memory));
        }
    }

    /// Each node has its state and its input. An economic cost's Hessian needs the costate and the limits' multipliers.
    fn node_len(&self) -> usize {
        let Sizes { nx, nu, .. } = self.sqp.subproblem.grid.sizes;
        nx + nu + if self.sqp.evaluation.is_economic { nx } else { 0 }
    }

    fn trajectory_len(&self) -> usize {
        let len = TRAJECTORY_HEAD
            + self.forecast.origin.len()
            + self.sqp.subproblem.grid.nodes.len() * self.node_len()
            + self.saved_multipliers().len();
        if len <= MOST_SAVED_NUMBERS { len } else { 0 }
    }

    fn saved_multipliers(&self) -> &[f64] {
        if self.sqp.evaluation.is_economic { &self.sqp.trajectory.multipliers } else { &[] }
    }

    fn save_trajectory(&self, memory: &mut Vec<f64>) {
        let (Phase::Planned { step, .. } | Phase::Solving { step, .. } | Phase::Prepared { step }) =
            self.phase
        else {
            return;
        };
        if self.trajectory_len() == 0 {
            return;
        }
        let grid = &self.sqp.subproblem.grid;
        let trajectory = &self.sqp.trajectory;
        let start = memory.len();
        memory.reserve(self.trajectory_len() + HEAD_LEN);
        let has_forecast = self.forecast.step == Some(step);
        memory.extend([(step as f64).min(HUGE / 2.0), self.extra_iterations.into(), has_forecast.into()]);
        memory.push(if let Steps::Chosen(steps) = self.integration.steps { steps as f64 } else { 0.0 });
        memory.extend_from_slice(&self.forecast.origin);
        for (k, node) in grid.nodes.iter().enumerate() {
            memory.extend_from_slice(trajectory.state(grid, k));
            memory.extend_from_slice(trajectory.input(grid, k));
            if self.sqp.evaluation.is_economic {
                memory.extend_from_slice(&trajectory.costates[node.state..][..grid.sizes.nx]);
            }
        }
        memory.extend_from_slice(self.saved_multipliers());
        if !is_usable(&memory[start..]) {
            memory.truncate(start);
        }
    }

    fn restore_trajectory(&mut self, design: &Design, saved: &[f64]) {
        let Some((&[step, extra_iterations, has_forecast, steps], rest)) = saved.split_first_chunk() else {
            self.phase = Phase::Cold;
            self.forecast.step = None;
            return;
        };
        let (origin, rest) = rest.split_at(self.forecast.origin.len());
        self.forecast.origin.copy_from_slice(origin);
        self.forecast.step = (has_forecast != 0.0).then_some(step as u64);
        let node_len = self.node_len();
        let grid = &self.sqp.subproblem.grid;
        let Sizes { nx, nu, .. } = grid.sizes;
        let (nodes, multipliers) = rest.split_at(grid.nodes.len() * node_len);
        let trajectory = &mut self.sqp.trajectory;
        trajectory.fill(grid, |k| [&nodes[k * node_len..][..nx], &nodes[k * node_len + nx..][..nu]]);
        for (node, saved) in grid.nodes.iter().zip(nodes.chunks_exact(node_len)) {
            let costate = &saved[nx + nu..];
            trajectory.costates[node.state..][..costate.len()].copy_from_slice(costate);
        }
        trajectory.multipliers[..multipliers.len()].copy_from_slice(multipliers);
        self.phase = Phase::Planned { step: step as u64, share: 1.0 };
        self.extra_iterations = (extra_iterations as u32).min(FROM_COLD);
        self.has_resumed = true;
        self.sqp.evaluation.resume_steps(design, steps as usize);
        self.share_steps(design);
    }

    fn steady_len(&self) -> usize {
        self.targets.as_ref().map_or(0, Targets::saved_len)
    }

    pub(super) fn longest_mark(&self, design: &Design) -> usize {
        let sections = [Pricing::saved_len(design), self.observer.covariance_len(), self.steady_len()];
        self.observer.saved_len() + len_of_sections(&sections)
    }

    pub(super) fn save_mark(&mut self) {
        let mut mark = std::mem::take(&mut self.mark);
        mark.clear();
        self.observer.save(&mut mark);
        self.save_knowledge(&mut mark);
        self.mark = mark;
    }

    pub(super) fn restore_mark(&mut self, design: &Design) {
        let mark = std::mem::take(&mut self.mark);
        restore_own(self, design, &mark);
        self.mark = mark;
    }

    pub(super) fn restore_from(
        &mut self,
        design: &Design,
        memory: &[f64],
        details: Sections<'_>,
    ) -> Result<(), Error> {
        let covariance = details.get(Section::Covariance, self.observer.covariance_len())?;
        let soft_limits = details.get(Section::SoftLimits, Pricing::saved_len(design))?;
        let points = details.get(Section::SteadyState, self.steady_len())?;
        // Its length depends on the limits, which may have changed since.
        let trajectory = details.get(Section::Trajectory, self.trajectory_len()).unwrap_or_default();
        self.observer.restore(memory, covariance);
        self.update_observer();
        if let Some(pricing) = &mut self.limits.pricing {
            pricing.restore(soft_limits);
        }
        if let Some(targets) = self.targets.as_mut().filter(|_| !points.is_empty()) {
            targets.restore(points);
        }
        self.restore_trajectory(design, trajectory);
        Ok(())
    }
}
