use fbrs_files::ControllerFile;
use fbrs_mpc::{Controller, Deadline, Report, Sample, Source, Varied};
use fbrs_plant_models::{Demand, Scenario};
use std::path::Path;
use toml::Table;

pub const PROBLEMS: [&str; 7] =
    ["cartpole", "cstr", "bicycle", "evaporator", "styrene", "quadrotor", "chain3"];

/// A tank whose outflow has a root, so that a negative level is outside the model.
pub const TANK: &str = r#"
period = 1
[signals]
inputs = ["pump"]
[model]
equations = """
outflow = valve*sqrt(level)
der(level) = (pump - outflow)/area
"""
parameters = { valve = 0.5, area = 4 }
[operating_point]
state = [1]
input = [0.5]
[mpc]
horizon = 15
output_weight = [1]
move_weight = [0.1]
[limits]
input_min = [0]
input_max = [2]
[scenario]
steps = 60
reference = [{ at = 0, value = [4] }]
"#;

pub fn read(from_root: &str) -> String {
    std::fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join("../..").join(from_root)).unwrap()
}

pub fn problem(name: &str) -> String {
    read(&format!("examples/nonlinear/{name}.toml"))
}

fn merge(keys: &mut Table, over: Table) {
    for (name, value) in over {
        match (keys.get_mut(&name).and_then(|own| own.as_table_mut()), value) {
            (Some(own), toml::Value::Table(inner)) => merge(own, inner),
            (_, value) => _ = keys.insert(name, value),
        }
    }
}

/// A file with further keys laid over it.
pub fn with(text: &str, keys: &str) -> String {
    let mut table: Table = text.parse().unwrap();
    merge(&mut table, keys.parse().unwrap());
    table.to_string()
}

pub fn file(text: &str) -> ControllerFile {
    ControllerFile::parse(text.as_bytes(), "test").unwrap()
}

/// A closed loop that a test can interfere with.
pub struct Rig {
    pub controller: Controller,
    pub scenario: Scenario,
    pub step: u64,
    pub input: Vec<f64>,
    /// Whether the work between samples gets its time.
    pub prepares: bool,
    /// What each sample has vary.
    pub previews: Vec<(Varied, Vec<f64>)>,
}

#[derive(Clone, Debug)]
pub struct Row {
    pub state: Vec<f64>,
    pub measurement: Vec<f64>,
    pub outputs: Vec<f64>,
    pub input: Vec<f64>,
    pub report: Report,
    pub allocations: u64,
}

impl Rig {
    pub fn new(text: &str) -> Self {
        let file = file(text);
        let scenario = file.scenario().unwrap();
        let mut controller = file.controller().unwrap();
        controller.rehearse();
        Self {
            controller,
            step: 0,
            input: scenario.initial_input.clone(),
            scenario,
            prepares: true,
            previews: Vec::new(),
        }
    }

    pub fn step(&mut self) -> Row {
        self.step_with(Deadline::never(), |_| {})
    }

    pub fn step_with(&mut self, mut deadline: Deadline, spoil: impl FnOnce(&mut [f64])) -> Row {
        let Demand { reference, disturbance, .. } = self.scenario.demand(self.step);
        let present = &disturbance[..self.controller.design().signals.disturbances.len()];
        let (mut measurement, missing) = self.scenario.measure(&self.input, present);
        spoil(&mut measurement);
        let mut sample = Sample::new(self.step, &measurement)
            .missing(&missing)
            .reference(&reference)
            .disturbance(&disturbance)
            .applied(&self.input);
        for (varied, values) in &self.previews {
            sample = sample.preview(*varied, values);
        }
        let mut report = Report::default();
        let counted = allocation_counter::measure(|| {
            while self.prepares && self.controller.has_unfinished_solve() {
                self.controller.continue_solve();
            }
            report = self.controller.step(&sample, &mut deadline);
        });
        self.input = self.controller.input().to_vec();
        let plant = &mut self.scenario.plant;
        let row = Row {
            state: plant.state(),
            measurement,
            outputs: plant.outputs(&self.input, present),
            input: self.input.clone(),
            report,
            allocations: counted.count_total,
        };
        plant.advance(&self.input, present, self.scenario.period);
        self.step += 1;
        row
    }

    /// The rest of the scenario.
    pub fn finish(&mut self) -> Vec<Row> {
        (self.step..self.scenario.steps).map(|_| self.step()).collect()
    }
}

/// Every step must be an optimum that allocates nothing.
#[track_caller]
pub fn run(text: &str) -> Vec<Row> {
    let mut rig = Rig::new(text);
    let rows = rig.finish();
    for (k, row) in rows.iter().enumerate() {
        let name = &rig.controller.design().name;
        assert_eq!((row.report.source, row.allocations), (Source::Optimum, 0), "{name}, step {k}: {row:?}");
    }
    rows
}

/// The largest difference between two runs' inputs, as a share of one more than each input's largest size.
pub fn distance(first: &[Row], second: &[Row]) -> f64 {
    assert_eq!(first.len(), second.len());
    let mut largest = 0f64;
    for i in 0..first[0].input.len() {
        let size = 1.0 + first.iter().map(|row| row.input[i].abs()).fold(0.0, f64::max);
        for (a, b) in first.iter().zip(second) {
            largest = largest.max((a.input[i] - b.input[i]).abs() / size);
        }
    }
    largest
}
