//! Default settings on plants that behave quite unlike they do at their operating point.

use crate::support::{Rig, Row, TANK, distance, run, with};
use fbrs_mpc::{Deadline, Source};

/// Van der Pol's oscillator, which is eight times as fast at its start as at rest.
const OSCILLATOR: &str = r#"
period = 0.2
signals.inputs = ["u"]
model.equations = "der(x) = v\nder(v) = 5*(1 - x^2)*v - x + u"
mpc = { horizon = 20, output_weight = [1, 0.1], input_weight = [0.1] }
limits = { input_min = [-2], input_max = [2] }
scenario = { steps = 80, initial_state = [3, 0] }
"#;

/// An exothermic reactor, taken close to where it ignites.
const REACTOR: &str = r#"
period = 3
signals = { inputs = ["Tc"], outputs = ["T"] }
model.equations = """
rate = 7.2e10*exp(-8750/T)*c
der(c) = (1 - c - rate)/60
der(T) = (350 - T + 209.2*rate + 2.092*(Tc - T))/60
"""
operating_point = { state = [0.87725, 324.475], input = [300] }
mpc = { horizon = 20, output_weight = [1], move_weight = [0.1] }
limits = { input_min = [250], input_max = [350], output_max = [390] }
scenario = { steps = 80, reference = [{ at = 0, value = [350] }, { at = 120, value = [385] }] }
"#;

/// A strong acid and a strong base. The dynamics are nearly linear, and the output is anything but.
const NEUTRALISER: &str = r#"
period = 2
signals = { inputs = ["base"], outputs = ["pH"] }
model.equations = """
der(x) = (0.1*(0.001 - x) - base*(0.001 + x))/10
pH = -log10(x/2 + sqrt(x^2/4 + 1e-14))
"""
operating_point = { state = [-0.0001], input = [0.122] }
mpc = { horizon = 20, output_weight = [1], move_weight = [100] }
limits = { input_min = [0], input_max = [0.3] }
scenario = { steps = 60, reference = [{ at = 0, value = [10] }, { at = 4, value = [6] }] }
"#;

/// It reverses round an obstacle, with a residual that stays large.
const TRUCK: &str = r#"
period = 0.5
signals = { inputs = ["v", "steer"], outputs = ["x", "y", "heading", "hitch", "room"] }
model.equations = """
der(x) = v*cos(hitch)*cos(heading)
der(y) = v*cos(hitch)*sin(heading)
der(heading) = v*sin(hitch)/10
der(hitch) = v*tan(steer)/6 - v*sin(hitch)/10
room = (x + 20)^2 + (y - 3)^2
"""
operating_point.state = [0, 8, 0, 0]
mpc = { horizon = 30, output_weight = [1, 1, 10, 10, 0], move_weight = [1, 10] }
scenario = { steps = 60, reference = [{ at = 0, value = [-45, 0, 0, 0, 0] }] }
[limits]
input_min = [-3, -0.7]
input_max = [3, 0.7]
output_min = [-inf, -inf, -inf, -1, 16]
output_max = [inf, inf, inf, 1, inf]
"#;

#[test]
fn chosen_steps_follow_the_plan_up_and_down_again() {
    for keys in ["", "model.integrator = 'implicit'", "model.delay = 2", "estimator = {}"] {
        let text = with(OSCILLATOR, keys);
        let found = distance(&run(&text), &run(&with(&text, "model.substeps = 60")));
        assert!(found < 1e-2, "{keys}: {found}");
    }
    let mut rig = Rig::new(OSCILLATOR);
    let steps = |rig: &Rig| rig.controller.analyse().integration.unwrap().steps;
    rig.step();
    let at_the_start = steps(&rig);
    rig.finish();
    assert!(steps(&rig) < at_the_start, "{at_the_start} and then {}", steps(&rig));
}

#[test]
fn a_reactor_that_has_run_away_is_cooled_as_with_the_implicit_scheme() {
    let text = with(
        REACTOR,
        "period = 6\nlimits.output_max = [inf]\nscenario = { steps = 19, initial_state = [0.9, 375] }",
    );
    let found = distance(&run(&text), &run(&with(&text, "model.integrator = 'implicit'")));
    assert!(found < 1e-3, "{found}");
}

#[test]
fn steps_that_cannot_be_made_stable_give_no_answer() {
    // From t = 3 it is too fast for any number of explicit steps, and the clip keeps their results finite.
    let text = "period = 1\nsignals.inputs = ['u']\nmpc = { horizon = 1, output_weight = [1] }\n\
        model.equations = 'der(x) = when(t < 3.001, 1, 1e5)*(u - clip(x, -5, 5))'\n\
        limits = { input_min = [-1], input_max = [1] }\n\
        scenario = { steps = 5, reference = [{ at = 0, value = [0.5] }] }";
    let rows = Rig::new(text).finish();
    assert_eq!((rows[2].report.source, rows[4].report.source), (Source::Optimum, Source::Hold));
    assert!(rows[4].report.error.as_ref().unwrap().to_string().contains("implicit"));
    assert!((run(&with(text, "model.integrator = 'implicit'"))[4].input[0] - 0.5).abs() < 1e-3);
}

#[test]
fn a_wild_sample_leaves_no_further_steps_behind() {
    let mut rig = Rig::new(&with(OSCILLATOR, "scenario.initial_state = [0, 0]"));
    let mut steps_after = |x: f64| {
        rig.step_with(Deadline::never(), |state| state[0] = x);
        rig.controller.analyse().integration.unwrap().steps
    };
    let [before, wild, after] = [0.0, 12.0, 0.0].map(&mut steps_after);
    assert!(wild >= 8 * before && after == before, "{before}, {wild}, {after}");
}

#[test]
fn they_depend_neither_on_when_a_step_was_prepared_nor_on_a_failover() {
    let text = with(OSCILLATOR, "model.delay = 1\nestimator = {}");
    let mut unprepared = Rig::new(&text);
    unprepared.prepares = false;
    assert_eq!(distance(&run(&text), &unprepared.finish()), 0.0);

    let mut rig = Rig::new(&text);
    let mut rows = vec![rig.step(), rig.step()];
    let mut memory = Vec::new();
    let step = rig.controller.save(&mut memory).unwrap();
    rig.controller = Rig::new(&text).controller;
    rig.controller.restore(step, &memory).unwrap();
    rows.extend(rig.finish());
    assert!(distance(&run(&text), &rows) < 1e-5, "{}", distance(&run(&text), &rows));
}

#[test]
fn a_tank_drains_with_the_pump_off_and_fills_again() {
    let keys = "limits.output_min = [0]\nscenario.steps = 90\n\
        scenario.reference = [{ at = 0, value = [0] }, { at = 50, value = [2] }]";
    for root in ["sqrt(level)", "sqrt(max(level, 0))", "level^0.6"] {
        let features = ["model.substeps = 1", "mpc.sqp_iterations = 30", "estimator = {}", "model.delay = 2"];
        for further in ["", "model.integrator = 'implicit'"].into_iter().chain(features) {
            let rows = Rig::new(&with(&with(&TANK.replace("sqrt(level)", root), keys), further)).finish();
            assert!(rows.iter().all(is_fresh), "{root} with {further}");
            let most = rows[5..50].iter().map(|row| row.input[0]).fold(0.0, f64::max);
            assert!(most < 0.05, "{root} with {further} pumps {most}");
            assert!((rows[89].state[0] - 2.0).abs() < 1e-2, "{root} with {further}: {:?}", rows[89]);
        }
    }
}

#[test]
fn so_does_one_that_rests_on_a_trickle() {
    for exponent in 2..16 {
        let inflow = 0.5_f64.powf(1.5 * f64::from(exponent));
        let start = format!(
            "scenario = {{ initial_state = [{:e}], initial_input = [{inflow:e}] }}",
            4.0 * inflow * inflow
        );
        for keys in ["", "model.substeps = 4", "model.integrator = 'implicit'"] {
            let rows = Rig::new(&with(&with(TANK, &start), keys)).finish();
            assert!(rows.iter().all(is_fresh), "{inflow} with {keys}");
            assert!((rows[59].state[0] - 4.0).abs() < 1e-3, "{inflow} with {keys}");
        }
    }
}

#[test]
fn a_short_stage_before_a_long_one_gets_its_steps_too() {
    let text = "period = 1\nsignals.inputs = ['u']\nlimits = { input_min = [-2], input_max = [2] }\n\
        model.equations = 'der(x) = (u - x)*(0.02 + 4*exp(-((t - 8)/3)^2))'\n\
        mpc = { horizon = 6, stage_lengths = [1, 1, 1, 1, 1, 100], output_weight = [1], move_weight = [0.001] }\n\
        scenario = { steps = 14, reference = [{ at = 7, value = [0.5] }] }";
    let found = distance(&run(text), &run(&with(text, "model.substeps = 16")));
    assert!(found < 1e-2, "{found}");
}

fn is_fresh(row: &Row) -> bool {
    matches!(row.report.source, Source::Optimum | Source::Iterate) && row.allocations == 0
}

#[test]
fn an_input_with_no_limits_may_be_in_any_unit() {
    let in_units = |unit: f64| {
        let text = format!(
            "period = 0.1\nsignals.inputs = ['u']\nmodel.equations = \"der(x) = v\\nder(v) = {unit:e}*u - 9*sin(x)\"\n\
            mpc = {{ horizon = 20, output_weight = [1, 0], move_weight = [{:e}] }}\n\
            scenario = {{ steps = 60, reference = [{{ at = 1, value = [2, 0] }}] }}",
            0.01 * unit * unit
        );
        run(&text).iter().map(|row| unit * row.input[0]).collect::<Vec<_>>()
    };
    for unit in [1e-6, 1e6] {
        for (own, plain) in in_units(unit).into_iter().zip(in_units(1.0)) {
            assert!((own - plain).abs() < 0.1, "{unit}: {own} against {plain}");
        }
    }
}

#[test]
fn a_long_step_is_not_taken_on_trust() {
    for text in [REACTOR, NEUTRALISER] {
        let found = distance(&run(text), &run(&with(text, "mpc.sqp_iterations = 100")));
        assert!(found < 1e-3, "{found} on {text}");
    }
    for iterations in 1..=3 {
        let rows = Rig::new(&with(TRUCK, &format!("mpc.sqp_iterations = {iterations}"))).finish();
        assert!(rows.iter().all(is_fresh));
        let room = rows.iter().map(|row| row.outputs[4]).fold(f64::INFINITY, f64::min);
        let steering: f64 = rows.windows(2).map(|pair| (pair[1].input[1] - pair[0].input[1]).abs()).sum();
        assert!(room > 15.99 && steering < 4.0, "{iterations}: {room} and {steering}");
    }
}
