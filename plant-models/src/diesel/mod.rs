//! The air path of a truck diesel with exhaust gas recirculation (EGR) and a variable-geometry turbine (VGT).
#![allow(non_snake_case, non_upper_case_globals)]

mod drive;
mod equations;
mod parameters;

pub use drive::{START, scenario};
pub use equations::{Flows, flows, rates};

use crate::integrate::rk4;
use crate::plant::{Names, Plant, names};
use equations::in_range;
use nalgebra::{SMatrix, SVector};
use num_dual::Dual64;
use std::collections::VecDeque;

/// The sampling period in seconds.
pub const PERIOD: f64 = 0.008;
/// The integration step in seconds, at which pressures and turbo speed are right to about 2e-5.
const STEP: f64 = 1e-3;

/// The state in which constant inputs hold the engine.
pub fn steady_state(u: &[f64], disturbance: &[f64]) -> [f64; 8] {
    let mut x = [1.2e5, 1.3e5, parameters::O_a, 0.15, 5236.0, u[0], u[0], u[1]];
    rk4(&mut x, 60.0, 4.0 * STEP, |x| rates(x, u, disturbance), in_range);
    settle(x, u, disturbance)
}

/// Newton's method, from a state near the steady one.
fn settle(mut x: [f64; 8], u: &[f64], disturbance: &[f64]) -> [f64; 8] {
    let constant = |values: &[f64]| [values[0], values[1]].map(Dual64::from);
    for _ in 0..4 {
        let slopes = |j: usize| {
            rates(
                &std::array::from_fn::<_, 8, _>(|i| Dual64::new(x[i], f64::from(i == j))),
                &constant(u),
                &constant(disturbance),
            )
        };
        let columns: [_; 8] = std::array::from_fn(slopes);
        let jacobian = SMatrix::<f64, 8, 8>::from_fn(|i, j| columns[j][i].eps);
        let step = jacobian.lu().solve(&SVector::from(columns[0].map(|rate| rate.re)));
        // At the edge of the model's range there may be no root. The integrated state then stands.
        let Some(step) = step.filter(|step| (0..5).all(|i| step[i].abs() <= 0.2 * x[i] + 1e-3)) else {
            break;
        };
        x = in_range(std::array::from_fn(|i| x[i] - step[i]));
    }
    x
}

/// A command on its way to an actuator. Times are whole nanoseconds, so that dead times stay exact.
struct DeadTime {
    delay: u64,
    acting: f64,
    coming: VecDeque<(u64, f64)>,
}

fn nanoseconds(seconds: f64) -> u64 {
    (seconds * 1e9).round() as u64
}

/// The engine with its actuator lags and dead times.
pub struct Diesel {
    x: [f64; 8],
    now: u64,
    commands: [DeadTime; 2],
}

fn in_travel(u: &[f64]) -> [f64; 2] {
    [u[0].clamp(0.0, 100.0), u[1].clamp(20.0, 100.0)]
}

impl Diesel {
    /// The engine at rest under (u_egr, u_vgt) and (speed, fuel).
    pub fn steady(u: &[f64], disturbance: &[f64]) -> Self {
        let u = in_travel(u);
        let line = |delay, acting| DeadTime { delay: nanoseconds(delay), acting, coming: VecDeque::new() };
        Self {
            x: steady_state(&u, disturbance),
            now: 0,
            commands: [line(parameters::L_e, u[0]), line(parameters::L_v, u[1])],
        }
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
        for (line, command) in self.commands.iter_mut().zip(in_travel(input)) {
            line.coming.push_back((self.now + line.delay, command));
        }
        let end = self.now + nanoseconds(seconds);
        while self.now < end {
            let mut until = end;
            for line in &mut self.commands {
                while let Some(&(_, command)) = line.coming.front().filter(|(due, _)| *due <= self.now) {
                    line.acting = command;
                    line.coming.pop_front();
                }
                until = line.coming.front().map_or(until, |&(due, _)| until.min(due));
            }
            let u = self.commands.each_ref().map(|line| line.acting);
            rk4(&mut self.x, (until - self.now) as f64 * 1e-9, STEP, |x| rates(x, &u, disturbance), in_range);
            self.now = until;
        }
    }
}
