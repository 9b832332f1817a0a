//! A file, a message and Rust's own types describe the same controller.

use fbrs_control::message::keys::{self, Table, Value};
use fbrs_control::{Catalog, Deadline, Rejection, RejectionKind, Session};
use fbrs_messages::v1::{self, open::Controller};
use fbrs_mpc::{Design, LinearModel, Method, Row, Slack, Softness};
use nalgebra::dmatrix;

const INF: f64 = f64::INFINITY;

fn open(controller: Controller) -> Result<Session, Rejection> {
    let mut open = v1::Open { controller: Some(controller), ..Default::default() };
    Session::open(&Catalog::default(), &mut open, |_| Ok(())).map(|(session, _)| session)
}

fn design(controller: Controller) -> Design {
    open(controller).unwrap().controller().design().clone()
}

fn matrix(rows: u32, values: &[f64]) -> Option<v1::Matrix> {
    Some(v1::Matrix { rows, cols: values.len() as u32 / rows, values: values.to_vec() })
}

fn signal(name: &str, unit: &str) -> v1::Signal {
    v1::Signal { name: name.into(), unit: unit.into() }
}

/// x⁺ = x + u over one step, with unit weights.
fn scalar() -> v1::Definition {
    let one = matrix(1, &[1.0]);
    v1::Definition {
        period_seconds: 1.0,
        horizon: 1,
        model: Some(v1::Model { a: one.clone(), b: one.clone(), ..Default::default() }),
        tuning: Some(v1::Tuning { output_weight: one.clone(), input_weight: one, ..Default::default() }),
        ..Default::default()
    }
}

fn answer(session: &mut Session, sample: v1::Sample) -> v1::Reply {
    session.answer(&[], &sample, &mut Deadline::never())
}

#[test]
fn every_field_of_a_definition_means_what_its_key_means() {
    let file = r#"
        name = "odd \"name\" \\ ∆"
        period = 0.25
        model = { time = "continuous", A = [[-1, 1e-300], [0.1, -2]], B = [[1], [0.5]], C = [[1, 2], [0, 1]], E = [[0.3], [0]], F = [[0], [0.7]], delay = 2 }
        signals = { states = ["a", "b"], inputs = [{ name = "u", unit = "V" }], outputs = ["p", "q"], disturbances = ["w"] }
        operating_point = { state = [1, 2], input = [3], output = [4, 5], disturbance = [6] }
        estimator = { measured = ["q"], measurement_noise = [0.1], process_noise = [0.2, 0.3], disturbance_noise = 0.4, disturbances = "output" }
        [mpc]
        horizon = 5
        blocks = [2, 3]
        output_weight = [[2, 1], [1, 3]]
        input_weight = [0.5]
        move_weight = [0.25]
        terminal_weight = "riccati"
        targets = false
        formulation = "riccati"
        [limits]
        input_min = [-7]
        input_max = [8]
        move_min = [-1]
        move_max = [2]
        output_min = [-inf, -30]
        output_max = [40, inf]
        soft = [true, false]
        priority = [3, 0]
        rows = [{ state = [1, -1], input = [2], min = -50, max = 60, priority = 4 }]
    "#;
    let definition = v1::Definition {
        name: "odd \"name\" \\ ∆".into(),
        period_seconds: 0.25,
        model: Some(v1::Model {
            continuous: true,
            a: matrix(2, &[-1.0, 1e-300, 0.1, -2.0]),
            b: matrix(2, &[1.0, 0.5]),
            c: matrix(2, &[1.0, 2.0, 0.0, 1.0]),
            e: matrix(2, &[0.3, 0.0]),
            f: matrix(2, &[0.0, 0.7]),
            delay: 2,
        }),
        horizon: 5,
        blocks: vec![2, 3],
        tuning: Some(v1::Tuning {
            output_weight: matrix(2, &[2.0, 1.0, 1.0, 3.0]),
            input_weight: matrix(1, &[0.5]),
            move_weight: matrix(1, &[0.25]),
            input_min: vec![-7.0],
            input_max: vec![8.0],
            move_min: vec![-1.0],
            move_max: vec![2.0],
            output_min: vec![-INF, -30.0],
            output_max: vec![40.0, INF],
            row_min: vec![-50.0],
            row_max: vec![60.0],
            ..Default::default()
        }),
        output_softness: vec![
            v1::Softness { hard: false, priority: 3 },
            v1::Softness { hard: true, priority: 0 },
        ],
        rows: vec![v1::Row {
            state: vec![1.0, -1.0],
            input: vec![2.0],
            softness: Some(v1::Softness { hard: false, priority: 4 }),
        }],
        riccati_terminal: true,
        targets: Some(false),
        operating_point: Some(v1::OperatingPoint {
            state: vec![1.0, 2.0],
            input: vec![3.0],
            output: vec![4.0, 5.0],
            disturbance: vec![6.0],
        }),
        estimator: Some(v1::Estimator {
            measured: vec![1],
            measurement_noise: vec![0.1],
            process_noise: vec![0.2, 0.3],
            disturbance_noise: Some(0.4),
            disturbances: v1::estimator::Disturbances::Output.into(),
        }),
        formulation: v1::Formulation::Riccati.into(),
        states: vec![signal("a", ""), signal("b", "")],
        inputs: vec![signal("u", "V")],
        outputs: vec![signal("p", ""), signal("q", "")],
        disturbances: vec![signal("w", "")],
        keys: String::new(),
    };
    let mut from_file = open(Controller::File(file.into())).unwrap();
    let mut from_message = open(Controller::Definition(definition)).unwrap();
    assert_eq!(from_message.controller().design(), from_file.controller().design());
    // The design leaves out the model, which the inputs show.
    for step in 0..10 {
        let sample = v1::Sample {
            step,
            measurement: vec![5.2],
            reference: vec![4.5, 5.0],
            disturbance: vec![6.5],
            ..Default::default()
        };
        let reply = answer(&mut from_message, sample.clone());
        assert_eq!(reply.source(), v1::Source::Optimum);
        assert_eq!(reply.plan, answer(&mut from_file, sample).plan);
    }
}

#[test]
fn uneven_stages_and_priced_slacks_are_the_same_from_rust_a_file_and_a_definitions_keys() {
    let mut expected = Design::new("unnamed", 1.0, 3);
    expected.stage_lengths = vec![1, 2, 8];
    expected.tuning.output_weight = Some(dmatrix![1.0]);
    expected.tuning.input_weight = Some(dmatrix![1.0]);
    expected.tuning.output_max = Some(vec![2.0]);
    expected.tuning.row_max = Some(vec![3.0]);
    expected.slacks = vec![Slack::per_stage(0.0, 10.0), Slack::shared(5.0, 20.0)];
    expected.output_softness = vec![Softness::Priced { slack: 1, scale: 0.5 }];
    let mut row = Row::default();
    row.input = vec![1.0];
    row.softness = Softness::Priced { slack: 0, scale: 1.0 };
    expected.rows.push(row);
    let expected =
        fbrs_mpc::Controller::linear(expected, &LinearModel::discrete(dmatrix![1.0], dmatrix![1.0])).unwrap();

    let keys = r#"
        [limits]
        output_max = [2]
        slack = ["whole"]
        slack_scale = [0.5]
        slacks = [{ name = "each", quadratic = 10 }, { name = "whole", linear = 5, quadratic = 20, shared = true }]
        rows = [{ input = [1], max = 3, slack = "each" }]
        [MPC]
        Horizon = 3
        stage_lengths = [1, 2, 8]
    "#;
    let file = format!(
        "period = 1\nmodel = {{ time = 'discrete', A = [[1]], B = [[1]] }}\n{keys}\noutput_weight = [1]\ninput_weight = [1]"
    );
    assert_eq!(&design(Controller::File(file.into())), expected.design());
    assert_eq!(
        &design(Controller::Definition(v1::Definition { keys: keys.into(), ..scalar() })),
        expected.design()
    );
}

#[test]
fn a_priced_limit_is_crossed_as_far_as_its_price_makes_worthwhile() {
    // From 0 toward 10, y = u costs (y − 10)² + u² + 4s + s² with y = 1 + 2s, which is least at y = 37/9.
    let keys = "[limits]\noutput_max = [1]\nslack = ['s']\nslack_scale = [2]\nslacks = [{ name = 's', linear = 4, quadratic = 1 }]";
    let mut session = open(Controller::Definition(v1::Definition { keys: keys.into(), ..scalar() })).unwrap();
    let reply = answer(
        &mut session,
        v1::Sample { measurement: vec![0.0], reference: vec![10.0], ..Default::default() },
    );
    assert!((reply.input[0] - 37.0 / 9.0).abs() < 1e-9, "{:?}", reply.input);
}

#[test]
fn the_solver_table_reaches_the_design() {
    for (name, method) in [
        ("auto", Method::Auto),
        ("smoothed", Method::Smoothed),
        ("Plain", Method::Plain),
        ("semismooth", Method::Semismooth),
    ] {
        let keys =
            format!("[solver]\nmethod = '{name}'\ntolerance = 1e-4\nmax_iterations = 30\nwarm_start = false");
        let solver = design(Controller::Definition(v1::Definition { keys, ..scalar() })).solver;
        assert_eq!(solver.method, Some(method));
        assert_eq!(solver.tolerance, Some(1e-4));
        assert_eq!(solver.max_iterations, Some(30));
        assert_eq!(solver.warm_start, Some(false));
    }
}

fn open_with_solver(keys: &str, solver: v1::SolverOptions) -> Result<v1::Opened, Rejection> {
    let controller = Some(Controller::Definition(v1::Definition { keys: keys.into(), ..scalar() }));
    let mut open = v1::Open { controller, solver: Some(solver), ..Default::default() };
    Session::open(&Catalog::default(), &mut open, |_| Ok(())).map(|(_, opened)| opened)
}

#[test]
fn an_open_overrides_only_the_solver_options_that_it_sets() {
    let keys = "solver = { method = 'plain', tolerance = 1e-4, max_iterations = 30, warm_start = false }";
    let in_force = |overrides| open_with_solver(keys, overrides).unwrap().controller.unwrap().solver.unwrap();
    let own = v1::SolverOptions {
        method: v1::solver_options::Method::Plain.into(),
        tolerance: Some(1e-4),
        max_iterations: Some(30),
        warm_start: Some(false),
    };
    assert_eq!(in_force(v1::SolverOptions::default()), own);
    let others = v1::SolverOptions {
        method: v1::solver_options::Method::Auto.into(),
        tolerance: Some(1e-8),
        max_iterations: Some(40),
        warm_start: Some(true),
    };
    assert_eq!(in_force(others), others);
}

#[test]
fn a_bad_override_names_its_key() {
    for (overrides, words) in [
        (v1::SolverOptions { method: 99, ..Default::default() }, "solver.method: 99"),
        (v1::SolverOptions { tolerance: Some(f64::NAN), ..Default::default() }, "solver.tolerance: is NaN"),
        (v1::SolverOptions { max_iterations: Some(0), ..Default::default() }, "solver.max_iterations: is 0"),
    ] {
        let rejection = open_with_solver("", overrides).unwrap_err();
        assert_eq!(rejection.kind, RejectionKind::Invalid, "{rejection}");
        assert!(rejection.message.contains(words), "{rejection}");
    }
}

#[test]
fn prices_are_given_as_lists_or_in_the_rows() {
    let in_rows =
        "rows = [{ input = [1], max = 1, price = inf }, { input = [1] }, { input = [1], price = 2 }]";
    let as_list =
        "rows = [{ input = [1], max = 1 }, { input = [1] }, { input = [1] }]\nrow_price = [inf, 0, 2]";
    for rows in [in_rows, as_list] {
        let keys = format!("[limits]\noutput_price = [3]\n{rows}");
        let tuning = design(Controller::Definition(v1::Definition { keys, ..scalar() })).tuning;
        assert_eq!(tuning.output_price, Some(vec![3.0]));
        assert_eq!(tuning.row_price, Some(vec![INF, 0.0, 2.0]));
    }
}

#[test]
fn mistakes_in_the_keys_are_named_without_a_line() {
    let slacks = "limits.slacks = [{ name = 's', quadratic = 1 }]\n";
    for (keys, words) in [
        ("mpc.horizon = ".to_owned(), "keys: is not TOML"),
        ("mpc.output_wieght = [1]".into(), "`formulation`, `output_weight`, `input_weight`, `move_weight`"),
        ("limits.input_max = 'high'".into(), "input_max = \"high\""),
        ("mpc.stage_lengths = [1, 2]".into(), "mpc.stage_lengths: has 2 entries, expected 1"),
        ("limits.slack = ['s']".into(), "limits.slack: \"s\" is not in [[limits.slacks]]"),
        (slacks.into(), "no output or row has \"s\""),
        (format!("{slacks}limits.slack = ['s', '']"), "limits.slack: has 2 entries"),
        (format!("{slacks}limits.slack = ['s']\nlimits.soft = false"), "cannot also be hard"),
        (format!("{slacks}limits.slack = ['s']\nlimits.priority = [1]"), "or have a priority"),
        (
            format!("{slacks}limits.rows = [{{ slack = 's', slack_scale = 0 }}]"),
            "limits.rows[0].slack_scale: is 0.0",
        ),
        (format!("{}limits.slack = ['s']", slacks.replace("= 1", "= -1")), "limits.slacks: expected"),
        (
            "limits.slacks = [{ name = 's', quadratic = 1 }, { name = 's', quadratic = 1 }]".into(),
            "used twice",
        ),
        (
            "limits.rows = [{ max = 1 }]\nlimits.row_max = [2]".into(),
            "limits.row_max: is also given in a row",
        ),
        (
            "limits.rows = [{ price = 1 }]\nlimits.row_price = [2]".into(),
            "limits.row_price: is also given in a row",
        ),
        ("limits.rows = [{ input = [1], price = -1 }]".into(), "limits.row_price: entry 0 is -1.0"),
        ("limits.output_price = [nan]".into(), "limits.output_price: entry 0 is NaN"),
        ("limits.output_price = [1, 1]".into(), "limits.output_price: has 2 entries"),
        ("solver.method = 'newton'".into(), "solver.method: is \"newton\", expected one of auto, smoothed"),
        ("solver.tolerance = 0".into(), "solver.tolerance: is 0.0"),
        ("solver.tolerance = nan".into(), "solver.tolerance: is NaN"),
        ("solver.max_iterations = 0".into(), "solver.max_iterations: is 0"),
        ("solver.max_iterations = -1".into(), "max_iterations = -1"),
        ("solver.warm_start = 'no'".into(), "warm_start = \"no\""),
        ("solver.cold = true".into(), "unknown key `cold`, expected one of `method`"),
        ("limits.slack_scale = [2]".into(), "limits.slack_scale: is 2.0 for a limit that has no `slack`"),
        ("mpc = { stage_lengths = [1], terminal_weight = 'riccati' }".into(), "cannot be combined with"),
        ("model.A = [[1.1]]\nmpc.stage_lengths = [200]".into(), "grows 1.9e8 times"),
        ("estimator.measured = [{ index = 1 }]".into(), "estimator.measured: entry 0"),
    ] {
        let rejection = open(Controller::Definition(v1::Definition { keys, ..scalar() })).err().unwrap();
        assert_eq!(rejection.kind, RejectionKind::Invalid, "{rejection}");
        assert!(rejection.message.contains(words) && !rejection.message.contains("line "), "{rejection}");
    }
}

#[test]
fn floods_in_a_definition_are_refused_as_too_large() {
    for definition in [
        v1::Definition { blocks: vec![1; 4_000_000], ..scalar() },
        v1::Definition { rows: vec![v1::Row::default(); 201], ..scalar() },
        v1::Definition { rows: vec![v1::Row { state: vec![0.0; 201], ..Default::default() }], ..scalar() },
        v1::Definition { keys: " ".repeat(3 << 20), ..scalar() },
        v1::Definition {
            keys: format!("mpc = {{ preview = true, horizon = 50, stage_lengths = {:?} }}", [10_000; 50]),
            ..scalar()
        },
    ] {
        assert_eq!(open(Controller::Definition(definition)).err().unwrap().kind, RejectionKind::Exhausted);
    }
}

#[test]
fn every_tuning_key_can_be_changed_by_its_name_and_comes_back_in_its_field() {
    let definition =
        v1::Definition { rows: vec![v1::Row { input: vec![1.0], ..Default::default() }], ..scalar() };
    let mut session = open(Controller::Definition(definition)).unwrap();
    let mut change = |key: &str, rows: u32, values: &[f64]| {
        let keys = [(key.to_owned(), matrix(rows, values).unwrap())].into();
        let change = Some(v1::Tuning { keys, ..Default::default() });
        let step = session.controller().save(&mut Vec::new()).map_or(0, |last| last + 1);
        answer(
            &mut session,
            v1::Sample { step, measurement: vec![0.0], reference: vec![0.0], change, ..Default::default() },
        )
    };
    for (i, (key, _)) in fbrs_mpc::Tuning::default().entries().enumerate() {
        let value = if key.ends_with("_min") { -1.0 } else { 1.0 } * (i + 2) as f64;
        let tuning = change(key, 1, &[value]).tuning.expect(key);
        assert_eq!(fbrs_control::message::tuning::unpack(tuning)[key].values, [value]);
    }
    assert_eq!(change("limits.input_max", 1, &[0.5]).tuning.unwrap().input_max, [0.5]);

    let unknown = change("limits.input_maximum", 1, &[1.0]);
    assert!(unknown.tuning.is_none() && unknown.refusals[0].cause.contains("limits.input_max,"));
    assert!(change("limits.input_max", 2, &[1.0, 1.0]).refusals[0].cause.contains("expected one row"));
}

#[test]
fn any_numbers_and_names_survive_the_way_through_text() {
    let mut rng = fastrand::Rng::with_seed(3);
    for _ in 0..300 {
        let limit = f64::from_bits(rng.u64(..1e19f64.to_bits()));
        let alphabet = ['"', '\'', '\\', '#', '=', ' ', '[', 'é', '\u{2028}', '🚀'];
        let name: String = (0..rng.usize(1..8)).map(|_| alphabet[rng.usize(..alphabet.len())]).collect();
        let mut definition =
            v1::Definition { name: name.clone(), inputs: vec![signal(&name, &name)], ..scalar() };
        definition.tuning.as_mut().unwrap().input_max = vec![limit];
        let design = design(Controller::Definition(definition));
        assert_eq!(design.tuning.input_max, Some(vec![limit]));
        assert_eq!(
            [&design.name, &design.signals.inputs[0].name, &design.signals.inputs[0].unit],
            [&name; 3]
        );
    }
}

#[test]
fn keys_travel_as_a_file_unless_their_model_is_too_large_for_one() {
    for (states, is_file) in [(3, true), (200, false)] {
        let mut rng = fastrand::Rng::with_seed(4);
        let mut random = |rows: usize, cols: usize| -> Value {
            (0..rows)
                .map(|_| (0..cols).map(|_| 1e-9 * rng.f64()).collect::<Vec<_>>())
                .collect::<Vec<_>>()
                .into()
        };
        let mut file = Table::new();
        for (key, cols) in [("model.A", states), ("model.B", 1), ("model.C", states), ("model.E", states)] {
            keys::set(&mut file, key, random(states, cols));
        }
        keys::set(&mut file, "model.time", "continuous".into());
        keys::set(&mut file, "period", 0.5.into());
        keys::set(&mut file, "mpc.horizon", 1.into());
        let request = keys::request(file);
        assert_eq!(matches!(request, Controller::File(_)), is_file);
        let design = design(request);
        assert_eq!((design.period, design.signals.disturbances.len()), (0.5, states));
    }
}
