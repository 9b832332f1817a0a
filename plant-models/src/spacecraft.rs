//! The attitude of a rigid spacecraft under body torques.
//!
//! The inertia and the slew are those of the University of Michigan's AS740 example.

use crate::integrate::rk4;
use crate::plant::{Names, Plant, names};
use crate::{Demand, Real, Scenario};
use nalgebra::{Quaternion, UnitQuaternion};

/// The sampling period in seconds.
pub const PERIOD: f64 = 2.0;
/// Principal moments of inertia, kg m².
pub const INERTIA: [f64; 3] = [918.0, 920.0, 1365.0];

/// The longest integration step in seconds.
const INTEGRATION_STEP: f64 = 0.5;
/// The length of the scenario in periods.
const STEPS: u64 = 50;

/// Euler's equations, for the body rates `w`.
fn accelerations<T: Real>(w: &[T], torque: &[T]) -> [T; 3] {
    std::array::from_fn(|i| {
        let j = (i + 1) % 3;
        let k = (i + 2) % 3;
        (torque[i] + w[j] * w[k] * (INERTIA[j] - INERTIA[k])) / INERTIA[i]
    })
}

/// dx/dt for x = body rates, then roll, pitch and yaw in 3-2-1 order. Singular at a pitch of ±90°.
pub fn rates<T: Real>(x: &[T], torque: &[T]) -> [T; 6] {
    let [dw1, dw2, dw3] = accelerations(x, torque);
    let roll = x[3];
    let pitch = x[4];
    let (sin, cos) = roll.sin_cos();
    let yaw_rate = (x[1] * sin + x[2] * cos) / pitch.cos();
    let roll_rate = x[0] + yaw_rate * pitch.sin();
    let pitch_rate = x[1] * cos - x[2] * sin;
    [dw1, dw2, dw3, roll_rate, pitch_rate, yaw_rate]
}

/// Integrates a quaternion, so it can tumble through any attitude.
pub struct Spacecraft {
    /// Body rates, then the quaternion with its scalar first.
    x: [f64; 7],
}

impl Spacecraft {
    /// A spacecraft with these body rates and Euler angles.
    pub fn new(state: &[f64]) -> Self {
        let q = UnitQuaternion::from_euler_angles(state[3], state[4], state[5]);
        Self { x: [state[0], state[1], state[2], q.w, q.i, q.j, q.k] }
    }
}

fn quaternion(x: &[f64; 7]) -> Quaternion<f64> {
    Quaternion::new(x[3], x[4], x[5], x[6])
}

/// The spacecraft's signals.
pub fn signals() -> Names {
    Names {
        states: names(&[
            ("omega1", "rad/s"),
            ("omega2", "rad/s"),
            ("omega3", "rad/s"),
            ("phi", "rad"),
            ("theta", "rad"),
            ("psi", "rad"),
        ]),
        inputs: names(&[("u1", "N m"), ("u2", "N m"), ("u3", "N m")]),
        disturbances: Vec::new(),
        outputs: names(&[("q0", ""), ("q1", ""), ("q2", ""), ("q3", "")]),
    }
}

impl Plant for Spacecraft {
    fn names(&self) -> Names {
        signals()
    }

    fn state(&self) -> Vec<f64> {
        let (roll, pitch, yaw) = UnitQuaternion::from_quaternion(quaternion(&self.x)).euler_angles();
        vec![self.x[0], self.x[1], self.x[2], roll, pitch, yaw]
    }

    fn set_state(&mut self, state: &[f64]) {
        *self = Self::new(state);
    }

    fn outputs(&self, _: &[f64], _: &[f64]) -> Vec<f64> {
        self.x[3..].to_vec()
    }

    fn advance(&mut self, torque: &[f64], _: &[f64], seconds: f64) {
        let rates = |x: &[f64; 7]| {
            let [dw1, dw2, dw3] = accelerations(x, torque);
            let dq = quaternion(x) * Quaternion::new(0.0, x[0], x[1], x[2]) / 2.0;
            [dw1, dw2, dw3, dq.w, dq.i, dq.j, dq.k]
        };
        rk4(&mut self.x, seconds, INTEGRATION_STEP, rates, |x| x);
        let norm = quaternion(&self.x).norm();
        for q in &mut self.x[3..] {
            *q /= norm;
        }
    }
}

/// A slew from (15°, 30°, −20°) at rest to the origin.
pub fn scenario() -> Scenario {
    let plant = Spacecraft::new(&[0.0, 0.0, 0.0, 15.0, 30.0, -20.0].map(f64::to_radians));
    Scenario::new(plant, PERIOD, STEPS, |_| Demand { reference: vec![0.0; 6], ..Demand::default() })
}
