//! From `[scenario.vary]` and `[requirements]` to what a campaign draws and checks, and from a draw to its scenario.

mod list;
mod parameters;
mod ranges;
mod requirements;
mod upsets;
mod variable;

pub use super::campaign_schema::Requirements;
pub use upsets::{Spell, Upsets};
pub use variable::Variable;

use super::fmu::{FmuSettings, StartValue};
use super::model::Model;
use super::scenario::Test;
use super::schema;
use fbrs_mpc::{Design, Error};
use fbrs_plant_models::Scenario;
use variable::Target;

/// One run's test. For the other fbrs crates.
pub struct Variant {
    /// With the file's own plant.
    pub scenario: Scenario,
    /// For an FMU in its place.
    pub fmu: FmuSettings,
    /// What goes wrong between the plant and the controller.
    pub upsets: Upsets,
    /// For each output, the largest change of its reference during the run.
    pub largest_steps: Vec<f64>,
}

/// It is only data: a server reads it with the file.
#[derive(Clone, Debug)]
pub(super) struct Campaign {
    pub variables: Vec<Variable>,
    pub requirements: Requirements,
    /// As they are written.
    scenario: schema::Scenario,
    /// The same, with a value at each place that a variable has.
    template: schema::Scenario,
    preview: bool,
    transfer: Vec<schema::Transfer>,
}

impl Campaign {
    pub fn read(keys: schema::File, test: &Test, design: &Design, model: &Model) -> Result<Self, Error> {
        requirements::check(&keys.requirements, design)?;
        let mut template = keys.scenario.clone();
        let variables = ranges::read(&mut template, test, design, model)?;
        Ok(Self {
            variables,
            requirements: keys.requirements,
            scenario: keys.scenario,
            template,
            preview: keys.mpc.preview,
            transfer: keys.model.transfer.unwrap_or_default(),
        })
    }

    pub fn scenario(&self) -> &schema::Scenario {
        &self.scenario
    }

    pub fn variant(
        &self,
        values: &[f64],
        seed: u64,
        is_for_fmu: bool,
        design: &Design,
        model: &Model,
    ) -> Result<Variant, Error> {
        let mut keys = schema::Scenario { seed, ..self.template.clone() };
        let mut upsets = Upsets::default();
        let mut drawn_starts = Vec::new();
        for (variable, &value) in self.variables.iter().zip(values) {
            let start = |name: &str, key| StartValue { name: name.to_owned(), value, key, is_required: true };
            match &variable.target {
                Target::Parameter(name) if is_for_fmu => drawn_starts.push(start(name, parameters::KEY)),
                Target::Parameter(name) => {
                    parameters::set(name, value, &mut keys.plant, model, &self.transfer)?
                }
                Target::InitialState(i) if is_for_fmu => {
                    drawn_starts.push(start(&design.signals.states[*i].name, "scenario.vary.initial_state"))
                }
                Target::Upset(part) => upsets.set(*part, value),
                target => target.set(value, &mut keys),
            }
        }
        let test = Test::read(&keys, self.preview, design, model)?;

        // An FMU keeps its own start where the file gives none.
        keys.initial_state.clone_from(&self.scenario.initial_state);
        let mut fmu = FmuSettings::read(&keys, &test, design);
        fmu.start_values.extend(drawn_starts);
        let scenario = test.build(design)?;
        let largest_steps = largest_steps(&scenario, &test, design.signals.outputs.len());
        Ok(Variant { scenario, fmu, upsets, largest_steps })
    }
}

fn largest_steps(scenario: &Scenario, test: &Test, outputs: usize) -> Vec<f64> {
    let mut largest = vec![0.0f64; outputs];
    for &(step, _) in test.reference.changes.iter().filter(|(step, _)| (1..test.steps).contains(step)) {
        let before = scenario.demand(step - 1).reference;
        let after = scenario.demand(step).reference;
        for (i, largest) in largest.iter_mut().enumerate() {
            *largest = largest.max((after[i] - before[i]).abs());
        }
    }
    largest
}
