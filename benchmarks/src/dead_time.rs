//! The whole controller step as the dead times of a transfer matrix grow.

use crate::statistics::{mean, medians, quantile, timed};
use crate::table::{Table, row};
use fbrs_files::ControllerFile;
use fbrs_mpc::{Deadline, Sample, Source};

const DEAD_TIMES: [usize; 5] = [0, 20, 100, 300, 1000];
/// How far the horizon reaches past the longest dead time that it has to cover.
const STAGES: usize = 40;
const PASSES: usize = 3;

#[derive(Clone, Copy, PartialEq)]
enum Case {
    Shared,
    InOneEntry,
    Blocked,
    AsStates,
}

const CASES: [(Case, &str); 4] = [
    (Case::Shared, "shared by all entries"),
    (Case::InOneEntry, "in one entry"),
    (Case::Blocked, "in one entry, with 12 blocks"),
    (Case::AsStates, "in one entry, as states"),
];

/// Two inputs and two outputs, with a step of the reference that drives the inputs to their limits.
fn file(case: Case, periods: usize) -> String {
    let shared = if case == Case::Shared { periods } else { 0 };
    let horizon = STAGES + periods - shared;
    let keys = match case {
        Case::Blocked => format!("blocks = [1, 1, 1, 1, 2, 2, 2, 4, 4, 4, 8, {}]", horizon - 30),
        Case::AsStates => "formulation = 'riccati'".into(),
        Case::Shared | Case::InOneEntry => String::new(),
    };
    format!(
        "period = 1
        model.transfer = [
            {{ input = 'u', output = 'y', numerator = [1], denominator = [10, 1], delay = {shared}.5 }},
            {{ input = 'v', output = 'y', numerator = [0.3], denominator = [15, 1], delay = {shared}.5 }},
            {{ input = 'u', output = 'z', numerator = [0.5], denominator = [12, 1], delay = {periods}.5 }},
            {{ input = 'v', output = 'z', numerator = [1], denominator = [8, 1], delay = {shared}.5 }},
        ]
        limits = {{ input_min = [-1.5, -1.5], input_max = [1.5, 1.5] }}
        scenario = {{ steps = {steps}, reference = [{{ at = 0, value = [1, -0.5] }}] }}
        [mpc]
        horizon = {horizon}
        output_weight = [1, 1]
        move_weight = [1, 1]
        {keys}",
        steps = periods + 200
    )
}

/// The microseconds of each step of the closed loop.
fn time_steps(file: &ControllerFile) -> Vec<f64> {
    let mut scenario = file.scenario().unwrap();
    let mut controller = file.controller().unwrap();
    controller.rehearse();
    let mut times = Vec::new();
    for k in 0..scenario.steps {
        let reference = scenario.demand(k).reference;
        let (measurement, _) = scenario.measure(controller.input(), &[]);
        let sample = Sample::new(k, &measurement).reference(&reference);
        let (report, time) = timed(|| controller.step(&sample, &mut Deadline::never()));
        assert_eq!(report.source, Source::Optimum, "step {k}");
        times.push(time);
        scenario.plant.advance(controller.input(), &[], scenario.period);
    }
    times
}

pub fn run() -> Vec<Table> {
    let columns = ["dead time", "periods", "states", "mean step", "max step", "reckoned KiB"];
    let mut table = Table::new("A 2×2 transfer matrix (µs)", &columns);
    for (case, name) in CASES {
        for periods in DEAD_TIMES {
            let file = match ControllerFile::parse(file(case, periods).as_bytes(), "column") {
                Ok(file) => file,
                Err(error) if error.too_large => continue,
                Err(error) => panic!("{error}"),
            };
            let passes: Vec<_> = (0..PASSES).map(|_| time_steps(&file)).collect();
            let steps = medians(&passes);
            let design = file.design();
            let kibibytes = design.memory_bytes() >> 10;
            let states = design.signals.states.len();
            table.rows.push(row![name, periods, states, mean(&steps), quantile(&steps, 1.0), kibibytes]);
        }
    }
    vec![table]
}
