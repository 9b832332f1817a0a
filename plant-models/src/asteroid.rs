//! Flight around asteroid 433 Eros, in its rotating frame. Lengths are in km.
//!
//! Gravity is the degree-2 part of JPL's solution NEAR15A (A. Konopliv, NASA PDS), valid beyond 17.7 km.
//! The spin is from Miller et al., Icarus 155 (2002).

use crate::integrate::rk4;
use crate::plant::{Names, Plant, names};
use crate::{Demand, Real, Scenario};
use std::f64::consts::{FRAC_PI_2, PI};

/// The sampling period in seconds.
pub const PERIOD: f64 = 30.0;
/// The acceleration of an input of 1, km/s².
pub const FULL_THRUST: f64 = 2e-5;
/// The semi-axes of the ellipsoid to stay out of.
pub const KEEP_OUT: [f64; 3] = [25.0, 18.0, 18.0];
/// The state to reach.
pub const TARGET: [f64; 6] = [0.0, 20.0, 0.0, 0.0, 0.0, 0.0];

/// The gravitational parameter, km³/s².
const MU: f64 = 4.46275472004e-4;
/// rad/s.
const SPIN: f64 = 3.3116597014e-4;
/// The reference radius of the spherical harmonics, and their coefficients of degree 2.
const RADIUS: f64 = 16.0;
const C20: f64 = -0.117308239;
const C22: f64 = 0.053188576;
const S22: f64 = -0.018144640;
/// Seconds in which the plane turns half way round.
const SWEEP: f64 = 6000.0;
/// The longest integration step in seconds.
const INTEGRATION_STEP: f64 = 10.0;
/// The start of the scenario, and its length in periods.
const START: [f64; 6] = [0.0, -30.0, 5.0, 0.0, 0.0, 0.0];
const STEPS: u64 = 300;

/// The parts of the potential μ/|r|·(1 + R² r'Mr/|r|⁴), where M is the quadratic form of its degree-2 term.
struct Quadrupole<T> {
    m_r: [T; 3],
    r_squared: T,
    r_m_r: T,
}

fn quadrupole<T: Real>(r: &[T]) -> Quadrupole<T> {
    let m_r = [
        r[0] * (3.0 * C22 - C20 / 2.0) + r[1] * (3.0 * S22),
        r[0] * (3.0 * S22) - r[1] * (3.0 * C22 + C20 / 2.0),
        r[2] * C20,
    ];
    let r_squared = (0..3).map(|i| r[i] * r[i]).sum();
    let r_m_r = (0..3).map(|i| r[i] * m_r[i]).sum();
    Quadrupole { m_r, r_squared, r_m_r }
}

/// dx/dt for x = position, then velocity.
pub fn rates<T: Real>(x: &[T], thrust: &[T]) -> [T; 6] {
    let Quadrupole { m_r, r_squared, r_m_r } = quadrupole(x);
    let centrifugal_and_coriolis = [
        x[0] * (SPIN * SPIN) + x[4] * (2.0 * SPIN),
        x[1] * (SPIN * SPIN) - x[3] * (2.0 * SPIN),
        T::from(0.0),
    ];
    let [a_x, a_y, a_z] = std::array::from_fn(|i| {
        let degree_two = (m_r[i] * 2.0 - r_m_r * x[i] * 5.0 / r_squared) * (RADIUS * RADIUS) / r_squared;
        let gravity = (degree_two - x[i]) * MU / (r_squared * r_squared.sqrt());
        gravity + centrifugal_and_coriolis[i] + thrust[i] * FULL_THRUST
    });
    [x[3], x[4], x[5], a_x, a_y, a_z]
}

/// The Jacobi integral, km²/s², which is constant without thrust.
pub fn energy(x: &[f64]) -> f64 {
    let Quadrupole { r_squared, r_m_r, .. } = quadrupole(x);
    let potential = MU / r_squared.sqrt() * (1.0 + RADIUS * RADIUS * r_m_r / (r_squared * r_squared));
    let speed_squared: f64 = x[3..].iter().map(|v| v * v).sum();
    let frame_speed_squared = SPIN * SPIN * (x[0] * x[0] + x[1] * x[1]);
    0.5 * (speed_squared - frame_speed_squared) - potential
}

/// The distance beyond the turning plane that touches the keep-out ellipsoid. Staying beyond it is a convex
/// limit that implies staying out.
pub fn clearance<T: Real>(x: &[T], time: f64) -> T {
    let (sin, cos) = (PI * (time / SWEEP).min(1.0) - FRAC_PI_2).sin_cos();
    let plane_distance = ((KEEP_OUT[0] * cos).powi(2) + (KEEP_OUT[1] * sin).powi(2)).sqrt();
    x[0] * cos + x[1] * sin - plane_distance
}

/// The input that holds the craft at the target.
pub fn hover() -> Vec<f64> {
    rates(&TARGET, &[0.0; 3])[3..].iter().map(|pull| -pull / FULL_THRUST).collect()
}

/// The craft.
pub struct Craft {
    x: [f64; 6],
    time: f64,
}

/// The craft's signals.
pub fn signals() -> Names {
    Names {
        states: names(&[
            ("x", "km"),
            ("y", "km"),
            ("z", "km"),
            ("v_x", "km/s"),
            ("v_y", "km/s"),
            ("v_z", "km/s"),
        ]),
        inputs: names(&[("u1", "0.02 m/s²"), ("u2", "0.02 m/s²"), ("u3", "0.02 m/s²")]),
        disturbances: Vec::new(),
        outputs: names(&[("clearance", "km")]),
    }
}

impl Plant for Craft {
    fn names(&self) -> Names {
        signals()
    }

    fn state(&self) -> Vec<f64> {
        self.x.to_vec()
    }

    fn set_state(&mut self, state: &[f64]) {
        self.x.copy_from_slice(state);
    }

    fn outputs(&self, _: &[f64], _: &[f64]) -> Vec<f64> {
        vec![clearance(&self.x, self.time)]
    }

    fn advance(&mut self, thrust: &[f64], _: &[f64], seconds: f64) {
        rk4(&mut self.x, seconds, INTEGRATION_STEP, |x| rates(x, thrust), |x| x);
        self.time += seconds;
    }
}

/// From rest on one side of Eros to rest on the other.
pub fn scenario() -> Scenario {
    let demand = Demand { reference: TARGET.to_vec(), input_reference: hover(), disturbance: Vec::new() };
    Scenario::new(Craft { x: START, time: 0.0 }, PERIOD, STEPS, move |_| demand.clone())
}
