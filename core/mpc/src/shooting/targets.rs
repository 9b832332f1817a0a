//! The steady states that the input weight and a Riccati terminal weight pull toward.
//!
//! One for each node of a preview would take too long. So there are two, for the horizon's ends, and a node's input lies
//! as far between theirs as its reference and disturbance do.

use super::nominal::Scales;
use super::scene::Scene;
use super::sqp::Setting;
use super::steady::SteadyState;
use crate::checks::is_usable;
use crate::{Design, Error};
use fbrs_equations::Equations;

pub(super) struct Targets {
    first: SteadyState,
    last: SteadyState,
}

impl Targets {
    pub fn new(design: &Design, equations: &Equations, scales: &Scales) -> Result<Self, Error> {
        let steady = || SteadyState::new(design, equations, scales);
        Ok(Self { first: steady()?, last: steady()? })
    }

    pub fn forget(&mut self, design: &Design) {
        self.first.forget(design);
        self.last.forget(design);
    }

    pub fn set_parameters(&mut self, parameters: &[f64]) {
        self.first.set_parameters(parameters);
        self.last.set_parameters(parameters);
    }

    pub fn bytes(&self) -> usize {
        self.first.bytes() + self.last.bytes()
    }

    /// Sets a scene's targets from its references and disturbances. `time` is that of the first node.
    pub fn find(&mut self, setting: Setting<'_>, scene: &mut Scene, time: f64) {
        let design = setting.design;
        let end = design.horizon;
        let nx = design.sizes().nx;
        let end_time = time + design.period * design.horizon_periods() as f64;
        let last = self.last.find(setting, scene.reference.at(end), scene.disturbance.at(end), end_time);
        let (state, last_input) = last.split_at(nx);
        scene.terminal_state.copy_from_slice(state);
        if progress(scene, end, end).is_none() {
            scene.input.set(last_input);
            self.first.points.copy_from_slice(&self.last.points);
            return;
        }
        let first_input =
            &self.first.find(setting, scene.reference.at(0), scene.disturbance.at(0), time)[nx..];
        scene.input.set(&[]);
        for k in 0..end {
            let share = progress(scene, k, end).unwrap_or(1.0);
            let between =
                first_input.iter().zip(last_input).map(|(first, last)| first + share * (last - first));
            scene.input.push(between);
        }
    }

    pub fn saved_len(&self) -> usize {
        2 * self.last.points.len()
    }

    pub fn is_usable(&self) -> bool {
        is_usable(&self.first.points) && is_usable(&self.last.points)
    }

    pub fn save(&self, memory: &mut Vec<f64>) {
        memory.extend_from_slice(&self.first.points);
        memory.extend_from_slice(&self.last.points);
    }

    pub fn restore(&mut self, saved: &[f64]) {
        let (first, last) = saved.split_at(self.first.points.len());
        self.first.points.copy_from_slice(first);
        self.last.points.copy_from_slice(last);
    }
}

/// The mean share of their way from the first node to `end` that the signals have come at node `k`. `None` if none moves.
fn progress(scene: &Scene, k: usize, end: usize) -> Option<f64> {
    let mut sum = 0.0;
    let mut moving = 0.0;
    for series in [&scene.reference, &scene.disturbance] {
        for ((first, own), last) in series.at(0).iter().zip(series.at(k)).zip(series.at(end)) {
            if first != last {
                sum += ((own - first) / (last - first)).clamp(0.0, 1.0);
                moving += 1.0;
            }
        }
    }
    (moving > 0.0).then(|| sum / moving)
}
