//! A closed loop with no server. It runs in slices, between which Python shows progress and takes Ctrl-C.

use crate::columns::Columns;
use crate::error::{ClosedError, ExhaustedError, InvalidError, exception, in_fmu, without_line};
use crate::functions::{self, Failure};
use crate::keys;
use crate::options::duration;
use crate::results::Description;
use crate::solver::Overrides;
use crate::test_settings::TestSettings;
use fbrs_client::{Loop, Sample};
use fbrs_control::message::keys::to_text;
use fbrs_files::ControllerFile;
use fbrs_fmu_plant::{Fmu, fit};
use fbrs_plant_models::{Name, Scenario};
use fbrs_rig::{Mismatch, Pace, Runner, with_plant};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyString};
use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

/// A scenario, and the file that it is from unless it is built in.
struct Test {
    scenario: Scenario,
    file: Option<ControllerFile>,
}

impl Test {
    /// From a built-in plant's name, or the keys of a file.
    fn read(given: &Bound<'_, PyAny>) -> PyResult<Self> {
        if let Ok(name) = given.cast::<PyString>() {
            let known = fbrs_plant_models::BUILT_IN.join(", ");
            let unknown = || InvalidError::new_err(format!("plant: there is no {name:?}: expected {known}"));
            let scenario = fbrs_plant_models::built_in(name.to_str()?).ok_or_else(unknown)?;
            return Ok(Self { scenario, file: None });
        }
        let text = to_text(&keys::table(given.cast()?)?);
        let file = ControllerFile::parse_generated(text, "python").map_err(without_line)?;
        Ok(Self { scenario: file.scenario().map_err(without_line)?, file: Some(file) })
    }
}

fn misfit(Mismatch(cause): Mismatch) -> PyErr {
    InvalidError::new_err(format!("plant: {cause}"))
}

/// A controller that has been set up, and then its plant. The package shapes each later argument by what these say.
#[pyclass(module = "fbrs._native")]
pub struct Bench {
    control: Mutex<Option<Loop>>,
    scenario: Mutex<Option<Scenario>>,
    failure: Failure,
    /// The periods that a preview reaches.
    #[pyo3(get)]
    preview_periods: usize,
    #[pyo3(get)]
    steps: u64,
    #[pyo3(get)]
    states: Vec<Name>,
}

fn held<T>(slot: &mut Mutex<Option<T>>) -> &mut Option<T> {
    slot.get_mut().unwrap_or_else(PoisonError::into_inner)
}

fn spent() -> PyErr {
    ClosedError::new_err("the simulation is not at that point")
}

impl Bench {
    fn take(&mut self, Test { scenario, file }: Test) {
        self.preview_periods = file.map_or(0, |file| file.design().preview_periods());
        self.steps = scenario.steps;
        self.states = scenario.plant.names().states;
        *held(&mut self.scenario) = Some(scenario);
    }
}

#[pymethods]
impl Bench {
    #[new]
    fn new(py: Python<'_>, controller: &Bound<'_, PyAny>, solver: Overrides) -> PyResult<Self> {
        let controller = solver.add_to(keys::controller(controller)?)?;
        let control = py.detach(|| Loop::local(controller)).map_err(exception)?;
        Ok(Self {
            control: Mutex::new(Some(control)),
            scenario: Mutex::new(None),
            failure: Failure::default(),
            preview_periods: 0,
            steps: 0,
            states: Vec::new(),
        })
    }

    fn description(&mut self) -> PyResult<Description> {
        Ok(held(&mut self.control).as_ref().ok_or_else(spent)?.description().into())
    }

    /// Takes the controller's own `test`, with another `model` or with `functions` in place of its plant.
    fn set_plant(
        &mut self,
        test: &Bound<'_, PyAny>,
        model: Option<&Bound<'_, PyAny>>,
        functions: Option<functions::Given>,
    ) -> PyResult<()> {
        let description = held(&mut self.control).as_ref().ok_or_else(spent)?.description();
        let Test { mut scenario, file } = Test::read(test)?;
        if let Some(model) = model {
            let Test { scenario: other, file } = Test::read(model)?;
            let has_period = file.is_some() || other.plant.discrete_period().is_some();
            if has_period && other.period != scenario.period {
                let cause = format!("its period is {:?}, expected {:?}", other.period, scenario.period);
                return Err(misfit(Mismatch(cause)));
            }
            scenario = with_plant(scenario, other.plant, description).map_err(misfit)?;
        }
        if let Some(functions) = functions {
            let cause = "a function needs a controller from a file or from Python";
            let file = file.as_ref().ok_or_else(|| misfit(Mismatch(cause.into())))?;
            let functions = functions.bind(description.outputs.len(), &self.failure);
            let plant = file.plant_of(functions).map_err(without_line)?;
            scenario = with_plant(scenario, plant, description).map_err(misfit)?;
        }
        self.take(Test { scenario, file });
        Ok(())
    }

    /// The same with an FMU as the plant. Returns what the user should know of its fit.
    fn set_fmu(&mut self, test: &Bound<'_, PyAny>, path: PathBuf) -> PyResult<Vec<String>> {
        let description = held(&mut self.control).as_ref().ok_or_else(spent)?.description();
        let Test { scenario, file } = Test::read(test)?;
        let settings = file.as_ref().map(ControllerFile::fmu_settings).unwrap_or_default();
        let fmu = Fmu::open(&path).map_err(in_fmu)?;
        let fitted = fit(&fmu, scenario, &settings, description).map_err(in_fmu)?;
        self.take(Test { scenario: fitted.scenario, file });
        Ok(fitted.notes)
    }

    /// Refuses a run that is too long, before its signals are worked out.
    fn check_room(&mut self, steps: usize) -> PyResult<()> {
        let control = held(&mut self.control).as_ref().ok_or_else(spent)?;
        Columns::new(control.description(), self.states.len()).check_room(steps)
    }

    fn start(
        &mut self,
        settings: TestSettings,
        steps: usize,
        ahead: usize,
        insight: bool,
    ) -> PyResult<Simulation> {
        let control = held(&mut self.control).take().ok_or_else(spent)?;
        let scenario = settings.apply(held(&mut self.scenario).take().ok_or_else(spent)?, ahead)?;
        let columns = Columns::new(control.description(), self.states.len());
        let runner = Runner::new(scenario, control, Pace::Lockstep).map_err(misfit)?;
        let progress =
            Progress { runner, columns, failure: self.failure.clone(), steps, insight, diverged: false };
        Ok(Simulation(Mutex::new(Some(progress))))
    }
}

struct Progress {
    runner: Runner,
    columns: Columns,
    failure: Failure,
    steps: usize,
    insight: bool,
    diverged: bool,
}

impl Progress {
    fn has_ended(&self) -> bool {
        self.diverged || self.columns.len() == self.steps
    }

    fn step(&mut self) -> PyResult<()> {
        let ask = |sample: Sample| {
            // Nothing is cut off, so a run is the same on any machine.
            let sample = sample.budget(Duration::MAX);
            if self.insight { sample.insight() } else { sample }
        };
        let row = self.runner.step_with(ask);
        self.failure.raise()?;
        if let Some(cause) = self.runner.plant_failure() {
            return Err(InvalidError::new_err(format!(
                "plant: it failed at step {}: {cause}",
                row.step.number
            )));
        }
        if let Some(refusal) = row.step.refusals.iter().find(|refusal| refusal.field == "insight") {
            return Err(ExhaustedError::new_err(format!("insight: {}", refusal.cause)));
        }
        self.diverged = row.has_diverged();
        if self.diverged {
            return Ok(());
        }
        self.columns.add(&row, self.runner.control().description())
    }
}

#[pyclass(module = "fbrs._native")]
pub struct Simulation(Mutex<Option<Progress>>);

#[pymethods]
impl Simulation {
    /// Runs for about so many seconds. Returns the steps so far, or `None` at the end.
    fn advance(&mut self, py: Python<'_>, seconds: f64) -> PyResult<Option<usize>> {
        let progress = held(&mut self.0).as_mut().ok_or_else(spent)?;
        py.detach(|| {
            let until = Instant::now() + duration(seconds);
            while !progress.has_ended() {
                progress.step()?;
                if Instant::now() > until {
                    return Ok(Some(progress.columns.len()));
                }
            }
            Ok(None)
        })
    }

    fn finish<'py>(&mut self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let Progress { runner, columns, diverged, .. } = held(&mut self.0).take().ok_or_else(spent)?;
        let fields = columns.into_fields(py, runner.control().description())?;
        fields.set_item("diverged", diverged)?;
        Ok(fields)
    }
}
