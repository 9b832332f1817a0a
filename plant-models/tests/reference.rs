//! The plants against values computed elsewhere, and against conservation laws.

use fbrs_plant_models::diesel::Diesel;
use fbrs_plant_models::spacecraft::{self, Spacecraft};
use fbrs_plant_models::{Plant, asteroid, f16};
use nalgebra::{DVector, UnitQuaternion, Vector3};
use serde_json::Value;

fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance), "{found:?}\n{expected:?}");
}

fn diesel_data() -> Value {
    serde_json::from_str(include_str!("data/diesel.json")).unwrap()
}

/// The commands and the disturbance of the engine.
struct Inputs {
    u: [f64; 2],
    d: [f64; 2],
}

impl Inputs {
    fn read(inputs: &Value) -> Self {
        let get = |name: &str| inputs[name].as_f64().unwrap();
        Self { u: [get("u_egr"), get("u_vgt")], d: [get("n"), get("d")] }
    }

    /// Each of four bits puts one input at the top of its range, or else at the bottom.
    fn corner(bits: usize) -> Self {
        let pick = |bit: usize, low: f64, high: f64| if bits >> bit & 1 == 1 { high } else { low };
        Self {
            u: [pick(0, 0.0, 100.0), pick(1, 20.0, 100.0)],
            d: [pick(2, 500.0, 2000.0), pick(3, 1.0, 250.0)],
        }
    }
}

/// Each state and output, with its entry in `case`.
fn signals<'a>(engine: &Diesel, d: &[f64], case: &'a Value) -> Vec<(f64, &'a Value)> {
    let names = engine.names();
    let states = names.states.iter().map(|(name, _)| &case["state"][name]);
    let outputs = names.outputs.iter().map(|(name, _)| &case["outputs"][name]);
    engine.state().into_iter().chain(engine.outputs(&[], d)).zip(states.chain(outputs)).collect()
}

#[test]
fn diesel_steady_states() {
    for case in diesel_data()["steady_states"].as_array().unwrap() {
        let Inputs { u, d } = Inputs::read(&case["inputs"]);
        for (found, expected) in signals(&Diesel::steady(&u, &d), &d, case) {
            let expected = expected.as_f64().unwrap();
            assert_close(&[found], &[expected], 1e-6 * expected.abs() + 1e-9);
        }
    }
}

#[test]
fn diesel_step_responses() {
    for case in diesel_data()["steps"].as_array().unwrap() {
        let before = Inputs::read(&case["inputs_before"]);
        let after = Inputs::read(&case["inputs_after"]);
        let mut engine = Diesel::steady(&before.u, &before.d);
        for k in 0..case["t"].as_array().unwrap().len() {
            let Inputs { u, d } = if k < 10 { &before } else { &after };
            for (found, series) in signals(&engine, d, case) {
                let largest =
                    series.as_array().unwrap().iter().map(|v| v.as_f64().unwrap().abs()).fold(0.0, f64::max);
                assert_close(&[found], &[series[k].as_f64().unwrap()], 1e-5 * largest);
            }
            engine.advance(u, d, 0.1);
        }
    }
}

#[test]
fn diesel_stays_finite_in_every_corner_of_its_inputs() {
    for bits in 0..16 {
        let start = Inputs::corner(bits);
        let opposite = Inputs::corner(!bits);
        let mut engine = Diesel::steady(&start.u, &start.d);
        engine.advance(&opposite.u, &opposite.d, 2.0);
        let outputs = engine.outputs(&[], &opposite.d);
        assert!(engine.state().iter().chain(&outputs).all(|x| x.is_finite()), "corner {bits}");
    }
}

#[test]
fn spacecraft_matches_its_reference_and_its_euler_equations() {
    let start = [0.01, -0.02, 0.015, 0.1, 0.2, -0.3];
    let torque = [0.5, -0.3, 0.2];
    let mut craft = Spacecraft::new(&start);
    craft.advance(&torque, &[], 30.0);
    assert_close(
        &craft.state(),
        &[0.032067787, -0.024442652, 0.019416828, 0.710243217, -0.612751657, -0.063514094],
        2e-9,
    );
    assert_close(&craft.outputs(&[], &[]), &[0.896821748, 0.322366701, -0.293169839, 0.076432373], 2e-9);

    let before = craft.state();
    craft.advance(&torque, &[], 1e-4);
    let slopes: Vec<f64> =
        craft.state().iter().zip(&before).map(|(after, before)| (after - before) / 1e-4).collect();
    assert_close(&slopes, &spacecraft::rates(&before, &torque), 1e-6);
}

#[test]
fn a_tumbling_spacecraft_keeps_its_angular_momentum() {
    let momentum = |x: Vec<f64>| {
        UnitQuaternion::from_euler_angles(x[3], x[4], x[5])
            * Vector3::from_fn(|i, _| spacecraft::INERTIA[i] * x[i])
    };
    let mut craft = Spacecraft::new(&[0.02, -0.05, 0.03, 0.1, 0.2, -0.3]);
    let before = momentum(craft.state());
    craft.advance(&[0.0; 3], &[], 600.0);
    assert_close(momentum(craft.state()).as_slice(), before.as_slice(), 1e-5);
}

#[test]
fn a_coast_around_eros_matches_its_reference_and_keeps_its_energy() {
    let mut craft = asteroid::scenario().plant;
    craft.set_state(&[35.0, 0.0, 5.0, 0.0, -0.015, 0.0]);
    assert_close(&[asteroid::energy(&craft.state())], &[3.21572240e-5], 1e-13);
    craft.advance(&[0.0; 3], &[], 9000.0);
    assert_close(&craft.state()[..3], &[-24.626683084, 22.508778827, 2.816894999], 2e-8);
    assert_close(&craft.state()[3..], &[0.010140131, 0.010525123, -0.000460308], 1e-9);
    assert_close(&[asteroid::energy(&craft.state())], &[3.21572240e-5], 1e-12);
}

#[test]
fn the_f16_follows_its_reference_when_linear_and_departs_when_limited() {
    let [a, b, ..] = f16::linear_loop();
    let command = [9.0, 6.5];
    let rest = -a.clone().try_inverse().unwrap() * b * DVector::from_column_slice(&command);
    let after_a_second = &rest - a.exp() * &rest;
    assert_close(after_a_second.as_slice(), &[3.988946, -0.341474, 5.057724, 15.082075, -26.985141], 1e-5);

    let mut aircraft = f16::Aircraft::default();
    aircraft.advance(&command, &[], 0.72);
    assert!(aircraft.state()[2].abs() < 30.0);
    aircraft.advance(&command, &[], 0.02);
    assert!(aircraft.state()[2].abs() > 30.0);
}
