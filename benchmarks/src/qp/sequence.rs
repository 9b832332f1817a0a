//! The sequences of QPs, each in the forms that a solver might prefer.

use super::forms::{as_bounds, without_zeros};
use crate::chain;
use crate::table::{medians, timed};
use fbrs_files::{ControllerFile, QpSequence};
use fbrs_mpc::{Controller, Deadline, Formulation, Report, Sample, Source};
use fbrs_plant_models::{BUILT_IN, Demand, Scenario};
use fbrs_solver::Problem;
use std::path::Path;

const CHAINS: [(usize, usize); 5] = [(4, 10), (6, 30), (12, 20), (20, 30), (6, 100)];
const CONTROLLER_FILES: [&str; 4] = ["afti16", "quadcopter", "servo", "slide"];
const CONTROLLER_PASSES: usize = 9;

/// z, the row multipliers and the bound multipliers.
pub type Point = [Vec<f64>; 3];

#[derive(Clone)]
pub struct Form {
    pub label: &'static str,
    pub problems: Vec<Problem>,
    /// The last solution moved on by a stage, where the controller does that.
    pub guesses: Vec<Option<Point>>,
    /// Whether H or A changes along the sequence.
    pub varying: bool,
    /// Each step's microseconds outside the solver, if a controller made the sequence.
    pub building: Vec<f64>,
}

pub struct Sequence {
    pub name: String,
    /// What fbrs is given.
    pub own: Form,
    /// What the peers may choose from.
    pub offered: Vec<Form>,
    /// Each whole step's microseconds in the controller.
    pub steps: Vec<f64>,
}

/// The samples of a closed loop, to be played to any number of controllers.
pub struct Drive(pub Vec<(Vec<f64>, Demand, Vec<f64>)>);

pub struct Timing {
    pub step: Vec<f64>,
    pub building: Vec<f64>,
}

fn step(
    controller: &mut Controller,
    k: usize,
    (state, demand, applied): &(Vec<f64>, Demand, Vec<f64>),
) -> Report {
    let sample = Sample::new(k as u64, state)
        .reference(&demand.reference)
        .input_reference(&demand.input_reference)
        .disturbance(&demand.disturbance)
        .applied(applied);
    controller.step(&sample, &mut Deadline::never())
}

impl Drive {
    pub fn record(mut controller: Controller, mut scenario: Scenario) -> Self {
        let steps = 0..scenario.steps;
        let advance = |k: u64| {
            let sample = (scenario.plant.state(), scenario.demand(k), controller.input().to_vec());
            assert_eq!(step(&mut controller, k as usize, &sample).source, Source::Optimum, "step {k}");
            scenario.plant.advance(controller.input(), &sample.1.disturbance, scenario.period);
            sample
        };
        Self(steps.map(advance).collect())
    }

    /// Plays the samples to controllers that are set up as the server sets them up.
    pub fn time(&self, make: &dyn Fn() -> Controller, formulation: Formulation) -> Timing {
        let (mut steps, mut building) = (Vec::new(), Vec::new());
        while steps.len() < CONTROLLER_PASSES && steps.iter().flatten().sum::<f64>() < 2e6 {
            let mut controller = make();
            controller.reformulate(formulation).unwrap();
            controller.rehearse();
            let pass =
                self.0.iter().enumerate().map(|(k, sample)| timed(|| step(&mut controller, k, sample)));
            let (whole, outside): (Vec<_>, Vec<_>) =
                pass.map(|(report, time)| (time, time - report.solve_time.as_secs_f64() * 1e6)).unzip();
            steps.push(whole);
            building.push(outside);
        }
        Timing { step: medians(&steps), building: medians(&building) }
    }

    fn form(&self, make: &dyn Fn() -> Controller, formulation: Formulation) -> Form {
        let mut controller = make();
        controller.reformulate(formulation).unwrap();
        let capture = |(k, sample)| {
            step(&mut controller, k, sample);
            (controller.problem().clone(), controller.guess().map(|guess| guess.map(<[f64]>::to_vec)))
        };
        let (problems, guesses): (Vec<_>, _) = self.0.iter().enumerate().map(capture).unzip();
        let label = if problems[0].stages.is_empty() { "condensed" } else { "sparse" };
        Form {
            label,
            varying: varies(&problems),
            problems,
            guesses,
            building: self.time(make, formulation).building,
        }
    }
}

fn varies(problems: &[Problem]) -> bool {
    problems
        .windows(2)
        .any(|pair| pair[0].hessian != pair[1].hessian || pair[0].row_matrix != pair[1].row_matrix)
}

fn closed_loop(name: &str, make: &dyn Fn() -> Controller, scenario: Scenario) -> Sequence {
    let drive = Drive::record(make(), scenario);
    let mut forms = [Formulation::Condensed, Formulation::Riccati]
        .map(|formulation| drive.form(make, formulation))
        .to_vec();
    forms.dedup_by_key(|form| form.label);
    let own = forms[usize::from(!make().problem().stages.is_empty())].clone();
    Sequence {
        name: name.to_owned(),
        own,
        offered: forms.into_iter().map(without_zeros).collect(),
        steps: drive.time(make, Formulation::Auto).step,
    }
}

fn from_file(name: &str, path: &Path) -> Sequence {
    let problems: Vec<_> =
        QpSequence::new(&std::fs::read(path).unwrap()).unwrap().map(|qp| qp.unwrap().problem).collect();
    let own = Form {
        label: "as given",
        guesses: vec![None; problems.len()],
        varying: varies(&problems),
        problems,
        building: Vec::new(),
    };
    let offered = as_bounds(&own).into_iter().chain([own.clone()]).map(without_zeros).collect();
    Sequence { name: name.to_owned(), own, offered, steps: Vec::new() }
}

pub fn plant(name: &str) -> Sequence {
    closed_loop(
        name,
        &|| fbrs_server::Catalog::built_in().controller(name).unwrap().unwrap(),
        fbrs_plant_models::built_in(name).unwrap(),
    )
}

type Recipe = Box<dyn Fn(&str) -> Sequence>;

/// Every sequence by name. They are large, so each is made when it is needed.
pub fn all(folder: Option<&Path>) -> Vec<(String, Recipe)> {
    let mut all: Vec<(String, Recipe)> = Vec::new();
    all.extend(BUILT_IN.map(|name| (name.to_owned(), Box::new(plant) as _)));
    for name in CONTROLLER_FILES {
        let path = format!("{}/../examples/controllers/{name}.toml", env!("CARGO_MANIFEST_DIR"));
        let file = ControllerFile::parse(&std::fs::read(path).unwrap(), name).unwrap();
        all.push((
            name.to_owned(),
            Box::new(move |name| closed_loop(name, &|| file.controller().unwrap(), file.scenario().unwrap())),
        ));
    }
    for (masses, horizon) in CHAINS {
        all.push((
            format!("chain {masses}×{horizon}"),
            Box::new(move |name| {
                closed_loop(name, &|| chain::controller(masses, horizon), chain::scenario(masses))
            }),
        ));
    }
    let mut files: Vec<_> = folder
        .into_iter()
        .flat_map(|folder| std::fs::read_dir(folder).unwrap())
        .map(|entry| entry.unwrap().path())
        .collect();
    files.sort();
    for path in files.into_iter().filter(|path| path.extension().is_some_and(|end| end == "jsonl")) {
        all.push((
            path.file_stem().unwrap().to_string_lossy().into_owned(),
            Box::new(move |name| from_file(name, &path)),
        ));
    }
    all
}
