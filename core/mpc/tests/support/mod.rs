//! What the test files share.

// Each test file uses its own part.
#![allow(dead_code)]

pub mod random;

use fbrs_mpc::{Controller, Deadline, Design, LinearModel, Report, Sample};
use fbrs_solver::{Settings, Solver, Status};
use nalgebra::{DMatrix, dmatrix};

pub const INF: f64 = f64::INFINITY;

/// A mass pushed by a force, sampled at 0.1 s. Its outputs are position and speed.
pub fn mass() -> (Design, LinearModel) {
    let mut design = Design::new("mass", 0.1, 20);
    design.tuning.output_weight = Some(dmatrix![1.0, 0.0; 0.0, 0.1]);
    design.tuning.input_weight = Some(dmatrix![0.01]);
    design.tuning.input_min = Some(vec![-1.0]);
    design.tuning.input_max = Some(vec![1.0]);
    (design, LinearModel::discrete(dmatrix![1.0, 0.1; 0.0, 1.0], dmatrix![0.005; 0.1]))
}

/// One state, with unit weights.
pub fn scalar(a: f64, b: DMatrix<f64>) -> (Design, LinearModel) {
    let mut design = Design::new("scalar", 1.0, 30);
    design.tuning.output_weight = Some(dmatrix![1.0]);
    design.tuning.input_weight = Some(DMatrix::identity(b.ncols(), b.ncols()));
    (design, LinearModel::discrete(dmatrix![a], b))
}

pub fn step(controller: &mut Controller, k: u64, x: &[f64], reference: &[f64]) -> Report {
    controller.step(&Sample::new(k, x).reference(reference), &mut Deadline::never())
}

/// The variables of the last QP, from a solver of its own. Nothing clamps them, as it does the controller's input.
/// The first input comes first.
pub fn qp_answer(controller: &Controller) -> Vec<f64> {
    let mut solver = Solver::new(controller.problem(), Settings::default()).unwrap();
    let solution = solver.solve();
    assert_eq!(solution.status, Status::Solved);
    solution.z.clone()
}

/// The inputs for this many periods after the last step.
pub fn plan(controller: &Controller, periods: usize) -> Vec<f64> {
    let mut plan = vec![f64::NAN; periods * controller.input().len()];
    controller.fill_plan(&mut plan);
    plan
}

#[track_caller]
pub fn without_allocating<T>(work: impl FnOnce() -> T) -> T {
    let mut result = None;
    let allocations = allocation_counter::measure(|| result = Some(work()));
    assert_eq!(allocations.count_total, 0, "allocations");
    result.unwrap()
}

#[track_caller]
pub fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    let close = found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance);
    assert!(found.len() == expected.len() && close, "found {found:?}\nexpected {expected:?}");
}
