//! What a user is told about a mistake in a file with equations.

use crate::support::{TANK, distance, problem, read, run, with};
use fbrs_files::ControllerFile;

fn message(text: &str) -> String {
    let file = ControllerFile::parse(text.as_bytes(), "test");
    file.and_then(|file| file.controller()).map(drop).unwrap_err().to_string()
}

#[test]
fn a_mistake_in_the_text_has_the_files_line_and_its_own() {
    let misspelt = TANK.replace("pump - outflow", "pump - outflw");
    let expected =
        "line 8: model.equations: line 2, column 22: unknown name `outflw`: did you mean `outflow`?";
    assert_eq!(message(&misspelt), expected);
    assert_eq!(message(&misspelt.replace('\n', "\r\n")), expected);
    assert_eq!(message(&misspelt.replace("\"\"\"", "'''")), expected);
    let found = message(&TANK.replace("state = [1]", "state = [-1]"));
    assert!(found.starts_with("line 7: model.equations: line 1, column 17: `sqrt(level)` is NaN"), "{found}");
    assert!(found.contains("at the first guess"), "{found}");
    let found = message(&TANK.replace("sqrt(level)", "exp(-valve/level)").replace("state = [1]", ""));
    assert!(found.contains("`-valve/level` is -inf") && found.contains("at the first guess"), "{found}");
}

#[test]
fn other_mistakes_name_their_key() {
    let cases = [
        ("signals.outputs = ['levl']", "signals.outputs: unknown name `levl`: did you mean `level`?"),
        ("signals.states = ['level', 'heat']", "the state `heat` has no equation"),
        ("signals.inputs = ['pump speed']", "signals.inputs: \"pump speed\" cannot stand in an equation"),
        ("signals.inputs = []", "signals.inputs: is missing"),
        ("mpc.stage_cost = 'pump*prise'", "mpc.stage_cost: line 1, column 6: unknown name `prise`"),
        ("mpc.stage_cost = 'log(pump - 1)'", "mpc.stage_cost: line 1, column 1: `log(pump - 1)` is NaN"),
        ("mpc.sqp_iterations = 0", "mpc.sqp_iterations: 0 is outside"),
        ("mpc.terminal_weight = [1, 2]", "mpc.terminal_weight: has 2 entries, expected 1"),
        ("mpc.terminal_weight = [-1]", "mpc.terminal_weight: weight 0 is -1.0"),
        ("model.A = [[1]]", "model.A: cannot be combined with model.equations"),
        ("model.time = 'discrete'", "model.time: disagrees with the equations"),
        ("model.integrator = 'euler'", "expected one of auto, rk4, implicit"),
        ("model.substeps = 0", "model.substeps: 0 is outside"),
        ("model.parameters.pump = 1", "model.parameters: `pump` is already an input"),
        ("model.parameters.area = nan", "model.parameters: `area` is NaN"),
        ("model.parameters.area = 0", "`(pump - outflow)/area` is NaN"),
        (
            "model.tables.map = { breakpoints = [[0, 1], [0, 1, 2]], values = [[1, 2], [3, 4], [5, 6]] }",
            "2 rows of 3 values",
        ),
        ("model = { integrator = 'rk4', substeps = 1, parameters.area = 0.01 }", "rk4 needs 25 substeps"),
        ("operating_point.output = [1]", "operating_point.output: follows from the equations"),
        (
            "scenario.plant.parameters.Area = 1",
            "scenario.plant.parameters: the model has no parameter \"Area\"",
        ),
        ("scenario.plant.equations = 'der(level) = x'", "scenario.plant.equations: line 1, column 14"),
        ("scenario.initial_input = [1, 2]", "scenario.initial_input: has 2 entries"),
    ];
    for (keys, expected) in cases {
        let found = message(&with(TANK, keys));
        assert!(found.contains(expected), "{keys:?} gave {found:?}");
    }
    let linear = read("examples/controllers/slide.toml");
    for keys in
        ["mpc.stage_cost = 'u1'", "mpc.sqp_iterations = 5", "model.substeps = 2", "model.parameters.k = 1"]
    {
        assert!(message(&with(&linear, keys)).contains("model.equations"), "{keys}");
    }
}

#[test]
fn work_beyond_the_limit_is_refused_as_too_large() {
    let text = with(&problem("chain3"), "model.substeps = 10000\nmpc.horizon = 2000");
    let refusal = ControllerFile::parse(text.as_bytes(), "test").unwrap().controller().map(drop).unwrap_err();
    assert!(refusal.too_large, "{refusal}");
}

#[test]
fn a_file_saved_on_windows_gives_the_same_loop() {
    let saved = format!("\u{feff}{}", TANK.replace('\n', "\r\n"));
    let utf16: Vec<u8> = saved.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let text = ControllerFile::parse(&utf16, "test").unwrap().named_text();
    assert_eq!(distance(&run(TANK), &run(&text)), 0.0);
}
