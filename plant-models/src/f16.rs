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

/// The longest integration step in seconds.
const INTEGRATION_STEP: f64 = 0.005;
/// The periods for which the pilot holds each demand.
const HOLD: u64 = 300;

const STATES: usize = 5;
const INPUTS: usize = 2;
const OUTPUTS: usize = 7;

/// The rates of γ, q and α, from those and the deflections of the elevator and the flaperon.
const AIRFRAME: SMatrix<f64, 3, 5> = matrix![
    0.0, 0.0067, 1.34, 0.169, 0.252;
    0.0, -0.869, 43.2, -17.3, -1.58;
    0.0, 0.993, -1.34, -0.169, -0.252
];
/// The actuators' bandwidth, rad/s.
const ACTUATOR: f64 = 20.0;
/// The inner loop's deflection commands, from the state and from the commands for θ and γ.
const FEEDBACK: SMatrix<f64, 2, 5> =
    matrix![3.25, 0.891, 7.12, -0.526, -0.084; -6.10, -0.898, -10.0, 0.420, 0.102];
const FEEDFORWARD: SMatrix<f64, 2, 2> = matrix![-2.897007, -0.352993; 1.976927, 4.123073];

fn linear_rates(x: &[f64; STATES], command: &[f64]) -> [f64; STATES] {
    let [.., elevator, flaperon] = *x;
    let state = SVector::from(*x);
    let body = AIRFRAME * state;
    let wanted = FEEDBACK * state + FEEDFORWARD * SVector::from([command[0], command[1]]);
    [body[0], body[1], body[2], ACTUATOR * (wanted[0] - elevator), ACTUATOR * (wanted[1] - flaperon)]
}

/// The rate of a surface with a rate limit and end stops.
fn limited_rate(rate: f64, deflection: f64, max_rate: f64, max_deflection: f64) -> f64 {
    let rate = rate.clamp(-max_rate, max_rate);
    let pushes_on_stop = deflection.abs() >= max_deflection && deflection * rate > 0.0;
    if pushes_on_stop { 0.0 } else { rate }
}

fn limited_rates(x: &[f64; STATES], command: &[f64]) -> [f64; STATES] {
    let [max_elevator, max_flaperon, max_elevator_rate, max_flaperon_rate, _] = LIMITS;
    let [.., elevator, flaperon] = *x;
    let mut rates = linear_rates(x, command);
    let [.., elevator_rate, flaperon_rate] = &mut rates;
    *elevator_rate = limited_rate(*elevator_rate, elevator, max_elevator_rate, max_elevator);
    *flaperon_rate = limited_rate(*flaperon_rate, flaperon, max_flaperon_rate, max_flaperon);
    rates
}

/// A, B, C and D of the inner loop without its limits. The outputs are θ and γ, then those of [`LIMITS`].
pub fn linear_loop() -> [DMatrix<f64>; 4] {
    // Each column of [A B; C D] is the response to one state or input of 1.
    let column = |j: usize| {
        let x = std::array::from_fn(|i| f64::from(i == j));
        let command: [f64; INPUTS] = std::array::from_fn(|i| f64::from(STATES + i == j));
        let rates = linear_rates(&x, &command);
        let [gamma, _, alpha, elevator, flaperon] = x;
        let [.., elevator_rate, flaperon_rate] = rates;
        let outputs = [gamma + alpha, gamma, elevator, flaperon, elevator_rate, flaperon_rate, alpha];
        rates.into_iter().chain(outputs)
    };
    let whole =
        DMatrix::from_iterator(STATES + OUTPUTS, STATES + INPUTS, (0..STATES + INPUTS).flat_map(column));
    let a = whole.view_range(..STATES, ..STATES).into_owned();
    let b = whole.view_range(..STATES, STATES..).into_owned();
    let c = whole.view_range(STATES.., ..STATES).into_owned();
    let d = whole.view_range(STATES.., STATES..).into_owned();
    [a, b, c, d]
}

/// The aircraft with its inner loop.
#[derive(Default)]
pub struct Aircraft {
    x: [f64; STATES],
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
        let [gamma, _, alpha, ..] = self.x;
        let [.., elevator_rate, flaperon_rate] = linear_rates(&self.x, command);
        vec![gamma + alpha, elevator_rate, flaperon_rate]
    }

    fn advance(&mut self, command: &[f64], _: &[f64], seconds: f64) {
        rk4(&mut self.x, seconds, INTEGRATION_STEP, |x| limited_rates(x, command), |x| x);
    }
}

/// The pilot asks for 9° of pitch on a 6.5° climb, and after six seconds for level flight.
pub fn scenario() -> Scenario {
    let script = |step| Demand {
        reference: if step % (2 * HOLD) < HOLD { vec![9.0, 6.5] } else { vec![0.0; 2] },
        ..Demand::default()
    };
    Scenario::new(Aircraft::default(), PERIOD, 2 * HOLD - 1, script)
}
