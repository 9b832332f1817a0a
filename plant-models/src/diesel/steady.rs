//! The engine's equilibrium under constant inputs: a long simulation, and then Newton's method on dx/dt = 0.

use super::equations::{in_range, rates};
use super::parameters::O_a;
use crate::integrate::rk4;
use nalgebra::{SMatrix, SVector};
use num_dual::Dual64;

/// The length and the step of the simulation, in seconds. It only has to bring the state near.
const SETTLING_TIME: f64 = 60.0;
const SETTLING_STEP: f64 = 4e-3;
const NEWTON_STEPS: usize = 4;
/// The states before the actuators': two pressures, two oxygen fractions and the turbo speed.
const AIR_PATH_STATES: usize = 5;
/// A Newton step is trusted while it moves each of those by at most this share, plus a margin for one near zero.
const TRUSTED_SHARE: f64 = 0.2;
const TRUSTED_MARGIN: f64 = 1e-3;

/// The state in which constant inputs hold the engine.
pub fn steady_state(u: &[f64], disturbance: &[f64]) -> [f64; 8] {
    // A light boost at 50,000 rpm, with the actuators at their commands.
    let mut x = [1.2e5, 1.3e5, O_a, 0.15, 5236.0, u[0], u[0], u[1]];
    rk4(&mut x, SETTLING_TIME, SETTLING_STEP, |x| rates(x, u, disturbance), in_range);
    settle(x, u, disturbance)
}

/// Newton's method, from a state near the steady one.
pub(super) fn settle(mut x: [f64; 8], u: &[f64], disturbance: &[f64]) -> [f64; 8] {
    for _ in 0..NEWTON_STEPS {
        // At the edge of the model's range there may be no root. The integrated state then stands.
        let Some(step) = newton_step(&x, u, disturbance) else { break };
        let is_trusted = (0..AIR_PATH_STATES).all(|i| step[i].abs() <= TRUSTED_SHARE * x[i] + TRUSTED_MARGIN);
        if !is_trusted {
            break;
        }
        x = in_range(std::array::from_fn(|i| x[i] - step[i]));
    }
    x
}

/// J⁻¹·dx/dt, with the Jacobian J from dual numbers.
fn newton_step(x: &[f64; 8], u: &[f64], disturbance: &[f64]) -> Option<SVector<f64, 8>> {
    let u = [u[0], u[1]].map(Dual64::from);
    let disturbance = [disturbance[0], disturbance[1]].map(Dual64::from);
    let columns: [[Dual64; 8]; 8] = std::array::from_fn(|j| {
        let seeded: [Dual64; 8] = std::array::from_fn(|i| Dual64::new(x[i], f64::from(i == j)));
        rates(&seeded, &u, &disturbance)
    });
    let jacobian = SMatrix::<f64, 8, 8>::from_fn(|i, j| columns[j][i].eps);
    let residual = SVector::from(columns[0].map(|rate| rate.re));
    jacobian.lu().solve(&residual)
}
