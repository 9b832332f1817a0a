//! Soft limits that the plant cannot rest inside together, and those that are all that holds a loop.

mod support;

use fbrs_mpc::{Controller, Design, LinearModel, Softness, Source};
use nalgebra::{DMatrix, DVector, dmatrix};
use support::*;

/// The outputs at each step, from rest. With `fails_over`, every tenth step has a new controller with the old memory.
fn outputs(design: &Design, model: &LinearModel, reference: &[f64], fails_over: bool) -> Vec<DVector<f64>> {
    let mut controller = Controller::linear(design.clone(), model).unwrap();
    let [transition, _] = model.affine_maps(design).unwrap();
    let (nx, nu) = model.b.shape();
    let mut state = DVector::zeros(nx);
    let mut outputs = Vec::new();
    for k in 0..900 {
        let report = without_allocating(|| step(&mut controller, k, state.as_slice(), reference));
        assert_eq!(report.source, Source::Optimum);
        let input = DVector::from_column_slice(controller.input());
        state = transition.columns(0, nx) * &state + transition.columns(nx, nu) * input;
        outputs.push(model.c.as_ref().unwrap() * &state);
        if fails_over && k % 10 == 0 {
            let mut memory = Vec::new();
            controller.save(&mut memory);
            controller = Controller::linear(design.clone(), model).unwrap();
            controller.restore(k, &memory).unwrap();
        }
    }
    outputs
}

/// Two outputs that are equal at rest. One is at most 1, and the other, which has lower priority, at least `floor`.
fn conflict(ceiling_output: [f64; 2], floor_output: [f64; 2], floor: f64) -> (Design, LinearModel) {
    let mut model = LinearModel::continuous(dmatrix![-2.0, -1.0; 1.0, 0.0], dmatrix![1.0; 0.0]);
    model.c = Some(DMatrix::from_row_slice(2, 2, &[ceiling_output, floor_output].concat()));
    let mut design = Design::new("conflict", 0.1, 40);
    design.tuning.output_weight = Some(DMatrix::identity(2, 2));
    design.tuning.move_weight = Some(dmatrix![0.1]);
    design.tuning.input_min = Some(vec![-5.0]);
    design.tuning.input_max = Some(vec![5.0]);
    design.tuning.output_max = Some(vec![1.0, INF]);
    design.tuning.output_min = Some(vec![-INF, floor]);
    design.output_softness = vec![Softness::Soft { priority: 1 }, Softness::Soft { priority: 0 }];
    (design, model)
}

const LAG: [f64; 2] = [0.0, 1.0];
const INVERSE: [f64; 2] = [-1.0, 1.0];

#[test]
fn the_plant_rests_at_the_higher_limit_whichever_has_an_inverse_response() {
    for (ceiling_output, floor_output) in [(LAG, LAG), (INVERSE, LAG), (LAG, INVERSE), (INVERSE, INVERSE)] {
        for floor in [1.5, 2.5, 3.0] {
            let (design, model) = conflict(ceiling_output, floor_output, floor);
            for y in &outputs(&design, &model, &[0.0, 0.0], false)[600..] {
                let case = format!("{ceiling_output:?}, {floor_output:?}, {floor}");
                assert!((0.99..=1.0 + 1e-5).contains(&y[0]), "{case}: {}", y[0]);
            }
        }
    }
}

#[test]
fn a_failover_in_a_conflict_changes_nothing() {
    let (design, model) = conflict(INVERSE, LAG, 2.5);
    let [alone, failing_over] =
        [false, true].map(|fails_over| outputs(&design, &model, &[0.0, 0.0], fails_over));
    for (alone, failing_over) in alone.iter().zip(&failing_over) {
        assert_close(failing_over.as_slice(), alone.as_slice(), 1e-4);
    }
}

#[test]
fn a_limit_that_holds_an_unstable_loop_is_not_eased_before_it_is_crossed() {
    // The quadruple tank with an unstable zero (Johansson, 2000). This horizon is too short to make it stable.
    let a = dmatrix![
        -1.0 / 63.0, 0.0, 1.0 / 39.0, 0.0;
        0.0, -1.0 / 91.0, 0.0, 1.0 / 56.0;
        0.0, 0.0, -1.0 / 39.0, 0.0;
        0.0, 0.0, 0.0, -1.0 / 56.0
    ];
    let b = dmatrix![0.0482, 0.0; 0.0, 0.035; 0.0, 0.0776; 0.0559, 0.0];
    let mut model = LinearModel::continuous(a, b);
    model.c = Some(DMatrix::identity(2, 4));
    let mut design = Design::new("tanks", 5.0, 30);
    design.tuning.output_weight = Some(DMatrix::identity(2, 2));
    design.tuning.move_weight = Some(DMatrix::identity(2, 2));
    design.tuning.input_min = Some(vec![-3.0; 2]);
    design.tuning.input_max = Some(vec![3.0; 2]);
    design.tuning.output_max = Some(vec![1.0; 2]);
    for reference in [[0.9, 0.0], [1.3, 0.5], [1.3, 1.3]] {
        let highest = outputs(&design, &model, &reference, false).iter().map(|y| y.max()).fold(0.0, f64::max);
        assert!(highest <= 1.0 + 1e-4, "{reference:?}: {highest}");
    }
}

#[test]
fn a_lower_limit_that_a_spare_input_can_keep_is_no_conflict() {
    let a = dmatrix![-2.0, -1.0, 0.0; 1.0, 0.0, 0.0; 0.0, 0.0, -1.0];
    let mut model = LinearModel::continuous(a, dmatrix![1.0, 0.0; 0.0, 0.0; 0.0, 1.0]);
    model.c = Some(dmatrix![-1.0, 1.0, 0.0; 0.0, 1.0, 1.0]);
    let (mut design, _) = conflict(INVERSE, LAG, 1.5);
    design.tuning.output_weight = Some(dmatrix![1.0, 0.0; 0.0, 0.0]);
    design.tuning.move_weight = Some(DMatrix::identity(2, 2) * 0.1);
    design.tuning.input_weight = Some(DMatrix::identity(2, 2) * 1e-3);
    design.tuning.input_min = Some(vec![-5.0; 2]);
    design.tuning.input_max = Some(vec![5.0; 2]);
    for y in &outputs(&design, &model, &[1.3, 0.0], false)[600..] {
        assert!(y[0] <= 1.0 + 1e-5 && y[1] >= 1.49, "{y}");
    }
}

#[test]
fn a_preview_gives_way_stage_by_stage_whether_or_not_its_entries_repeat() {
    let (design, model) = conflict(INVERSE, LAG, 2.5);
    let preview = |ripple: f64| -> Vec<f64> {
        let level = |period: u8| if period < 20 { 0.0 } else { 3.0 } + ripple * f64::from(period);
        (0..=40).flat_map(|period| [level(period); 2]).collect()
    };
    let [flat, rippled] = [0.0, 1e-12].map(|ripple| outputs(&design, &model, &preview(ripple), false));
    for (flat, rippled) in flat.iter().zip(&rippled) {
        assert_close(flat.as_slice(), rippled.as_slice(), 1e-4);
    }
    assert!(flat[600..].iter().all(|y| (0.99..=1.0 + 1e-5).contains(&y[0])), "{}", flat[899]);
}
