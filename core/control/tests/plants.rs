//! The built-in controllers on their nonlinear plants, without a network.

use fbrs_control::Catalog;
use fbrs_mpc::{Controller, Deadline, Sample, Source, Tuning};
use fbrs_plant_models::{BUILT_IN, Demand, asteroid, f16};
use fbrs_solver::{Method, Settings, Solver};
use nalgebra::{DMatrix, DVector};

struct Step {
    state: Vec<f64>,
    outputs: Vec<f64>,
    input: Vec<f64>,
    demand: Demand,
}

fn controller(name: &str) -> Controller {
    Catalog::built_in().controller(name).unwrap().unwrap()
}

fn sample<'a>(step: u64, state: &'a [f64], demand: &'a Demand) -> Sample<'a> {
    Sample::new(step, state)
        .reference(&demand.reference)
        .input_reference(&demand.input_reference)
        .disturbance(&demand.disturbance)
}

fn run(name: &str, mut choose: impl FnMut(u64, &[f64], &Demand) -> Vec<f64>) -> Vec<Step> {
    let mut scenario = fbrs_plant_models::built_in(name).unwrap();
    let steps = 0..scenario.steps;
    let step = |k| {
        let (state, demand) = (scenario.plant.state(), scenario.demand(k));
        let input = choose(k, &state, &demand);
        let outputs = scenario.plant.outputs(&input, &demand.disturbance);
        scenario.plant.advance(&input, &demand.disturbance, scenario.period);
        Step { state, outputs, input, demand }
    };
    steps.map(step).collect()
}

/// Every step must be the optimum to the paper's tolerance, and must allocate nothing.
fn closed_loop(name: &str, mut watch: impl FnMut(u64, &mut Controller, u32)) -> Vec<Step> {
    let mut controller = controller(name);
    run(name, |k, state, demand| {
        let mut report = None;
        let allocations = allocation_counter::measure(|| {
            report = Some(controller.step(&sample(k, state, demand), &mut Deadline::never()))
        });
        let (report, input) = (report.unwrap(), controller.input().to_vec());
        assert!(report.source == Source::Optimum && report.residual <= 1e-4, "{name}, step {k}: {report:?}");
        assert_eq!(allocations.count_total, 0, "{name}, step {k}");
        watch(k, &mut controller, report.iterations);
        input
    })
}

fn peak(steps: &[Step], signal: impl Fn(&Step) -> f64) -> f64 {
    steps.iter().map(signal).fold(f64::MIN, f64::max)
}

fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance), "{found:?}");
}

#[test]
fn the_problems_have_the_papers_sizes() {
    let sizes = BUILT_IN
        .map(|name| controller(name).analyse())
        .map(|analysis| (analysis.variables, analysis.constraints));
    assert_eq!(sizes, [(30, 70), (31, 181), (280, 490), (12, 1010)]);
    assert_eq!(BUILT_IN.map(|name| fbrs_plant_models::built_in(name).unwrap().steps), [3000, 50, 300, 599]);
}

#[test]
fn diesel_mpc_beats_the_nominal_commands_on_a_drive_that_meets_every_limit() {
    let mut changes = 0;
    let mpc = closed_loop("diesel", |_, _, iterations| changes += u32::from(iterations > 1));
    let nominal = run("diesel", |_, _, demand| demand.input_reference.clone());
    let squared =
        |steps: &[Step], error: fn(&Step) -> f64| steps.iter().map(|step| error(step).powi(2)).sum::<f64>();
    let count =
        |steps: &[Step], past: fn(&Step) -> bool| steps.iter().filter(|step| past(step)).count() as f64;
    let scores = [&mpc, &nominal].map(|steps| {
        let errors = [
            squared(steps, |s| s.outputs[1] - s.demand.reference[0]),
            squared(steps, |s| s.state[0] - s.demand.reference[1]),
        ];
        let tracking = errors[0] / 0.01f64.powi(2) + errors[1] / 5e3f64.powi(2);
        [tracking, count(steps, |s| s.outputs[0] < 1.8 * 0.999), count(steps, |s| s.outputs[2] > 1e5 * 1.001)]
    });
    println!(
        "tracking cost, steps of smoke, steps of overspeed: {scores:?}; the active set changed in {changes} steps"
    );
    assert!(scores[0].iter().zip(scores[1]).all(|(mpc, nominal)| *mpc < 0.95 * nominal), "{scores:?}");

    assert!(changes > 120, "the active set changed in only {changes} steps");
    assert_close(
        &[peak(&mpc, |s| s.input[0]), peak(&mpc, |s| -s.input[1]), peak(&mpc, |s| s.outputs[2] / 1e5)],
        &[80.0, -20.0, 1.0],
        1e-2,
    );
    let with_open_egr = || mpc.iter().filter(|step| step.input[0] > 70.0).map(|step| step.input[1]);
    assert!(
        with_open_egr().any(|vgt| vgt > 60.0) && with_open_egr().any(|vgt| vgt < 35.0),
        "the sign reversal was not crossed"
    );
}

#[test]
fn the_warm_path_matches_algorithm_1_along_the_small_plants_runs() {
    for name in ["diesel", "spacecraft"] {
        let mut plain = Solver::new(
            controller(name).problem(),
            Settings::default().method(Method::Plain).tolerance(1e-8),
        )
        .unwrap();
        closed_loop(name, |k, controller, _| {
            plain.update(controller.problem().as_update()).unwrap();
            let solution = plain.solve();
            assert!(solution.residual <= 1e-8, "{name}, step {k}");
            assert_close(controller.input(), &solution.z, 1e-5);
        });
    }
}

#[test]
fn the_spacecraft_slews_along_its_rate_limit() {
    let steps = closed_loop("spacecraft", |_, _, _| {});
    assert_close(&steps[0].input, &[-1.0, -1.0, 1.0], 1e-9);
    assert_close(
        &[peak(&steps, |s| s.state[..3].iter().fold(0.0, |most, rate| rate.abs().max(most)))],
        &[0.0100006],
        1e-7,
    );
    assert_close(&steps[49].state[3..], &[0.0; 3], 0.1f64.to_radians());
}

#[test]
fn a_shared_slack_keeps_its_multiplier_through_the_shift_of_a_stage_wise_plan() {
    let mut iterations = 0;
    closed_loop("spacecraft", |k, controller, used| {
        iterations += used;
        (k == 0).then(|| controller.reformulate(fbrs_mpc::Formulation::Riccati).unwrap());
    });
    assert!(iterations < 200, "{iterations}");
}

#[test]
fn the_asteroid_run_stays_out_of_the_ellipsoid_and_arrives() {
    let steps = closed_loop("asteroid", |_, _, _| {});
    assert_close(&steps[0].input, &[-1.0, 1.0, -1.0], 1e-6);
    assert!(steps.iter().all(|step| {
        step.state.iter().zip(asteroid::KEEP_OUT).map(|(r, axis)| (r / axis).powi(2)).sum::<f64>() > 1.0
    }));
    assert_close(&[peak(&steps, |s| -s.outputs[0])], &[0.0017], 1e-4);
    assert_close(&steps[299].state[..3], &asteroid::TARGET, 0.003);
    let delta_v: f64 =
        steps.iter().map(|step| DVector::from_column_slice(&step.input).norm() * 0.02 * 30.0).sum();
    assert_close(&[delta_v], &[136.0], 0.6);
}

fn f16_peaks(steps: &[Step]) -> [f64; 5] {
    [0, 1, 2, 3, 4]
        .map(|i| peak(steps, |s| [s.state[3], s.state[4], s.outputs[1], s.outputs[2], s.state[2]][i].abs()))
}

#[test]
fn the_f16_departs_without_the_governor_and_keeps_its_limits_with_it() {
    assert!(f16_peaks(&run("f16", |_, _, demand| demand.reference.clone()))[4] > 30.0);
    let steps = closed_loop("f16", |_, _, _| {});
    assert_close(&steps[0].input, &[0.681983, 0.352109], 2e-6);
    assert_close(&f16_peaks(&steps), &[14.78, 20.0, 42.0, 56.0, 3.931], 0.01);
    assert!(f16_peaks(&steps).iter().zip(f16::LIMITS).all(|(peak, limit)| *peak <= limit * 1.001));
    assert_close(&steps[299].input, &[9.0, 6.5], 1e-6);
}

#[test]
fn built_in_controllers_take_new_weights_and_limits_while_running() {
    let mut tighter = Tuning::default();
    tighter.output_max = Some(vec![f64::INFINITY, f64::INFINITY, 25.0, 20.0, 42.0, 56.0, 3.0]);
    let steps = closed_loop("f16", |k, controller, _| {
        if k == 0 {
            controller.retune(&tighter).unwrap();
        }
    });
    assert!(peak(&steps, |s| s.state[2]) < 3.1);

    let mut gentler = Tuning::default();
    (gentler.move_min, gentler.move_max, gentler.input_weight) =
        (Some(vec![-0.1; 3]), Some(vec![0.1; 3]), Some(DMatrix::identity(3, 3)));
    let steps = closed_loop("spacecraft", |k, controller, _| {
        if k == 8 {
            controller.retune(&gentler).unwrap();
        }
    });
    let largest_move = |steps: &[Step]| {
        steps
            .windows(2)
            .flat_map(|pair| (0..3).map(|i| (pair[1].input[i] - pair[0].input[i]).abs()))
            .fold(0.0, f64::max)
    };
    assert!(largest_move(&steps[..9]) > 0.3 && largest_move(&steps[8..]) <= 0.1 + 1e-12);
}

#[test]
fn a_wild_sample_leaves_no_trace_in_the_next() {
    for name in BUILT_IN {
        let scenario = fbrs_plant_models::built_in(name).unwrap();
        let (state, demand, applied) = (scenario.plant.state(), scenario.demand(0), &scenario.initial_input);
        let mut fresh = controller(name);
        fresh.step(&sample(9, &state, &demand).applied(applied), &mut Deadline::never());
        for wild in [f64::NAN, f64::INFINITY, 1e17, -1e6, 0.0] {
            let mut used = controller(name);
            used.step(&sample(8, &vec![wild; state.len()], &demand), &mut Deadline::never());
            let limits = &used.design().tuning;
            assert!((0..applied.len()).all(|i| {
                (limits.input_min.as_ref().unwrap()[i]..=limits.input_max.as_ref().unwrap()[i])
                    .contains(&used.input()[i])
            }));
            let report = used.step(&sample(9, &state, &demand).applied(applied), &mut Deadline::never());
            assert_eq!(report.source, Source::Optimum, "{name} after {wild}");
            assert_close(used.input(), fresh.input(), 1e-5);
        }
    }
}

#[test]
fn the_governor_leads_back_inside_a_limit_that_is_tightened_past_the_state() {
    let mut tighter = Tuning::default();
    tighter.output_max = Some(vec![5.0, f64::INFINITY, 25.0, 20.0, 42.0, 56.0, 4.0]);
    let mut governor = controller("f16");
    let steps = run("f16", |k, state, _| {
        if k == 200 {
            governor.retune(&tighter).unwrap();
        }
        governor.step(&Sample::new(k, state).reference(&[9.0, 6.5]), &mut Deadline::never());
        governor.input().to_vec()
    });
    assert!(steps[199].input[0] > 8.9 && steps[598].input[0] <= 5.0);
    assert!(f16_peaks(&steps)[4] < 4.1, "{:?}", f16_peaks(&steps));
}
