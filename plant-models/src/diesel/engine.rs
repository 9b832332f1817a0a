//! The engine as a plant: the model's equations behind the actuators' travel and dead times.

use super::dead_time::{DeadTime, nanoseconds};
use super::equations::{Flows, flows, in_range, rates};
use super::parameters::{L_e, L_v};
use super::steady::steady_state;
use crate::integrate::rk4;
use crate::plant::{Names, Plant, names};

/// The sampling period in seconds.
pub const PERIOD: f64 = 0.008;
/// The integration step in seconds, at which pressures and turbo speed are right to about 2e-5.
const INTEGRATION_STEP: f64 = 1e-3;
/// The end stops of the actuators, in % open.
const EGR_SHUT: f64 = 0.0;
const VGT_SHUT: f64 = 20.0;
const FULLY_OPEN: f64 = 100.0;

/// The engine with its actuator lags and dead times.
pub struct Diesel {
    x: [f64; 8],
    /// Nanoseconds.
    now: u64,
    egr: DeadTime,
    vgt: DeadTime,
}

fn within_travel(u: &[f64]) -> [f64; 2] {
    [u[0].clamp(EGR_SHUT, FULLY_OPEN), u[1].clamp(VGT_SHUT, FULLY_OPEN)]
}

impl Diesel {
    /// The engine at rest under (u_egr, u_vgt) and (speed, fuel).
    pub fn steady(u: &[f64], disturbance: &[f64]) -> Self {
        let [egr, vgt] = within_travel(u);
        let x = steady_state(&[egr, vgt], disturbance);
        Self { x, now: 0, egr: DeadTime::new(L_e, egr), vgt: DeadTime::new(L_v, vgt) }
    }
}

/// The engine's signals.
pub fn signals() -> Names {
    Names {
        states: names(&[
            ("p_i", "Pa"),
            ("p_x", "Pa"),
            ("O_i", ""),
            ("O_x", ""),
            ("w", "rad/s"),
            ("e1", "%"),
            ("e2", "%"),
            ("v", "%"),
        ]),
        inputs: names(&[("u_egr", "%"), ("u_vgt", "%")]),
        disturbances: names(&[("n", "rpm"), ("d", "mg")]),
        outputs: names(&[
            ("lambda_O", ""),
            ("x_egr", ""),
            ("n_t", "rpm"),
            ("M_e", "N m"),
            ("W_c", "kg/s"),
            ("W_egr", "kg/s"),
            ("W_t", "kg/s"),
            ("T_x", "K"),
        ]),
    }
}

impl Plant for Diesel {
    fn names(&self) -> Names {
        signals()
    }

    fn state(&self) -> Vec<f64> {
        self.x.to_vec()
    }

    fn set_state(&mut self, state: &[f64]) {
        self.x = in_range(std::array::from_fn(|i| state[i]));
    }

    fn start_from(&mut self, input: &[f64], disturbance: &[f64]) {
        *self = Self::steady(input, disturbance);
    }

    fn outputs(&self, _: &[f64], disturbance: &[f64]) -> Vec<f64> {
        let Flows { lambda_O, x_egr, n_t, M_e, W_c, W_egr, W_t, T_x, .. } = flows(&self.x, disturbance);
        vec![lambda_O, x_egr, n_t, M_e, W_c, W_egr, W_t, T_x]
    }

    fn advance(&mut self, input: &[f64], disturbance: &[f64], seconds: f64) {
        let [egr, vgt] = within_travel(input);
        self.egr.send(self.now, egr);
        self.vgt.send(self.now, vgt);
        let end = self.now + nanoseconds(seconds);
        // Each stretch ends where a command arrives, so that no integration step straddles a jump.
        while self.now < end {
            let next_egr = self.egr.deliver(self.now).unwrap_or(end);
            let next_vgt = self.vgt.deliver(self.now).unwrap_or(end);
            let until = end.min(next_egr).min(next_vgt);
            let stretch = (until - self.now) as f64 * 1e-9;
            let u = [self.egr.acting, self.vgt.acting];
            rk4(&mut self.x, stretch, INTEGRATION_STEP, |x| rates(x, &u, disturbance), in_range);
            self.now = until;
        }
    }
}
