//! Stages of several periods, against least squares on a simulation that goes period by period.

mod support;

use fbrs_mpc::{
    Controller, Deadline, Design, Dual, Dynamics, Error, ErrorKind, Estimator, Formulation, Laguerre,
    LinearModel, ModelUpdate, Sample, Signal, Slack, Softness, Source, Tuning,
};
use nalgebra::{DMatrix, DVector, Vector2, dmatrix};
use support::{INF, assert_close, mass, plan, scalar, step, without_allocating};

const PERIOD: f64 = 0.05;
const LENGTHS: [usize; 5] = [1, 2, 7, 12, 37];
const OUTPUT_WEIGHT: f64 = 3.0;
const INPUT_WEIGHT: f64 = 0.2;
const MOVE_WEIGHT: f64 = 0.05;
const FORMULATIONS: [Formulation; 2] = [Formulation::Condensed, Formulation::Riccati];

type State = Vector2<f64>;

/// For a plant with two states, one input, and the first state as its output.
fn design(formulation: Formulation) -> Design {
    let mut design = Design::new("uneven", PERIOD, LENGTHS.len());
    design.stage_lengths = LENGTHS.to_vec();
    design.tuning.output_weight = Some(dmatrix![OUTPUT_WEIGHT]);
    design.tuning.input_weight = Some(dmatrix![INPUT_WEIGHT]);
    design.tuning.move_weight = Some(dmatrix![MOVE_WEIGHT]);
    design.formulation = formulation;
    design
}

fn with_first_state_as_output(mut model: LinearModel) -> LinearModel {
    model.c = Some(dmatrix![1.0, 0.0]);
    model
}

fn oscillator() -> LinearModel {
    with_first_state_as_output(LinearModel::discrete(dmatrix![0.97, 0.1; -0.08, 0.92], dmatrix![0.01; 0.1]))
}

fn oscillator_period(x: State, u: f64) -> State {
    State::new(0.97 * x[0] + 0.1 * x[1] + 0.01 * u, -0.08 * x[0] + 0.92 * x[1] + 0.1 * u)
}

/// dx/dt = Ax + Bu for a damped spring, with A row by row.
const SPRING_A: [f64; 4] = [0.0, 1.0, -2.0, -1.5];
const SPRING_B: [f64; 2] = [0.0, 2.0];

fn spring() -> LinearModel {
    let a = DMatrix::from_row_slice(2, 2, &SPRING_A);
    with_first_state_as_output(LinearModel::continuous(a, DMatrix::from_row_slice(2, 1, &SPRING_B)))
}

/// The same spring, for a nonlinear controller.
struct Spring;

impl Dynamics for Spring {
    fn rates(&self, x: &[Dual], u: &[Dual], _: &[Dual], _: f64, rates: &mut [Dual]) {
        rates[0] = x[1];
        rates[1] = u[0] * 2.0 - x[0] * 2.0 - x[1] * 1.5;
    }
    fn outputs(&self, x: &[Dual], _: &[Dual], _: f64, outputs: &mut [Dual]) {
        outputs[0] = x[0];
    }
}

/// By the midpoint rule, in steps fine enough for nine digits.
fn spring_period(mut x: State, u: f64) -> State {
    let rates = |x: State| State::new(x[1], 2.0 * u - 2.0 * x[0] - 1.5 * x[1]);
    let h = PERIOD / 2000.0;
    for _ in 0..2000 {
        x += rates(x + rates(x) * (h / 2.0)) * h;
    }
    x
}

fn stage_start(k: usize) -> usize {
    LENGTHS[..k].iter().sum()
}

/// The problem of `design` with no limits, as a sum of squares.
struct LeastSquares<'a> {
    start: State,
    last_input: f64,
    /// The block of each stage.
    blocks: [usize; 5],
    /// The state after one period of this stage.
    advance: &'a dyn Fn(usize, State, f64) -> State,
    /// By periods from the start.
    reference: &'a dyn Fn(usize) -> f64,
}

impl<'a> LeastSquares<'a> {
    fn new(advance: &'a dyn Fn(usize, State, f64) -> State) -> Self {
        Self {
            start: State::new(0.3, -0.5),
            last_input: 0.0,
            blocks: [0, 1, 2, 3, 4],
            advance,
            reference: &|_| 1.0,
        }
    }

    fn residuals(&self, inputs: &DVector<f64>) -> DVector<f64> {
        let mut residuals = Vec::new();
        let mut x = self.start;
        let mut last = self.last_input;
        for (k, periods) in LENGTHS.into_iter().enumerate() {
            let u = inputs[self.blocks[k]];
            for _ in 0..periods {
                x = (self.advance)(k, x, u);
            }
            let seconds = periods as f64 * PERIOD;
            residuals.push((seconds * OUTPUT_WEIGHT).sqrt() * (x[0] - (self.reference)(stage_start(k + 1))));
            residuals.push((seconds * INPUT_WEIGHT).sqrt() * u);
            residuals.push(MOVE_WEIGHT.sqrt() * (u - last));
            last = u;
        }
        DVector::from_vec(residuals)
    }

    /// The best input for each period.
    fn solve(&self) -> Vec<f64> {
        let n = self.blocks[4] + 1;
        let at_zero = self.residuals(&DVector::zeros(n));
        let slope = |j| self.residuals(&DVector::from_fn(n, |i, _| f64::from(i == j))) - &at_zero;
        let jacobian = DMatrix::from_columns(&(0..n).map(slope).collect::<Vec<_>>());
        let best = jacobian.svd(true, true).solve(&-at_zero, 0.0).unwrap();
        LENGTHS.into_iter().zip(self.blocks).flat_map(|(periods, block)| vec![best[block]; periods]).collect()
    }
}

/// Takes a step, and returns the input for each period of the horizon.
fn solve(controller: &mut Controller, sample: &Sample<'_>) -> Vec<f64> {
    let report = without_allocating(|| controller.step(sample, &mut Deadline::never()));
    assert_eq!(report.source, Source::Optimum, "{report:?}");
    [controller.input(), &plan(controller, stage_start(5) - 1)].concat()
}

/// The start and the reference of `LeastSquares::new`.
fn sample(step: u64) -> Sample<'static> {
    Sample::new(step, &[0.3, -0.5]).reference(&[1.0]).applied(&[0.0])
}

fn refusal(design: Design, model: &LinearModel) -> Error {
    Controller::linear(design, model).err().unwrap()
}

#[test]
fn discrete_and_continuous_models_give_the_least_squares_plan() {
    let discrete = LeastSquares::new(&|_, x, u| oscillator_period(x, u)).solve();
    let continuous = LeastSquares::new(&|_, x, u| spring_period(x, u)).solve();
    for formulation in FORMULATIONS {
        let mut controller = Controller::linear(design(formulation), &oscillator()).unwrap();
        assert_close(&solve(&mut controller, &sample(0)), &discrete, 1e-6);
        let mut controller = Controller::linear(design(formulation), &spring()).unwrap();
        assert_close(&solve(&mut controller, &sample(0)), &continuous, 1e-6);
    }
}

#[test]
fn delay_blocks_and_preview_count_in_periods() {
    const DELAY: usize = 3;
    let references: Vec<f64> = (0..70).map(|period| (0.1 * period as f64).cos()).collect();
    let disturbances: Vec<f64> = (0..70).map(|period| (0.3 * period as f64).sin()).collect();
    let disturbed =
        |x, u, period: usize| oscillator_period(x, u) + State::new(0.02, -0.05) * disturbances[period];
    let advance = |k, x, u| disturbed(x, u, DELAY + stage_start(k));
    let reference = |period| references[DELAY + period];
    let mut problem = LeastSquares {
        last_input: 0.4,
        blocks: [0, 0, 1, 2, 2],
        reference: &reference,
        ..LeastSquares::new(&advance)
    };
    for period in 0..DELAY {
        problem.start = disturbed(problem.start, 0.4, period);
    }

    let mut model = oscillator();
    model.e = Some(dmatrix![0.02; -0.05]);
    for formulation in FORMULATIONS {
        let mut design = design(formulation);
        design.delay = DELAY;
        design.blocks = vec![2, 1, 2];
        let mut controller = Controller::linear(design, &model).unwrap();
        let sample = sample(0).applied(&[0.4]).reference(&references).disturbance(&disturbances);
        assert_close(&solve(&mut controller, &sample), &problem.solve(), 1e-6);
    }
}

#[test]
fn new_models_are_given_per_period_and_allocate_nothing() {
    let poles = [0.9, 0.5, 1.01, 0.95, 0.8];
    let a: Vec<f64> = poles.iter().flat_map(|&pole| [pole, 0.1, 0.0, 0.7]).collect();
    let offsets = [0.01, 0.0, -0.02, 0.1, 0.0, 0.0, 0.03, -0.1, 0.02, 0.05];
    let advance = |k: usize, x: State, u: f64| {
        State::new(poles[k] * x[0] + 0.1 * x[1] + offsets[2 * k], 0.7 * x[1] + 0.2 * u + offsets[2 * k + 1])
    };
    let for_each_stage = ModelUpdate::new(&a, &[0.0, 0.2], &offsets);
    let for_all = ModelUpdate::new(&SPRING_A, &SPRING_B, &[]).continuous(true);
    let cases = [
        (for_each_stage, LeastSquares::new(&advance).solve()),
        (for_all, LeastSquares::new(&|_, x, u| spring_period(x, u)).solve()),
    ];
    for formulation in [Formulation::Condensed, Formulation::Riccati, Formulation::Auto] {
        let mut controller = Controller::linear(design(formulation), &oscillator()).unwrap();
        // The first one may change the formulation.
        controller.set_model(&for_all).unwrap();
        for (k, (update, expected)) in (0..4).zip(cases.iter().cycle()) {
            without_allocating(|| controller.set_model(update)).unwrap();
            assert_close(&solve(&mut controller, &sample(k)), expected, 1e-6);
        }
    }
}

#[test]
fn a_stage_of_ten_thousand_periods_matches_the_geometric_series() {
    let (mut design, model) = scalar(0.9999, dmatrix![0.0002]);
    design.horizon = 1;
    design.stage_lengths = vec![10_000];
    let mut controller = Controller::linear(design, &model).unwrap();
    assert_eq!(step(&mut controller, 0, &[3.0], &[0.0]).source, Source::Optimum);
    // The cost is (3a + bu)² + u².
    let a = 0.9999f64.powi(10_000);
    let b = 2.0 * (1.0 - a);
    assert_close(controller.input(), &[-3.0 * a * b / (1.0 + b * b)], 1e-9);
}

#[test]
fn a_mass_that_looks_a_thousand_seconds_ahead_arrives_within_its_speed_limit() {
    let (mut design, model) = mass();
    design.horizon = 8;
    design.stage_lengths = vec![1, 1, 2, 5, 10, 100, 1000, 10_000];
    design.tuning.output_max = Some(vec![INF, 0.5]);
    let mut controller = Controller::linear(design, &model).unwrap();
    let mut x = DVector::zeros(2);
    let mut top_speed = 0f64;
    for k in 0..200 {
        assert_eq!(step(&mut controller, k, x.as_slice(), &[2.0, 0.0]).source, Source::Optimum, "step {k}");
        x = &model.a * x + &model.b * controller.input()[0];
        top_speed = top_speed.max(x[1]);
    }
    assert_close(&[x[0], x[1], top_speed], &[2.0, 0.0, 0.5], 1e-4);
}

/// The last output of a spring whose gain is wrong and which a constant force pushes.
fn settle(mut controller: Controller) -> f64 {
    let mut x = State::zeros();
    for k in 0..1000 {
        let report = without_allocating(|| step(&mut controller, k, &[x[0]], &[1.0]));
        assert_eq!(report.source, Source::Optimum, "step {k}");
        x = spring_period(x, 1.2 * controller.input()[0] + 0.5);
    }
    x[0]
}

#[test]
fn tracking_is_offset_free_under_model_error_with_long_stages() {
    for formulation in FORMULATIONS {
        let mut design = design(formulation);
        design.stage_lengths = vec![3, 5, 20, 100, 1001];
        design.estimator = Some(Estimator::default());
        let linear = Controller::linear(design.clone(), &spring()).unwrap();
        design.signals.states = vec![Signal::new("position", "m"), Signal::new("speed", "m/s")];
        design.signals.inputs = vec![Signal::new("force", "N")];
        design.signals.outputs = vec![Signal::new("position", "m")];
        let nonlinear = Controller::nonlinear(design, Spring).unwrap();
        assert_close(&[settle(linear), settle(nonlinear)], &[1.0, 1.0], 1e-6);
    }
}

#[test]
fn an_estimated_disturbance_goes_through_each_stages_own_model() {
    let poles = [0.9, 0.5, 1.01, 0.95, 0.8];
    let a: Vec<f64> = poles.iter().flat_map(|&pole| [pole, 0.1, -0.05, 0.7]).collect();
    for formulation in FORMULATIONS {
        let mut design = design(formulation);
        design.estimator = Some(Estimator::default());
        design.targets = Some(false);
        let mut controller = Controller::linear(design, &oscillator()).unwrap();
        controller.set_model(&ModelUpdate::new(&a, &[0.0, 0.2], &[])).unwrap();
        let found = solve(&mut controller, &Sample::new(0, &[2.0]).reference(&[1.0]));

        let mut memory = Vec::new();
        controller.save(&mut memory);
        let [_input, position, speed, disturbance] = memory[..] else { panic!("{memory:?}") };
        assert!(disturbance.abs() > 0.1, "{memory:?}");
        // The disturbance enters where the input of the first model did.
        let w = oscillator_period(State::zeros(), disturbance);
        let advance = |k: usize, x: State, u: f64| {
            State::new(poles[k] * x[0] + 0.1 * x[1], 0.7 * x[1] - 0.05 * x[0] + 0.2 * u) + w
        };
        let problem = LeastSquares { start: State::new(position, speed), ..LeastSquares::new(&advance) };
        assert_close(&found, &problem.solve(), 1e-6);
    }
}

#[test]
fn growth_is_judged_over_all_periods() {
    let (mut design, _) = scalar(1.0, dmatrix![1.0]);
    design.horizon = 4;
    design.stage_lengths = vec![1, 50, 100, 100];
    let controller = |a: f64| {
        Controller::linear(design.clone(), &LinearModel::discrete(dmatrix![a], dmatrix![1.0])).unwrap()
    };
    // Over 251 periods these grow 144 and 1667 times.
    assert!(!controller(1.02).analyse().riccati);
    assert!(controller(1.03).analyse().riccati);

    let mut new_layout = Tuning::default();
    new_layout.move_weight = Some(dmatrix![1.0]);
    for unstable in [&[1.03][..], &[0.9, 1.0, 1.1, 0.5]] {
        let mut controller = controller(0.9);
        controller.set_model(&ModelUpdate::new(&[1.02], &[1.0], &[])).unwrap();
        assert!(!controller.analyse().riccati);
        controller.set_model(&ModelUpdate::new(unstable, &[1.0], &[])).unwrap();
        assert!(controller.analyse().riccati, "{unstable:?}");
        controller.retune(&new_layout).unwrap();
        assert!(controller.analyse().riccati, "{unstable:?}");
    }
}

#[test]
fn a_model_that_overflows_within_a_stage_is_refused_and_changes_nothing() {
    let message =
        "mpc.stage_lengths: entry 4 is 37, and the model grows beyond all bounds in that many periods";
    let mut wild = oscillator();
    wild.a = dmatrix![4.0, 0.0; 0.0, 0.5];
    let error = refusal(design(Formulation::Auto), &wild);
    assert_eq!(error.kind, ErrorKind::Value);
    assert_eq!(error.to_string(), message);
    // A simulated plant needs only one period.
    assert!(wild.affine_maps(&design(Formulation::Auto)).is_ok());

    let mut controller = Controller::linear(design(Formulation::Auto), &oscillator()).unwrap();
    let update = |a| ModelUpdate::new(a, &[0.0, 1.0], &[]);
    assert_eq!(controller.set_model(&update(&[4.0, 0.0, 0.0, 0.5])).unwrap_err().to_string(), message);
    assert_eq!(controller.set_model(&update(&[1e17; 4])).unwrap_err().field, "mpc.stage_lengths");
    let expected = LeastSquares::new(&|_, x, u| oscillator_period(x, u)).solve();
    assert_close(&solve(&mut controller, &sample(0)), &expected, 1e-6);
    // The infinities of the refused model leave no trace in the next one.
    controller.set_model(&ModelUpdate::new(&[0.97, 0.1, -0.08, 0.92], &[0.01, 0.1], &[])).unwrap();
    assert_close(&solve(&mut controller, &sample(1)), &expected, 1e-6);
}

#[test]
fn refusals_name_the_keys_of_a_controller_file() {
    let refused_field = |change: fn(&mut Design)| {
        let mut design = design(Formulation::Auto);
        change(&mut design);
        refusal(design, &oscillator()).field
    };
    assert_eq!(refused_field(|design| design.stage_lengths.truncate(4)), "mpc.stage_lengths");
    assert_eq!(refused_field(|design| design.stage_lengths[2] = 0), "mpc.stage_lengths");
    assert_eq!(refused_field(|design| design.stage_lengths[2] = 10_001), "mpc.stage_lengths");
    assert_eq!(refused_field(|design| design.riccati_terminal = true), "mpc.terminal_weight");
    assert_eq!(refused_field(|design| design.slacks.push(Slack::shared(1.0, 0.0))), "limits.slacks");
    assert_eq!(refused_field(|design| design.slacks = vec![Slack::shared(1.0, 1.0); 201]), "limits.slacks");
    assert_eq!(
        refused_field(|design| design.output_softness.push(Softness::Priced { slack: 0, scale: 1.0 })),
        "limits.slacks"
    );

    let mut design = design(Formulation::Auto);
    design.tuning.input_weight = None;
    design.tuning.move_weight = None;
    let governor =
        Controller::governor(design, &oscillator(), &dmatrix![0.0], Laguerre { terms: 2, pole: 0.5 });
    assert_eq!(
        governor.err().unwrap().to_string(),
        "mpc.stage_lengths: a governor needs stages of one period"
    );
}
