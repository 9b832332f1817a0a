//! The preparation: all of a step's work that can be done before its sample has come.
//!
//! A solve that a deadline has cut off goes on with its own QP, even once that QP's step has passed. Its answer is then
//! shifted to the step that is due, so a loop catches up as soon as a warm preparation fits between two samples.

use super::evaluation::End;
use super::iterations::CATCHING_UP;
use super::sqp::{Setting, Sqp};
use super::{Phase, Shooting};
use crate::{Deadline, Status};
use fbrs_solver::StageStart;

/// A trajectory is shifted by at most this many periods. An older one is dropped.
const LONGEST_SHIFT: u64 = 64;
/// Where the last step has taken the trajectory beyond where the model holds, these shares of it are tried in turn.
const RETREATS: [f64; 4] = [1.0, 0.5, 0.125, 0.0];
/// A node that misses its stage's end by this many scales shows that one iteration a step is not keeping up.
const WIDEST_GAP: f64 = 1.0;

impl Shooting {
    /// Takes the preparation further, until the deadline at most.
    pub(super) fn prepare(&mut self, setting: Setting<'_>, deadline: &mut Deadline) {
        let is_new = matches!(self.phase, Phase::Planned { .. });
        if let Phase::Planned { step, share } = self.phase {
            let is_built = self.build(setting, step, share);
            self.phase =
                if is_built { Phase::Solving { step: self.due, iterations: 0 } } else { Phase::Cold };
        }
        let Phase::Solving { step, iterations } = self.phase else { return };
        if setting.design.solver.warm_start == Some(false) {
            self.phase = Phase::Prepared { step };
            return;
        }
        let Sqp { subproblem, trajectory, .. } = &mut self.sqp;
        let start =
            if is_new { StageStart::Multipliers(&trajectory.multipliers) } else { StageStart::Onward };
        let is_overdue = step < self.due;
        let solver = &mut subproblem.solver;
        let solution = if is_overdue {
            solver.solve(start, iterations, deadline)
        } else {
            solver.prepare(start, iterations, deadline)
        };
        self.phase = match solution.status {
            Status::TimeLimit => Phase::Solving { step, iterations: solution.iterations },
            Status::Solved if is_overdue => {
                trajectory.aim(solution);
                Phase::Planned { step, share: 1.0 }
            }
            // What has failed may yet be solved from the true state.
            _ => Phase::Prepared { step },
        };
    }

    /// Shifts the trajectory from `step` to the one that is due, and builds its QP. Says whether there is one.
    fn build(&mut self, setting: Setting<'_>, step: u64, share: f64) -> bool {
        let longest = LONGEST_SHIFT.min(setting.design.preview_periods() as u64);
        let Some(periods) = self.due.checked_sub(step).filter(|&periods| periods <= longest) else {
            return false;
        };
        let sqp = &mut self.sqp;
        sqp.scene.copy_from(&self.expected);
        sqp.set_step(setting.design, self.due);
        sqp.subproblem.load_prices(self.limits.prices());
        for _ in 0..periods {
            sqp.trajectory.shift_multipliers(&sqp.subproblem.grid);
        }
        let forecast = self.forecast.at(setting.design, self.due);
        for retreat in RETREATS {
            sqp.trajectory.go(share * retreat);
            for _ in 0..periods {
                sqp.trajectory.shift_point(&sqp.subproblem.grid);
            }
            if let Some([state, last_input]) = forecast {
                sqp.trajectory.start_from(&sqp.subproblem.grid, state, last_input);
            }
            let end = if periods > 0 && retreat == 1.0 { End::Continued } else { End::Kept };
            if !sqp.linearise(setting, end) {
                continue;
            }
            if retreat < 1.0 || sqp.widest_gap() > WIDEST_GAP {
                self.extra_iterations = self.extra_iterations.max(CATCHING_UP);
            }
            sqp.load_own_start(setting);
            return true;
        }
        false
    }

    /// Follows a sample, once the input that it gets is known.
    pub(super) fn start_forecast(&mut self, step: u64) {
        let point = [&self.observer.state_after_delay[..], &self.sent, self.sampled.disturbance.at(0)];
        self.forecast.start_from(step, point);
    }

    /// Keeps the trajectory, and has its QP built again.
    pub(super) fn drop_preparation(&mut self) {
        if let Phase::Solving { step, .. } | Phase::Prepared { step } = self.phase {
            self.sqp.trajectory.rest();
            self.phase = Phase::Planned { step, share: 1.0 };
        }
    }
}
