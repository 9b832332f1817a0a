#![allow(dead_code)]

use fbrs_equations::{Equations, Order, Outputs, Source};

/// With the input `u` and the disturbance `d`.
pub fn source(text: &str) -> Source {
    Source {
        text: text.into(),
        inputs: vec!["u".into()],
        disturbances: vec!["d".into()],
        ..Source::default()
    }
}

pub fn equations(text: &str) -> Equations {
    Equations::new(&source(text)).unwrap()
}

/// The first output, and its slope along each variable.
pub fn evaluate(source: &Source, point: &[f64], time: f64) -> (f64, Vec<f64>) {
    let mut outputs = Outputs::new(&Equations::new(source).unwrap(), Order::Slopes, 1).unwrap();
    outputs.set_point(0, &[point], time);
    outputs.run();
    let mut slopes = vec![0.0; point.len()];
    for (_, col, slope) in outputs.results().entries(0).filter(|&(row, ..)| row == 0) {
        slopes[col] = slope;
    }
    (outputs.results().value(0, 0), slopes)
}

/// A model whose only output is this expression of x, u and d.
pub fn of_expression(expression: &str) -> Source {
    Source { outputs: vec!["y".into()], ..source(&format!("der(x) = 0\ny = {expression}")) }
}

#[track_caller]
pub fn assert_near(found: f64, expected: f64, tolerance: f64, what: &str) {
    assert!(
        (found - expected).abs() <= tolerance * (1.0 + expected.abs()),
        "{what}: {found} against {expected}"
    );
}
