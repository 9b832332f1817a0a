//! Seeded random loops that start outside their output limits and are sent outside again, as controller files.

use fastrand::Rng;
use nalgebra::{DMatrix, DVector};
use std::ops::Range;

/// The powers of ten of an input's or an output's limit.
const DECADES: Range<f64> = -2.0..3.0;
const SPECTRAL_RADIUS: Range<f64> = 0.9..1.02;
/// The standard deviations of A's entries around the identity, and of a state's move under a full input.
const COUPLING: f64 = 0.05;
const INPUT_GAIN: f64 = 0.2;
/// The limit on a move, as a share of the input's.
const MOVE: f64 = 0.3;
/// The cost of a move as large as the input's limit. An error as large as the output's limit costs 1.
const MOVE_COST: f64 = 0.1;
/// The furthest output at the start and in each reference, in multiples of its limit.
const START: Range<f64> = 1.3..3.0;
const REFERENCE: Range<f64> = 1.3..1.6;

fn uniform(rng: &mut Rng, range: Range<f64>) -> f64 {
    range.start + (range.end - range.start) * rng.f64()
}

/// Standard normal entries, by the Box-Muller transform.
fn normal(rng: &mut Rng, rows: usize, cols: usize) -> DMatrix<f64> {
    DMatrix::from_fn(rows, cols, |_, _| {
        let radius = (-2.0 * (1.0 - rng.f64()).ln()).sqrt();
        radius * (std::f64::consts::TAU * rng.f64()).cos()
    })
}

fn limits(rng: &mut Rng, signals: usize) -> DVector<f64> {
    DVector::from_fn(signals, |_, _| 10f64.powf(uniform(rng, DECADES)))
}

fn transition(rng: &mut Rng, states: usize) -> DMatrix<f64> {
    let a = DMatrix::identity(states, states) + COUPLING * normal(rng, states, states);
    let radius = a.complex_eigenvalues().iter().map(|value| value.re.hypot(value.im)).fold(0.0, f64::max);
    a * (uniform(rng, SPECTRAL_RADIUS) / radius)
}

fn reference(rng: &mut Rng, output_max: &DVector<f64>) -> DVector<f64> {
    let direction = DVector::from_fn(output_max.len(), |_, _| uniform(rng, -1.0..1.0));
    direction.component_mul(output_max) * (uniform(rng, REFERENCE) / direction.amax())
}

fn list(vector: DVector<f64>) -> String {
    format!("{:?}", vector.as_slice())
}

fn rows(matrix: DMatrix<f64>) -> String {
    let rows: Vec<_> = matrix.row_iter().map(|row| list(row.transpose())).collect();
    format!("[\n  {},\n]", rows.join(",\n  "))
}

/// It depends on the generator's state alone.
pub fn controller_file(rng: &mut Rng) -> String {
    let states = rng.u32(2..=12) as usize;
    let inputs = rng.u32(1..=4) as usize;
    let outputs = rng.u32(1..=5) as usize;
    let horizon = rng.u32(10..=150);
    let input_max = limits(rng, inputs);
    let output_max = limits(rng, outputs);
    let a = transition(rng, states);
    let b = INPUT_GAIN * normal(rng, states, inputs) * DMatrix::from_diagonal(&input_max.map(f64::recip));
    let unitless_c = normal(rng, outputs, states);
    let direction = normal(rng, states, 1).column(0).into_owned();
    let start = &direction * (uniform(rng, START) / (&unitless_c * &direction).amax());
    format!(
        r#"period = 0.01

[model]
time = "discrete"
A = {a}
B = {b}
C = {c}

[mpc]
horizon = {horizon}
output_weight = {output_weight}
move_weight = {move_weight}

[limits]
input_min = {input_min}
input_max = {input_max}
move_min = {move_min}
move_max = {move_max}
output_min = {output_min}
output_max = {output_max}

[scenario]
steps = 120
initial_state = {start}
reference = [
  {{ at = 0.0, value = {zero} }},
  {{ at = 0.4, value = {first} }},
  {{ at = 0.8, value = {second} }},
]
"#,
        a = rows(a),
        b = rows(b),
        c = rows(DMatrix::from_diagonal(&output_max) * unitless_c),
        output_weight = list(output_max.map(|max| max.powi(-2))),
        move_weight = list(input_max.map(|max| MOVE_COST * max.powi(-2))),
        input_min = list(-&input_max),
        input_max = list(input_max.clone()),
        move_min = list(-MOVE * &input_max),
        move_max = list(MOVE * &input_max),
        output_min = list(-&output_max),
        output_max = list(output_max.clone()),
        start = list(start),
        zero = list(DVector::zeros(outputs)),
        first = list(reference(rng, &output_max)),
        second = list(reference(rng, &output_max)),
    )
}
