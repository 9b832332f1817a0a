//! Pitch pointing of an F-16 under a fixed inner loop, with limits on its surfaces. Angles are in degrees.
//!
//! The airframe and most gains are from R. Tao's UC-MPC example. The actuator lag, the rate limits and the
//! gains on the surfaces are approximate values from the literature.

use crate::integrate::rk4;
use crate::plant::{Names, Plant, names};
use crate::{Demand, Scenario};
use nalgebra::{DMatrix, SMatrix, SVector, matrix};

/// The sampling period in seconds.
pub const PERIOD: f64 = 0.02;
/// The limits, either way, on the elevator, the flaperon, their rates and the angle of attack.
pub const LIMITS: [f64; 5] = [25.0, 20.0, 42.0, 56.0, 4.0];

const AIRFRAME: SMatrix<f64, 3, 5> = matrix![
    0.0, 0.0067, 1.34, 0.169, 0.252;
    0.0, -0.869, 43.2, -17.3, -1.58;
    0.0, 0.993, -1.34, -0.169, -0.252
];
/// The actuators' bandwidth, rad/s.
const ACTUATOR: f64 = 20.0;
const FEEDBACK: SMatrix<f64, 2, 5> =
    matrix![3.25, 0.891, 7.12, -0.526, -0.084; -6.10, -0.898, -10.0, 0.420, 0.102];
const FEEDFORWARD: SMatrix<f64, 2, 2> = matrix![-2.897007, -0.352993; 1.976927, 4.123073];

fn linear_rates(x: &[f64; 5], command: &[f64]) -> [f64; 5] {
    let state = SVector::from(*x);
    let (body, surfaces) =
        (AIRFRAME * state, FEEDBACK * state + FEEDFORWARD * SVector::from([command[0], command[1]]));
    [body[0], body[1], body[2], ACTUATOR * (surfaces[0] - x[3]), ACTUATOR * (surfaces[1] - x[4])]
}

fn limited_rates(x: &[f64; 5], command: &[f64]) -> [f64; 5] {
    let mut rates = linear_rates(x, command);
    for surface in 0..2 {
        let (rate, at) =
            (rates[3 + surface].clamp(-LIMITS[2 + surface], LIMITS[2 + surface]), x[3 + surface]);
        rates[3 + surface] = if at.abs() >= LIMITS[surface] && at * rate > 0.0 { 0.0 } else { rate };
    }
    rates
}

/// A, B, C and D of the inner loop without its limits. The outputs are θ and γ, then those of [`LIMITS`].
pub fn linear_loop() -> [DMatrix<f64>; 4] {
    let column = |j: usize| {
        let unit: [f64; 7] = std::array::from_fn(|i| f64::from(i == j));
        let x = std::array::from_fn(|i| unit[i]);
        let rates = linear_rates(&x, &unit[5..]);
        rates.into_iter().chain([x[0] + x[2], x[0], x[3], x[4], rates[3], rates[4], x[2]])
    };
    let whole = DMatrix::from_iterator(12, 7, (0..7).flat_map(column));
    [((0, 0), (5, 5)), ((0, 5), (5, 2)), ((5, 0), (7, 5)), ((5, 5), (7, 2))]
        .map(|(at, shape)| whole.view(at, shape).into_owned())
}

/// The aircraft with its inner loop.
#[derive(Default)]
pub struct Aircraft {
    x: [f64; 5],
}

/// The aircraft's signals.
pub fn signals() -> Names {
    Names {
        states: names(&[
            ("gamma", "deg"),
            ("q", "deg/s"),
            ("alpha", "deg"),
            ("delta_e", "deg"),
            ("delta_f", "deg"),
        ]),
        inputs: names(&[("theta_command", "deg"), ("gamma_command", "deg")]),
        disturbances: Vec::new(),
        outputs: names(&[("theta", "deg"), ("rate_e", "deg/s"), ("rate_f", "deg/s")]),
    }
}

impl Plant for Aircraft {
    fn names(&self) -> Names {
        signals()
    }

    fn state(&self) -> Vec<f64> {
        self.x.to_vec()
    }

    fn set_state(&mut self, state: &[f64]) {
        self.x.copy_from_slice(state);
    }

    /// The rates are those that the inner loop asks for, so they show when an actuator saturates.
    fn outputs(&self, command: &[f64], _: &[f64]) -> Vec<f64> {
        let rates = linear_rates(&self.x, command);
        vec![self.x[0] + self.x[2], rates[3], rates[4]]
    }

    fn advance(&mut self, command: &[f64], _: &[f64], seconds: f64) {
        rk4(&mut self.x, seconds, 0.005, |x| limited_rates(x, command), |x| x);
    }
}

/// The pilot asks for 9° of pitch on a 6.5° climb, and after six seconds for level flight.
pub fn scenario() -> Scenario {
    let script = |step| Demand {
        reference: if step % 600 < 300 { vec![9.0, 6.5] } else { vec![0.0; 2] },
        ..Demand::default()
    };
    Scenario::new(Aircraft::default(), PERIOD, 599, script)
}
