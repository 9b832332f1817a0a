//! A controller file that is ready to be run many times.

use crate::checks::{self, Check};
use crate::draw::{self, Key};
use crate::envelope::Grid;
use crate::error::Error;
use crate::idle::refuse_idle;
use crate::response::Response;
use crate::upsets::Injector;
use fbrs_client::{Controller, Description, Loop};
use fbrs_files::{ControllerFile, Variable, Variant};
use fbrs_fmu_plant::{Fmu, fit};
use fbrs_rig::{Pace, Runner};
use std::path::Path;
use std::sync::Arc;

/// A run that is timed alone keeps a number for each step.
const MAX_STEPS: u64 = 10_000_000;
/// Where in each range the file is tried first. It is off the middle, which is often what the plant has anyway.
const TRIED_AT: f64 = 0.5625;

/// All that its runs have in common.
pub struct Campaign {
    file: ControllerFile,
    fmu: Option<Arc<Fmu>>,
    pub(crate) seed: u64,
    pub(crate) description: Description,
    pub(crate) steps: u64,
    pub(crate) checks: Vec<Check>,
    /// For each output, infinite for the default.
    bands: Vec<f64>,
    pub(crate) grid: Grid,
    /// Whether one run can differ from another.
    pub(crate) is_random: bool,
    states: Vec<(String, String)>,
    notes: Vec<String>,
}

/// One run, before its first step.
pub(crate) struct Bench {
    pub runner: Runner,
    pub injector: Injector,
    /// For each output.
    pub responses: Vec<Response>,
}

fn has_noise(variant: &Variant) -> bool {
    let sensor = variant.scenario.sensor();
    let process_noise = variant.scenario.plant.faults().map_or(&[][..], |faults| &faults.process_noise);
    let chances = [sensor.dropout, variant.upsets.lost_replies, variant.upsets.late_replies];
    sensor.noise.iter().chain(process_noise).chain(&chances).any(|&size| size > 0.0)
}

fn open(file: &ControllerFile) -> Result<Loop, Error> {
    Loop::simulated(Controller::file(file.named_text())).map_err(|error| Error::Argument(error.message))
}

impl Campaign {
    /// Sets up one run, so that a fault which all would have is found now. An FMU at `plant` is loaded and started.
    pub fn new(file: ControllerFile, plant: Option<&Path>, seed: u64) -> Result<Self, Error> {
        file.controller()?;
        let description = open(&file)?.description().clone();
        let checks = checks::of(&file, &description)?;
        let bands = &file.requirements().settling_band;
        let bands = checks::for_all_outputs(&file, &description, "settling_band", bands)?;

        let variables = file.variables();
        let tried: Vec<_> = variables.iter().map(|variable| draw::value_at(variable, TRIED_AT)).collect();
        let variant = file.variant(&tried, 0, plant.is_some())?;
        let is_random = has_noise(&variant) || variables.iter().any(|variable| variable.low < variable.high);
        let mut scenario = variant.scenario;
        let steps = scenario.steps;
        if steps > MAX_STEPS {
            let cause = format!("is {steps}, and a campaign's runs have at most {MAX_STEPS}");
            return Err(file.fault("scenario.steps", cause).into());
        }
        let fmu = plant.map(Fmu::open).transpose()?;
        let mut notes = Vec::new();
        if let Some(fmu) = &fmu {
            let fitted = fit(fmu, scenario, &variant.fmu, &description)?;
            scenario = fitted.scenario;
            notes = fitted.notes;
        }
        refuse_idle(&checks, &file, &scenario, &variant.largest_steps)?;
        let states = scenario.plant.names().states;
        let grid = Grid::new(&description, steps);
        Ok(Self { file, fmu, seed, description, steps, checks, bands, grid, is_random, states, notes })
    }

    /// The controller's signals.
    pub fn description(&self) -> &Description {
        &self.description
    }

    /// The name and the unit of each of the plant's states.
    pub fn states(&self) -> &[(String, String)] {
        &self.states
    }

    /// The length of each run.
    pub fn steps(&self) -> u64 {
        self.steps
    }

    /// What the user should know of an FMU's fit.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    pub(crate) fn variables(&self) -> &[Variable] {
        self.file.variables()
    }

    pub(crate) fn values(&self, run: u64) -> Vec<f64> {
        draw::values(self.variables(), Key::of_run(self.seed, run))
    }

    pub(crate) fn allows_one_run_at_a_time(&self) -> bool {
        self.fmu.as_ref().is_some_and(|fmu| fmu.is_once_per_process())
    }

    /// The same for the same keys and FMU, however the file is laid out.
    pub(crate) fn fingerprint(&self) -> Result<String, Error> {
        let mut key = Key(0).with_text(&self.file.keys()?.to_string());
        for &checksum in self.fmu.iter().flat_map(|fmu| fmu.checksums()) {
            key = key.with(checksum.into());
        }
        Ok(format!("{:016x}", key.0))
    }

    pub(crate) fn set_up(&self, run: u64) -> Result<Bench, Error> {
        let key = Key::of_run(self.seed, run);
        let noise_seed = key.with_text("the noise").0;
        let Variant { mut scenario, fmu: settings, upsets, largest_steps } =
            self.file.variant(&self.values(run), noise_seed, self.fmu.is_some())?;
        if let Some(fmu) = &self.fmu {
            scenario = fit(fmu, scenario, &settings, &self.description)?.scenario;
        }
        let runner = Runner::new(scenario, open(&self.file)?, Pace::Lockstep);
        let mut responses = Vec::new();
        for (&band, largest_step) in self.bands.iter().zip(largest_steps) {
            responses.push(Response::new(band.is_finite().then_some(band), largest_step));
        }
        Ok(Bench {
            responses,
            runner: runner.map_err(|mismatch| Error::Argument(mismatch.to_string()))?,
            injector: Injector::new(upsets, self.description.period, key.with_text("the replies")),
        })
    }
}
