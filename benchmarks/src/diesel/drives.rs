//! One drive to tune on and another to score on. In both, the references are the model's steady state under the
//! nominal commands, so an engine that differs from the model needs other commands to meet them.

use fbrs_plant_models::Demand;
use fbrs_plant_models::diesel::{self, PERIOD, START, flows, steady_state};

/// Seconds to reach a point from the last one, and seconds to stay there. The point is laid out like `START`.
struct Leg {
    ramp: f64,
    hold: f64,
    point: [f64; 4],
}

/// 30 seconds.
const SCORING_LEGS: [Leg; 13] = [
    Leg { ramp: 0.0, hold: 1.0, point: START },
    // Down to town speed, and a tip-in that meets the smoke limit.
    Leg { ramp: 1.0, hold: 1.5, point: [1200.0, 75.0, 35.0, 30.0] },
    Leg { ramp: 0.0, hold: 2.5, point: [1200.0, 140.0, 16.0, 32.0] },
    // Through a gear.
    Leg { ramp: 1.0, hold: 0.0, point: [1450.0, 155.0, 17.0, 39.0] },
    Leg { ramp: 1.0, hold: 0.5, point: [1700.0, 165.0, 15.0, 48.0] },
    Leg { ramp: 0.2, hold: 2.0, point: [1350.0, 160.0, 18.0, 37.0] },
    // A cruise with much EGR, on both sides of the VGT's sign reversal.
    Leg { ramp: 0.0, hold: 2.5, point: [1400.0, 95.0, 60.0, 55.0] },
    Leg { ramp: 1.0, hold: 2.0, point: [1400.0, 100.0, 60.0, 33.0] },
    // A climb, on which the references would overspeed the turbo.
    Leg { ramp: 1.0, hold: 0.0, point: [1600.0, 150.0, 18.0, 42.0] },
    Leg { ramp: 1.0, hold: 3.5, point: [1850.0, 190.0, 11.0, 50.0] },
    // Over the top, and back.
    Leg { ramp: 0.3, hold: 2.0, point: [1750.0, 90.0, 30.0, 50.0] },
    Leg { ramp: 1.5, hold: 1.5, point: [1100.0, 65.0, 28.0, 25.0] },
    Leg { ramp: 1.0, hold: 2.0, point: START },
];

/// The drive of the built-in plant, on which the built-in controller was designed too.
pub fn for_tuning() -> Vec<Demand> {
    let scenario = diesel::scenario();
    (0..scenario.steps).map(|step| scenario.demand(step)).collect()
}

/// Along a ramp the references are interpolated with the commands, as from a map.
pub fn for_scoring() -> Vec<Demand> {
    let mut drive = Vec::new();
    let mut from = at_rest(START);
    for leg in SCORING_LEGS {
        let to = at_rest(leg.point);
        let ramp_steps = steps(leg.ramp);
        drive.extend((0..ramp_steps).map(|step| between(&from, &to, step as f64 / ramp_steps as f64)));
        drive.extend(vec![to.clone(); steps(leg.hold)]);
        from = to;
    }
    drive
}

fn steps(seconds: f64) -> usize {
    (seconds / PERIOD).round() as usize
}

fn at_rest(point: [f64; 4]) -> Demand {
    let (disturbance, command) = point.split_at(2);
    let state = steady_state(command, disturbance);
    let [p_i, ..] = state;
    Demand {
        reference: vec![flows(&state, disturbance).x_egr, p_i],
        input_reference: command.to_vec(),
        disturbance: disturbance.to_vec(),
    }
}

fn between(from: &Demand, to: &Demand, share: f64) -> Demand {
    let mix = |from: &[f64], to: &[f64]| from.iter().zip(to).map(|(a, b)| a + share * (b - a)).collect();
    Demand {
        reference: mix(&from.reference, &to.reference),
        input_reference: mix(&from.input_reference, &to.input_reference),
        disturbance: mix(&from.disturbance, &to.disturbance),
    }
}
