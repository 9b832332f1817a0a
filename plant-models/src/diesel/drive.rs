//! A 24-second drive that works the controller hard. It ends where it begins, so a longer run repeats it.

use super::engine::{Diesel, PERIOD};
use super::equations::flows;
use super::steady::{settle, steady_state};
use crate::{Demand, Scenario};

const STEPS: u64 = 3000;
/// Seconds by which a sample is put late, so that rounding cannot leave it before a knot at its own time.
const ROUNDING: f64 = 1e-12;
/// Where no value has changed by this share since the last step, Newton's method can start from its steady state.
const SMALL_CHANGE: f64 = 0.03;

/// Speed in rpm, fuel in mg, and the nominal EGR and VGT commands in %, at the start.
pub const START: [f64; 4] = [1500.0, 110.0, 25.0, 40.0];

/// The time in seconds and the values of [`START`], joined by straight lines. Two knots at one time make a step.
const KNOTS: &[(f64, [f64; 4])] = &[
    (0.0, START),
    // A tip-in and a tip-out meet the smoke limit.
    (0.5, START),
    (0.5, [1500.0, 180.0, 15.0, 42.0]),
    (3.0, [1500.0, 180.0, 15.0, 42.0]),
    (3.0, [1500.0, 110.0, 80.0, 65.0]),
    // With the EGR valve wide open, closing the VGT past 50 % reverses its effect on the air flow.
    (4.5, [1500.0, 110.0, 80.0, 65.0]),
    (7.0, [1500.0, 110.0, 80.0, 28.0]),
    (7.5, [1500.0, 110.0, 80.0, 28.0]),
    // Town driving at light load, with the VGT on and off its end stop.
    (8.5, [1000.0, 50.0, 30.0, 21.0]),
    (9.2, [1000.0, 80.0, 30.0, 24.0]),
    (9.9, [900.0, 50.0, 30.0, 21.0]),
    (10.6, [1000.0, 80.0, 30.0, 24.0]),
    (10.6, [1000.0, 120.0, 14.0, 28.0]),
    // Pedal work along the smoke limit.
    (11.3, [1100.0, 140.0, 20.0, 30.0]),
    (12.0, [1100.0, 115.0, 20.0, 30.0]),
    (12.7, [1200.0, 150.0, 20.0, 33.0]),
    (13.4, [1200.0, 125.0, 20.0, 33.0]),
    // Up to full power over rolling hills, where the nominal commands would overspeed the turbo.
    (15.5, [1900.0, 185.0, 10.0, 52.0]),
    (16.5, [1900.0, 185.0, 10.0, 52.0]),
    (17.2, [1850.0, 160.0, 10.0, 52.0]),
    (17.9, [1950.0, 185.0, 10.0, 54.0]),
    (18.6, [1850.0, 160.0, 10.0, 52.0]),
    (19.3, [1950.0, 185.0, 10.0, 54.0]),
    (20.0, [1900.0, 180.0, 10.0, 52.0]),
    // A gear change.
    (20.0, [1300.0, 170.0, 20.0, 36.0]),
    (21.5, [1300.0, 170.0, 20.0, 36.0]),
    (21.5, [1300.0, 110.0, 40.0, 34.0]),
    (23.0, START),
    (24.0, START),
];

fn operating_point(step: u64) -> [f64; 4] {
    let time = step as f64 * PERIOD + ROUNDING;
    let next = KNOTS.iter().position(|&(at, _)| at > time).unwrap_or(KNOTS.len() - 1);
    let (t0, from) = KNOTS[next - 1];
    let (t1, to) = KNOTS[next];
    std::array::from_fn(|i| from[i] + (to[i] - from[i]) * (time - t0) / (t1 - t0))
}

fn demands() -> Vec<Demand> {
    let mut demands = Vec::new();
    let mut last_point = [0.0; 4];
    let mut x = [0.0; 8];
    for point in (0..STEPS).map(operating_point) {
        let (disturbance, u) = point.split_at(2);
        let is_near = point.iter().zip(last_point).all(|(now, last)| (now - last).abs() < SMALL_CHANGE * now);
        x = if is_near { settle(x, u, disturbance) } else { steady_state(u, disturbance) };
        let [p_i, ..] = x;
        let reference = vec![flows(&x, disturbance).x_egr, p_i];
        demands.push(Demand { reference, input_reference: u.to_vec(), disturbance: disturbance.to_vec() });
        last_point = point;
    }
    demands
}

/// The drive. The references, x_egr and p_i, are the steady state of the nominal commands.
pub fn scenario() -> Scenario {
    let demands = demands();
    let script = move |step: u64| demands[(step % STEPS) as usize].clone();
    let (disturbance, u) = START.split_at(2);
    let mut scenario = Scenario::new(Diesel::steady(u, disturbance), PERIOD, STEPS, script);
    scenario.initial_input = u.to_vec();
    scenario
}
