//! The built-in controllers on their nonlinear plants, without a network.

use fbrs_control::Catalog;
use fbrs_mpc::{Controller, Deadline, Formulation, Sample, Source, Tuning};
use fbrs_plant_models::{BUILT_IN, Demand, asteroid, f16};
use fbrs_solver::{Method, Settings, Solver, Status};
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
    let mut steps = Vec::new();
    for k in 0..scenario.steps {
        let state = scenario.plant.state();
        let demand = scenario.demand(k);
        let input = choose(k, &state, &demand);
        let outputs = scenario.plant.outputs(&input, &demand.disturbance);
        scenario.plant.advance(&input, &demand.disturbance, scenario.period);
        steps.push(Step { state, outputs, input, demand });
    }
    steps
}

/// Every step must be the optimum to the paper's tolerance, and must allocate nothing. After each, `watch` gets
/// its number, the controller and its iterations.
fn closed_loop(name: &str, mut watch: impl FnMut(u64, &mut Controller, u32)) -> Vec<Step> {
    let mut controller = controller(name);
    run(name, |k, state, demand| {
        let mut report = None;
        let allocations = allocation_counter::measure(|| {
            report = Some(controller.step(&sample(k, state, demand), &mut Deadline::never()))
        });
        let report = report.unwrap();
        assert!(report.source == Source::Optimum && report.residual <= 1e-4, "{name}, step {k}: {report:?}");
        assert_eq!(allocations.count_total, 0, "{name}, step {k}");
        let input = controller.input().to_vec();
        watch(k, &mut controller, report.iterations);
        input
    })
}

/// The variables of the last QP, from a solver of its own. Nothing clamps them, as it does the controller's input.
/// In MPC the first input comes first.
fn qp_answer(controller: &Controller) -> Vec<f64> {
    let mut solver = Solver::new(controller.problem(), Settings::default()).unwrap();
    let solution = solver.solve();
    assert_eq!(solution.status, Status::Solved);
    solution.z.clone()
}

fn peak(steps: &[Step], signal: impl Fn(&Step) -> f64) -> f64 {
    steps.iter().map(signal).fold(f64::MIN, f64::max)
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    let close = found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance);
    assert!(found.len() == expected.len() && close, "found {found:?}\nexpected {expected:?}");
}

#[test]
fn the_problems_have_the_papers_sizes() {
    let analyses = BUILT_IN.map(|name| controller(name).analyse());
    let sizes = analyses.map(|analysis| (analysis.variables, analysis.constraints));
    assert_eq!(sizes, [(30, 70), (31, 181), (280, 490), (12, 1010)]);
    assert_eq!(BUILT_IN.map(|name| fbrs_plant_models::built_in(name).unwrap().steps), [3000, 50, 300, 599]);
}

/// Lower is better.
#[derive(Debug)]
struct DieselScore {
    tracking_cost: f64,
    steps_of_smoke: f64,
    steps_of_overspeed: f64,
}

impl DieselScore {
    fn of(steps: &[Step]) -> Self {
        let tracking_cost = |step: &Step| {
            let egr_error = (step.outputs[1] - step.demand.reference[0]) / 0.01;
            let pressure_error = (step.state[0] - step.demand.reference[1]) / 5e3;
            egr_error.powi(2) + pressure_error.powi(2)
        };
        Self {
            tracking_cost: steps.iter().map(tracking_cost).sum(),
            steps_of_smoke: steps.iter().filter(|step| step.outputs[0] < 1.8 * 0.999).count() as f64,
            steps_of_overspeed: steps.iter().filter(|step| step.outputs[2] > 1e5 * 1.001).count() as f64,
        }
    }
}

#[test]
fn diesel_mpc_beats_the_nominal_commands_on_a_drive_that_meets_every_limit() {
    let mut changes = 0;
    let mut most_egr = f64::MIN;
    let mut least_vgt = f64::MAX;
    let steps = closed_loop("diesel", |_, controller, iterations| {
        changes += u32::from(iterations > 1);
        let chosen = qp_answer(controller);
        most_egr = most_egr.max(chosen[0]);
        least_vgt = least_vgt.min(chosen[1]);
    });
    let mpc = DieselScore::of(&steps);
    let nominal = DieselScore::of(&run("diesel", |_, _, demand| demand.input_reference.clone()));
    println!("MPC: {mpc:?}; nominal: {nominal:?}; the active set changed in {changes} steps");
    assert!(mpc.tracking_cost < 0.95 * nominal.tracking_cost);
    assert!(mpc.steps_of_smoke < 0.95 * nominal.steps_of_smoke);
    assert!(mpc.steps_of_overspeed < 0.95 * nominal.steps_of_overspeed);

    assert!(changes > 120, "the active set changed in only {changes} steps");
    assert_close(&[most_egr, least_vgt], &[80.0, 20.0], 1e-6);
    assert_close(&[peak(&steps, |step| step.outputs[2])], &[1e5], 1e3);
    let vgt_with_open_egr = || steps.iter().filter(|step| step.input[0] > 70.0).map(|step| step.input[1]);
    assert!(
        vgt_with_open_egr().any(|vgt| vgt > 60.0) && vgt_with_open_egr().any(|vgt| vgt < 35.0),
        "the sign reversal was not crossed"
    );
}

#[test]
fn the_warm_path_matches_algorithm_1_along_the_small_plants_runs() {
    for name in ["diesel", "spacecraft"] {
        let settings = Settings::default().method(Method::Plain).tolerance(1e-8);
        let mut plain = Solver::new(controller(name).problem(), settings).unwrap();
        closed_loop(name, |k, controller, _| {
            plain.update(controller.problem().as_update()).unwrap();
            let solution = plain.solve();
            assert!(solution.residual <= 1e-8, "{name}, step {k}");
            let input = controller.input();
            assert_close(input, &solution.z[..input.len()], 1e-5);
        });
    }
}

#[test]
fn the_spacecraft_slews_along_its_rate_limit() {
    let steps = closed_loop("spacecraft", |k, controller, _| {
        if k == 0 {
            assert_close(&qp_answer(controller)[..3], &[-1.0, -1.0, 1.0], 1e-9);
        }
    });
    assert_close(&steps[0].input, &[-1.0, -1.0, 1.0], 1e-9);
    let fastest_rate = |step: &Step| step.state[..3].iter().fold(0.0, |most, rate| rate.abs().max(most));
    assert_close(&[peak(&steps, fastest_rate)], &[0.0100006], 1e-7);
    assert_close(&steps[49].state[3..], &[0.0; 3], 0.1f64.to_radians());
}

#[test]
fn a_shared_slack_keeps_its_multiplier_through_the_shift_of_a_stage_wise_plan() {
    let mut iterations = 0;
    closed_loop("spacecraft", |k, controller, used| {
        iterations += used;
        if k == 0 {
            controller.reformulate(Formulation::Riccati).unwrap();
        }
        assert!(controller.analyse().riccati);
    });
    assert!(iterations < 200, "{iterations}");
}

#[test]
fn the_asteroid_run_stays_out_of_the_ellipsoid_and_arrives() {
    let steps = closed_loop("asteroid", |k, controller, _| {
        if k == 0 {
            assert_close(&qp_answer(controller)[..3], &[-1.0, 1.0, -1.0], 1e-6);
        }
    });
    assert_close(&steps[0].input, &[-1.0, 1.0, -1.0], 1e-6);
    for step in &steps {
        let level: f64 = step.state.iter().zip(asteroid::KEEP_OUT).map(|(r, axis)| (r / axis).powi(2)).sum();
        assert!(level > 1.0, "{:?}", step.state);
    }
    assert_close(&[peak(&steps, |step| -step.outputs[0])], &[0.0017], 1e-4);
    assert_close(&steps[299].state[..3], &asteroid::TARGET[..3], 0.003);
    let delta_v: f64 =
        steps.iter().map(|step| DVector::from_column_slice(&step.input).norm() * 0.02 * 30.0).sum();
    assert_close(&[delta_v], &[136.0], 0.6);
}

fn peak_angle_of_attack(steps: &[Step]) -> f64 {
    peak(steps, |step| step.state[2].abs())
}

/// In the order of `f16::LIMITS`.
fn f16_peaks(steps: &[Step]) -> [f64; 5] {
    [
        peak(steps, |step| step.state[3].abs()),
        peak(steps, |step| step.state[4].abs()),
        peak(steps, |step| step.outputs[1].abs()),
        peak(steps, |step| step.outputs[2].abs()),
        peak_angle_of_attack(steps),
    ]
}

#[test]
fn the_f16_departs_without_the_governor_and_keeps_its_limits_with_it() {
    assert!(peak_angle_of_attack(&run("f16", |_, _, demand| demand.reference.clone())) > 30.0);
    let steps = closed_loop("f16", |_, _, _| {});
    assert_close(&steps[0].input, &[0.681983, 0.352109], 2e-6);
    assert_close(&f16_peaks(&steps), &[14.78, 20.0, 42.0, 56.0, 3.931], 0.01);
    assert!(f16_peaks(&steps).iter().zip(f16::LIMITS).all(|(peak, limit)| *peak <= limit * 1.001));
    assert_close(&steps[299].input, &[9.0, 6.5], 1e-6);
}

#[test]
fn the_governor_takes_a_new_limit_while_running_and_still_arrives() {
    let mut tighter = Tuning::default();
    tighter.output_max = Some(vec![f64::INFINITY, f64::INFINITY, 25.0, 20.0, 42.0, 56.0, 3.0]);
    let steps = closed_loop("f16", |k, controller, _| {
        if k == 0 {
            controller.retune(&tighter).unwrap();
        }
    });
    assert_close(&[peak(&steps, |step| step.state[2])], &[3.0], 0.1);
    assert_close(&steps[299].input, &[9.0, 6.5], 1e-6);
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
        let report = governor.step(&Sample::new(k, state).reference(&[9.0, 6.5]), &mut Deadline::never());
        assert_eq!(report.source, Source::Optimum, "step {k}");
        governor.input().to_vec()
    });
    assert_close(&steps[199].input, &[9.0, 6.5], 1e-6);
    // At rest the pitch keeps 2.5 % of its limit clear, and the flight path is free to stay as it was.
    assert_close(&steps[598].input, &[4.875, 6.5], 1e-4);
    assert!(peak_angle_of_attack(&steps) < 4.1, "{:?}", f16_peaks(&steps));
}

#[test]
fn the_spacecraft_takes_new_weights_and_move_limits_while_running() {
    const RETUNED_AFTER: u64 = 8;
    let mut gentler = Tuning::default();
    gentler.move_min = Some(vec![-0.1; 3]);
    gentler.move_max = Some(vec![0.1; 3]);
    gentler.input_weight = Some(DMatrix::identity(3, 3));
    let mut last_input = vec![0.0; 3];
    let mut largest_before = 0f64;
    let mut largest_after = 0f64;
    closed_loop("spacecraft", |k, controller, _| {
        // The condensed QP has the first input, the shared slack, and then the other inputs.
        let z = qp_answer(controller);
        assert_eq!(z.len(), 31);
        assert_close(controller.input(), &z[..3], 1e-6);
        let inputs = [&last_input, &z[..3], &z[4..]].concat();
        let largest = if k <= RETUNED_AFTER { &mut largest_before } else { &mut largest_after };
        for (input, next) in inputs.iter().zip(&inputs[3..]) {
            *largest = largest.max((next - input).abs());
        }
        last_input = controller.input().to_vec();
        if k == RETUNED_AFTER {
            controller.retune(&gentler).unwrap();
            assert_eq!(controller.design().tuning.input_weight, gentler.input_weight);
        }
    });
    assert!(largest_before > 0.3, "{largest_before}");
    assert_close(&[largest_after], &[0.1], 1e-6);
}

#[test]
fn a_wild_sample_leaves_no_trace_in_the_next() {
    for name in BUILT_IN {
        let scenario = fbrs_plant_models::built_in(name).unwrap();
        let state = scenario.plant.state();
        let demand = scenario.demand(0);
        let next = sample(9, &state, &demand).applied(&scenario.initial_input);
        let mut fresh = controller(name);
        assert_eq!(fresh.step(&next, &mut Deadline::never()).source, Source::Optimum);
        for wild in [f64::NAN, f64::INFINITY, 1e17, -1e6, 0.0] {
            println!("{name} after {wild}");
            let mut used = controller(name);
            let held = used.input().to_vec();
            let report = used.step(&sample(8, &vec![wild; state.len()], &demand), &mut Deadline::never());
            assert!(wild.is_finite() || report.error.is_some());
            if report.source == Source::Hold {
                assert_eq!(used.input(), held);
            } else if name != "f16" {
                // The governor's variables are not its commands, and those have no limits.
                assert_close(used.input(), &qp_answer(&used)[..held.len()], 1e-5);
            }
            assert_eq!(used.step(&next, &mut Deadline::never()).source, Source::Optimum);
            assert_close(used.input(), fresh.input(), 1e-5);
        }
    }
}

#[test]
fn the_diesels_slack_is_in_the_units_of_the_limit_that_is_crossed() {
    let mut controller = controller("diesel");
    let mut slacks = Vec::new();
    run("diesel", |k, state, demand| {
        slacks.push(controller.step(&sample(k, state, demand), &mut Deadline::never()).slack);
        controller.input().to_vec()
    });
    // The air-fuel ratio shares its slack with the turbo's speed, whose units are ten thousand times smaller.
    assert_close(&[slacks[67]], &[0.265], 0.02);
}
