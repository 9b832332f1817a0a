//! The closed loop, paced by the wall clock or in lockstep.

use fbrs_client::{Loop, Sample, Signal, Step};
use fbrs_plant_models::{Name, Names, Scenario};
use std::time::{Duration, Instant};

/// A sleep ends about this late, so it is cut short and the rest is polled.
const SLEEP_SLACK: Duration = Duration::from_micros(150);
/// How long a step waits in lockstep before the server counts as gone.
const LOCKSTEP_BUDGET: Duration = Duration::from_secs(10);
/// A rig that falls further behind than this starts its schedule again instead of catching up.
const MOST_LAG: Duration = Duration::from_secs(1);

/// When samples are sent.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Pace {
    /// As soon as the last one is answered.
    Lockstep,
    /// At this interval, which is also each step's budget.
    Every(Duration),
}

/// The controller does not fit the plant.
#[derive(Debug, thiserror::Error)]
#[error("the server's controller does not fit this plant: {0}")]
pub struct Mismatch(String);

/// One step of a run. A value that is not known is NaN.
#[derive(Clone, Debug, Default)]
#[allow(missing_docs)]
pub struct Row {
    /// The plant's time in seconds.
    pub time: f64,
    pub state: Vec<f64>,
    /// The true values of the controller's outputs.
    pub outputs: Vec<f64>,
    pub reference: Vec<f64>,
    pub disturbance: Vec<f64>,
    pub step: Step,
}

/// A plant and the loop that controls it.
pub struct Runner {
    scenario: Scenario,
    control: Loop,
    /// Where each of the controller's outputs is among the plant's outputs and states.
    places: Vec<usize>,
    pace: Pace,
    next_tick: Instant,
    step: u64,
}

fn wait_until(tick: Instant) {
    std::thread::sleep(tick.saturating_duration_since(Instant::now()).saturating_sub(SLEEP_SLACK));
    while Instant::now() < tick {
        std::thread::yield_now();
    }
}

impl Runner {
    /// Pairs a scenario with a loop that has just been opened.
    pub fn new(scenario: Scenario, control: Loop, pace: Pace) -> Result<Self, Mismatch> {
        let (Names { states, inputs, disturbances, outputs }, description) =
            (scenario.plant.names(), control.description());
        let same = |ours: &[Name], theirs: &[Signal]| {
            ours.iter().map(|name| &name.0).eq(theirs.iter().map(|signal| &signal.name))
        };
        if !same(&inputs, &description.inputs)
            || !same(&disturbances, &description.disturbances)
            || description.period != scenario.period
        {
            return Err(Mismatch("its inputs, disturbances or period differ".into()));
        }
        let place = |signal: &Signal| {
            outputs
                .iter()
                .chain(&states)
                .position(|name| name.0 == signal.name)
                .ok_or_else(|| Mismatch(format!("the plant has no {:?}", signal.name)))
        };
        let places = description.outputs.iter().map(place).collect::<Result<_, _>>()?;
        Ok(Self { scenario, control, places, pace, next_tick: Instant::now(), step: 0 })
    }

    /// The loop.
    pub fn control(&self) -> &Loop {
        &self.control
    }

    /// Runs one period.
    pub fn step(&mut self) -> Row {
        self.step_with(|sample| sample)
    }

    /// Runs one period, letting `edit` alter the sample.
    pub fn step_with(&mut self, edit: impl FnOnce(Sample) -> Sample) -> Row {
        let (mut demand, description) = (self.scenario.demand(self.step), self.control.description());
        let (references, disturbance) =
            (description.references.len(), demand.disturbance[..description.disturbances.len()].to_vec());
        let (measurement, missing) = self.scenario.measure(self.control.input(), &disturbance);
        let sample = Sample::new(&measurement)
            .missing(&missing)
            .reference(&demand.reference)
            .disturbance(&demand.disturbance)
            .input_reference(&demand.input_reference);
        let budget = match self.pace {
            Pace::Lockstep => LOCKSTEP_BUDGET,
            Pace::Every(interval) => {
                if self.step == 0 || self.next_tick.elapsed() > MOST_LAG {
                    self.next_tick = Instant::now();
                }
                wait_until(self.next_tick);
                self.next_tick += interval;
                interval
            }
        };
        let step = self.control.step(edit(sample.budget(budget)));

        let (plant, time) = (&mut self.scenario.plant, self.step as f64 * self.scenario.period);
        let state = plant.state();
        let signals = [&plant.outputs(&step.input, &disturbance)[..], &state].concat();
        plant.advance(&step.input, &disturbance, self.scenario.period);
        self.step += 1;
        demand.reference.truncate(references);
        Row {
            time,
            state,
            outputs: self.places.iter().map(|&i| signals[i]).collect(),
            reference: demand.reference,
            disturbance,
            step,
        }
    }
}
