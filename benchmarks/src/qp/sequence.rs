//! The sequences of QPs, each in the forms that a solver might prefer.

use super::contender::Point;
use super::forms::{Form, as_bounds, without_zeros};
use super::slacks::with_slacks;
use crate::chain;
use crate::drive::{Drive, built_in_controller};
use crate::folder::files_in;
use fbrs_files::{ControllerFile, QpSequence};
use fbrs_mpc::{Controller, Formulation};
use fbrs_plant_models::{BUILT_IN, Scenario};
use std::path::Path;

/// Masses and horizon.
const CHAINS: [(usize, usize); 5] = [(4, 10), (6, 30), (12, 20), (20, 30), (6, 100)];
const CONTROLLER_FILES: [&str; 4] = ["afti16", "quadcopter", "servo", "slide"];

pub struct Sequence {
    pub name: String,
    /// What fbrs is given.
    pub own: Form,
    /// What the peers may choose from. The first has no soft rows, and is condensed if any is.
    pub offered: Vec<Form>,
    /// Each whole step's microseconds in the controller.
    pub steps: Vec<f64>,
}

/// The QPs that a controller in this formulation solves along a drive.
fn capture(drive: &Drive, make: &dyn Fn() -> Controller, formulation: Formulation) -> Form {
    let mut controller = make();
    controller.reformulate(formulation).unwrap();
    let mut problems = Vec::new();
    let mut guesses = Vec::new();
    for (k, sample) in drive.samples.iter().enumerate() {
        sample.play(&mut controller, k);
        problems.push(controller.problem().clone());
        guesses.push(controller.guess().map(|[z, rows, bounds]| Point::new(z, rows, bounds)));
    }
    let label = if problems[0].stages.is_empty() { "condensed" } else { "sparse" };
    let building = drive.time(make, formulation).building;
    Form { guesses, building, ..Form::new(label, problems) }
}

fn closed_loop(name: &str, make: &dyn Fn() -> Controller, scenario: Scenario) -> Sequence {
    let drive = Drive::record(make(), scenario);
    let condensed = capture(&drive, make, Formulation::Condensed);
    let stagewise = capture(&drive, make, Formulation::Riccati);
    let own = if make().problem().stages.is_empty() { condensed.clone() } else { stagewise.clone() };
    let mut forms = vec![condensed, stagewise];
    // Some controllers have only one formulation.
    forms.dedup_by_key(|form| form.label);
    let mut offered = Vec::new();
    for form in forms {
        if form.has_soft_rows() {
            offered.push(without_zeros(with_slacks(&form)));
        }
        offered.push(without_zeros(form));
    }
    let steps = drive.time(make, Formulation::Auto).step;
    Sequence { name: name.to_owned(), own, offered, steps }
}

fn from_file(name: &str, path: &Path) -> Sequence {
    let problems: Vec<_> =
        QpSequence::new(&std::fs::read(path).unwrap()).unwrap().map(|qp| qp.unwrap().problem).collect();
    let own = Form::new("as given", problems);
    let offered = as_bounds(&own).into_iter().chain([own.clone()]).map(without_zeros).collect();
    Sequence { name: name.to_owned(), own, offered, steps: Vec::new() }
}

pub fn plant(name: &str) -> Sequence {
    closed_loop(name, &|| built_in_controller(name), fbrs_plant_models::built_in(name).unwrap())
}

type Recipe = Box<dyn Fn(&str) -> Sequence>;

/// Every sequence by name. They are large, so each is made when it is needed.
pub fn all(folder: Option<&Path>) -> Vec<(String, Recipe)> {
    let mut all: Vec<(String, Recipe)> = Vec::new();
    for name in BUILT_IN {
        all.push((name.to_owned(), Box::new(plant)));
    }
    for name in CONTROLLER_FILES {
        let path = format!("{}/../examples/controllers/{name}.toml", env!("CARGO_MANIFEST_DIR"));
        let file = ControllerFile::parse(&std::fs::read(path).unwrap(), name).unwrap();
        let recipe =
            move |name: &str| closed_loop(name, &|| file.controller().unwrap(), file.scenario().unwrap());
        all.push((name.to_owned(), Box::new(recipe)));
    }
    for (masses, horizon) in CHAINS {
        let recipe = move |name: &str| {
            closed_loop(name, &|| chain::controller(masses, horizon), chain::scenario(masses))
        };
        all.push((format!("chain {masses}×{horizon}"), Box::new(recipe)));
    }
    for path in folder.map(|folder| files_in(folder, "jsonl")).unwrap_or_default() {
        let name = path.file_stem().unwrap().to_string_lossy().into_owned();
        all.push((name, Box::new(move |name| from_file(name, &path))));
    }
    all
}
