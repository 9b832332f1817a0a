//! A plant that is outside its soft limits comes back, and stays inside.

mod support;

use fastrand::Rng;
use fbrs_mpc::{Controller, Deadline, Design, LinearModel, Softness, Source};
use nalgebra::{DMatrix, DVector, dmatrix, dvector};
use support::random::Loop;
use support::*;

/// The furthest output in the last fifth of the run, in multiples of its limit.
fn lasting_output(mut plant: Loop, steps: u64) -> f64 {
    let mut controller = plant.controller();
    let mut furthest = 0f64;
    for k in 0..steps {
        without_allocating(|| plant.solve(&mut controller, k, &mut Deadline::never()));
        plant.advance(controller.input());
        if k >= steps * 4 / 5 {
            furthest = furthest.max(plant.furthest_output());
        }
    }
    furthest
}

#[test]
fn wherever_the_loop_with_no_limit_comes_back_so_does_ours() {
    let mut returns = 0;
    for seed in 0..120 {
        let mut plant = Loop::random(seed, seed, if seed % 2 == 0 { 0.0 } else { 0.7 });
        if lasting_output(plant.clone().without_output_limits(), 1200) > 0.99 {
            continue;
        }
        returns += 1;
        if seed % 3 == 0 {
            let priorities = (0..plant.output_max.len()).map(|i| Softness::Soft { priority: i as u8 % 3 });
            plant.design.output_softness = priorities.collect();
        }
        let furthest = lasting_output(plant, 1200);
        assert!(furthest <= 1.0 + 1e-4, "seed {seed}: {furthest}");
    }
    assert!(returns > 100, "{returns}");
}

/// One output, with the limit 1.
struct Plant {
    name: &'static str,
    model: LinearModel,
    /// At rest with y = 1, or as near to rest as it can be.
    state: DVector<f64>,
}

fn plants() -> [Plant; 5] {
    let plant = |name, a, b, c, state| {
        let mut model = LinearModel::continuous(a, b);
        model.c = Some(c);
        Plant { name, model, state }
    };
    let first = dmatrix![1.0; 0.0];
    [
        plant("lag", dmatrix![-2.0, -1.0; 1.0, 0.0], first.clone(), dmatrix![0.0, 1.0], dvector![0.0, 1.0]),
        plant(
            "inverse",
            dmatrix![-2.0, -1.0; 1.0, 0.0],
            first.clone(),
            dmatrix![-1.0, 1.0],
            dvector![0.0, 1.0],
        ),
        plant(
            "integrator",
            dmatrix![0.0, 0.0; 1.0, 0.0],
            first.clone(),
            dmatrix![0.0, 1.0],
            dvector![0.0, 1.0],
        ),
        plant(
            "inverse integrator",
            dmatrix![-1.0, 0.0; 1.0, 0.0],
            first.clone(),
            dmatrix![-0.5, 1.0],
            dvector![0.0, 1.0],
        ),
        plant("unstable", dmatrix![-1.0, 0.5; 1.0, 0.0], first, dmatrix![0.0, 1.0], dvector![0.0, 1.0]),
    ]
}

fn design() -> Design {
    let mut design = Design::new("recovery", 0.1, 80);
    design.tuning.output_weight = Some(dmatrix![1.0]);
    design.tuning.move_weight = Some(dmatrix![0.1]);
    design.tuning.input_min = Some(vec![-5.0]);
    design.tuning.input_max = Some(vec![5.0]);
    design.tuning.output_max = Some(vec![1.0]);
    design
}

#[derive(Clone, Copy, Default)]
struct Run {
    start: f64,
    reference: f64,
    /// The width of the noise on each measured state.
    noise: f64,
    /// The controller is replaced at every step by a new one that has only its saved memory.
    fails_over: bool,
}

impl Run {
    /// The true output at each step.
    fn outputs(self, plant: &Plant, design: &Design) -> Vec<f64> {
        let mut controller = Controller::linear(design.clone(), &plant.model).unwrap();
        let [transition, _] = plant.model.affine_maps(design).unwrap();
        let mut rng = Rng::with_seed(0);
        let mut state = &plant.state * self.start;
        let mut outputs = Vec::new();
        for k in 0..600 {
            let measured = state.map(|x| x + self.noise * (rng.f64() - 0.5));
            assert_eq!(
                step(&mut controller, k, measured.as_slice(), &[self.reference]).source,
                Source::Optimum
            );
            outputs.push((plant.model.c.as_ref().unwrap() * &state)[0]);
            state = transition.columns(0, 2) * &state + transition.column(2) * controller.input()[0];
            if self.fails_over && k < 60 {
                let mut memory = Vec::new();
                controller.save(&mut memory);
                controller = Controller::linear(design.clone(), &plant.model).unwrap();
                controller.restore(k, &memory).unwrap();
            }
        }
        outputs
    }
}

#[test]
fn a_reference_beyond_the_limit_leaves_the_plant_at_the_limit() {
    for plant in plants() {
        for start in [0.0, 1.5] {
            for reference in [1.05, 1.3, 3.0] {
                let outputs = Run { start, reference, ..Run::default() }.outputs(&plant, &design());
                let is_at_limit = |y: &f64| (0.99..=1.0 + 1e-6).contains(y);
                assert!(
                    outputs[400..].iter().all(is_at_limit),
                    "{}, {start}, {reference}: {}",
                    plant.name,
                    outputs[599]
                );
            }
        }
    }
}

#[test]
fn a_huge_number_in_place_of_no_limit_changes_next_to_nothing() {
    let mut wide = design();
    wide.tuning.output_min = Some(vec![-1e9]);
    wide.tuning.input_min = Some(vec![-1e9]);
    wide.tuning.input_max = Some(vec![1e9]);
    for plant in plants() {
        let outputs = Run { start: 1.5, reference: 1.3, ..Run::default() }.outputs(&plant, &wide);
        assert!((0.99..=1.0 + 1e-6).contains(&outputs[599]), "{}: {}", plant.name, outputs[599]);
    }
}

#[test]
fn an_inverse_response_goes_home_whatever_its_zero_its_horizon_and_its_input_limits() {
    for mut plant in plants().into_iter().filter(|plant| plant.name.starts_with("inverse")) {
        for zero in [0.5, 1.0, 2.0, 5.0] {
            plant.model.c = Some(dmatrix![-1.0 / zero, 1.0]);
            for (horizon, input_max) in [10, 30, 80].into_iter().flat_map(|n| [(n, 5.0), (n, 50.0), (n, INF)])
            {
                let mut design = design();
                design.horizon = horizon;
                design.riccati_terminal = true;
                design.tuning.input_min = Some(vec![-input_max]);
                design.tuning.input_max = Some(vec![input_max]);
                for start in [1.05, 1.5] {
                    let outputs = Run { start, ..Run::default() }.outputs(&plant, &design);
                    let case = format!("{}, {zero}, {horizon}, {input_max}, {start}", plant.name);
                    assert!(outputs.iter().all(|&y| y < 7.0), "{case}");
                    assert!(outputs[120..].iter().all(|&y| y <= 1.0), "{case}");
                    assert!(outputs[599].abs() < 1e-6, "{case}");
                }
            }
        }
    }
}

#[test]
fn noise_at_the_limit_leaves_no_lasting_violation() {
    for plant in plants() {
        for reference in [1.0, 1.3] {
            let outputs =
                Run { start: 1.0, reference, noise: 0.02, ..Run::default() }.outputs(&plant, &design());
            let mean = outputs[200..].iter().sum::<f64>() / 400.0;
            let highest = outputs[200..].iter().copied().fold(0.0, f64::max);
            assert!(
                (0.9..=1.002).contains(&mean) && highest < 1.03,
                "{}, {reference}: {mean}, {highest}",
                plant.name
            );
        }
    }
}

#[test]
fn a_soft_limit_that_can_be_held_gives_the_inputs_of_a_hard_one() {
    let mut hard = design();
    hard.output_softness = vec![Softness::Hard];
    for plant in plants().iter().filter(|plant| !plant.name.starts_with("inverse")) {
        for reference in [0.99, 1.3, 1e3] {
            let run = Run { reference, ..Run::default() };
            assert_close(&run.outputs(plant, &design()), &run.outputs(plant, &hard), 1e-6);
        }
    }
}

#[test]
fn a_higher_price_buys_a_smaller_crossing_and_an_infinite_one_is_never_eased() {
    let priced = |plant: &Plant, price: f64| {
        let mut design = design();
        design.tuning.output_price = Some(vec![price]);
        Run { start: 1.5, reference: 0.9, ..Run::default() }.outputs(plant, &design)
    };
    let [lag, ..] = plants();
    let crossed =
        [0.1, 10.0, 1e3].map(|price| priced(&lag, price).iter().map(|y| (y - 1.0).max(0.0)).sum::<f64>());
    assert!(crossed[0] > crossed[1] && crossed[1] > crossed[2], "{crossed:?}");

    let mut firm = design();
    firm.horizon = 10;
    firm.tuning.output_price = Some(vec![INF]);
    let outputs = Run { start: 1.5, ..Run::default() }.outputs(&plants()[1], &firm);
    assert!(outputs[599] > 4.0, "the least crossing drives an inverse response away: {}", outputs[599]);
}

#[test]
fn a_failover_in_the_middle_of_a_crossing_changes_nothing() {
    for plant in plants() {
        let run = Run { start: 1.5, reference: 1.3, ..Run::default() };
        let failing_over = Run { fails_over: true, ..run };
        assert_close(&failing_over.outputs(&plant, &design()), &run.outputs(&plant, &design()), 1e-5);
    }
}

#[test]
fn the_slack_is_how_far_the_plan_is_outside_in_the_limits_own_units() {
    for unit in [1e-3, 1.0, 1e3] {
        let (mut design, mut model) = mass();
        model.c = Some(DMatrix::from_diagonal(&dvector![1.0, unit]));
        design.tuning.output_weight = Some(dmatrix![1.0, 0.0; 0.0, 0.1 / (unit * unit)]);
        design.tuning.output_max = Some(vec![INF, 0.5 * unit]);
        let mut controller = Controller::linear(design, &model).unwrap();
        // Full braking takes 0.1 off the speed in the first period.
        let report = step(&mut controller, 0, &[0.0, 1.5], &[0.0, 0.0]);
        assert_close(&[report.slack / unit], &[0.9], 1e-6);
    }
}
