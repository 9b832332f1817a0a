//! The extended Kalman filter, under noise and with wrong parameters.

use crate::support::{Rig, TANK, problem, run, with};
use fbrs_mpc::{Deadline, Sample, Source};
use nalgebra::{Matrix3, RowVector3, Vector2, Vector3};

/// Only the lower tank is measured, through a sensor that bends. The plant's parameters are off by a tenth.
const TWO_TANKS: &str = r#"
period = 1
signals = { inputs = ["pump"], outputs = ["flow"] }
[model]
substeps = 8
parameters = { upper = 0.5, lower = 0.4 }
equations = """
flow = lower*sqrt(h2)
der(h1) = (pump - upper*sqrt(h1))/2
der(h2) = (upper*sqrt(h1) - flow)/3 - 0.01*h2
"""
[operating_point]
state = [1, 1.2]
input = [0.5]
[mpc]
horizon = 30
output_weight = [100]
input_weight = [5]
[limits]
input_min = [0]
input_max = [2]
[estimator]
measurement_noise = [1e-5]
process_noise = [1e-5, 2e-5]
[scenario]
steps = 800
reference = [{ at = 0, value = [0.7] }]
measurement_noise_std = [0.003]
plant = { parameters = { upper = 0.55, lower = 0.36 }, gain = 0.9 }
"#;

/// The state and the input's disturbance after a period, by the midpoint rule in tiny steps.
fn advanced(z: Vector3<f64>, pump: f64) -> Vector3<f64> {
    let rates = |h: Vector2<f64>| {
        let between = 0.5 * h[0].sqrt();
        Vector2::new((pump + z[2] - between) / 2.0, (between - 0.4 * h[1].sqrt()) / 3.0 - 0.01 * h[1])
    };
    let mut h = z.xy();
    for _ in 0..1000 {
        h += rates(h + rates(h) * 0.5e-3) * 1e-3;
    }
    h.push(z[2])
}

fn transition(z: Vector3<f64>, pump: f64) -> Matrix3<f64> {
    let slope = |j: usize| {
        (advanced(z + Vector3::ith(j, 1e-5), pump) - advanced(z - Vector3::ith(j, 1e-5), pump)) / 2e-5
    };
    Matrix3::from_columns(&[slope(0), slope(1), slope(2)])
}

fn sensor(z: Vector3<f64>) -> RowVector3<f64> {
    RowVector3::new(0.0, 0.2 / z[1].sqrt(), 0.0)
}

#[test]
fn it_agrees_with_a_textbook_filter() {
    const R: f64 = 1e-5;
    let mut z = Vector3::new(1.0, 1.2, 0.0);
    // As the manual says: the disturbance drifts by a tenth of what would match the noise within ten periods.
    let a = transition(z, 0.5);
    let peak = (1..=10).map(|k| (sensor(z) * a.pow(k) * Vector3::z())[0].powi(2)).fold(0.0, f64::max);
    let q = Matrix3::from_diagonal(&Vector3::new(1e-5, 2e-5, 0.1 * R / peak));
    let gain = |p: Matrix3<f64>, h: RowVector3<f64>| p * h.transpose() / ((h * p * h.transpose())[0] + R);
    let mut p = q;
    for _ in 0..2000 {
        p = a * (p - gain(p, sensor(z)) * sensor(z) * p) * a.transpose() + q;
    }

    let mut rig = Rig::new(TWO_TANKS);
    for k in 0..120 {
        let row = rig.step();
        let h = sensor(z);
        z += gain(p, h) * (row.measurement[0] - 0.4 * z[1].sqrt());
        p -= gain(p, h) * h * p;

        let mut memory = Vec::new();
        rig.controller.save(&mut memory);
        // After the input and the step.
        let own = Vector3::from_column_slice(&memory[2..5]);
        assert!((own - z).amax() < 1e-6, "step {k}: {own} against {z}");
        let seen = rig.controller.outputs(&Sample::new(k, &row.measurement).reference(&[0.7])).unwrap();
        assert!((seen[0] - 0.4 * z[1].sqrt()).abs() < 1e-6);

        let a = transition(z, row.input[0]);
        z = advanced(z, row.input[0]);
        p = a * p * a.transpose() + q;
    }
}

/// The mean error of an output over the second half of a run.
fn offset(text: &str, output: usize, reference: f64) -> f64 {
    let rows = run(text);
    let settled = &rows[rows.len() / 2..];
    settled.iter().map(|row| row.outputs[output] - reference).sum::<f64>() / settled.len() as f64
}

#[test]
fn there_is_no_offset_even_with_an_input_weight() {
    assert!(offset(&with(TWO_TANKS, "estimator.disturbances = 'none'"), 0, 0.7).abs() > 1e-2);
    for keys in ["", "estimator.disturbances = 'output'", "model.delay = 3\nscenario.dropout = 0.2"] {
        let noisy = offset(&with(TWO_TANKS, keys), 0, 0.7);
        let quiet = offset(&with(&with(TWO_TANKS, keys), "scenario.measurement_noise_std = [0]"), 0, 0.7);
        println!("{keys:?}: {noisy:.1e} with noise, {quiet:.1e} without");
        assert!(noisy.abs() < 6e-4 && quiet.abs() < 1e-6, "{keys}: {noisy:e} and {quiet:e}");
    }
}

#[test]
fn nor_is_there_on_the_reactors() {
    let cstr = "estimator = { measured = ['cB', 'TR'], measurement_noise = [1e-4, 1e-2] }\n[scenario]\nsteps = 600\n\
        reference = [{ at = 0, value = [0, 0.9, 0, 0] }]\nmeasurement_noise_std = [0.002, 0.02]\n\
        plant.parameters = { k10 = 1.4157e12, kw = 3628.8 }";
    let found = offset(&with(&problem("cstr"), cstr), 1, 0.9);
    assert!(found.abs() < 1e-3, "{found:e}");
    let styrene = "estimator.measurement_noise = [0.01, 0.001]\nscenario.steps = 500\nscenario.plant.parameters.hA = 77";
    let found = offset(&with(&problem("styrene"), styrene), 0, 65.0);
    assert!(found.abs() < 1e-2, "{found:e}");
}

#[test]
fn an_estimate_that_the_model_cannot_move_on_follows_the_measurements() {
    // Within the period from t = 30 the model is NaN. The plant is not.
    let model = TANK.replace("/area", "/area + 1e-9*log(abs(t - 30.5) - 0.2)");
    let keys = "estimator = {}\nscenario.plant.equations = 'der(level) = (pump - valve*sqrt(level))/area'";
    let mut rig = Rig::new(&with(&model, keys));
    for k in 0..60 {
        let row = rig.step();
        let seen = rig.controller.outputs(&Sample::new(k, &row.measurement).reference(&[4.0])).unwrap();
        assert!((seen[0] - row.state[0]).abs() < 0.05, "step {k}: {seen:?} against {row:?}");
    }
}

#[test]
fn a_measurement_that_takes_the_estimate_outside_the_model_is_undone() {
    let mut rig = Rig::new(&with(TANK, "estimator.measurement_noise = [1e-4]"));
    for _ in 0..40 {
        rig.step();
    }
    let bad = rig.step_with(Deadline::never(), |level| level[0] = -100.0);
    assert!(bad.report.source == Source::Plan && bad.report.error.is_some(), "{bad:?}");
    for row in rig.finish() {
        assert!(row.report.source == Source::Optimum && (row.state[0] - 4.0).abs() < 1e-3, "{row:?}");
    }
}
