//! The closed loop, paced by the wall clock or in lockstep.

use crate::pace::{Pace, SampleClock};
use crate::row::Row;
use fbrs_client::{Description, Loop, Sample, Signal};
use fbrs_plant_models::{Name, Names, Scenario};

/// The controller does not fit the plant.
#[derive(Debug, thiserror::Error)]
#[error("the server's controller does not fit this plant: {0}")]
pub struct Mismatch(pub String);

/// A plant and the loop that controls it.
pub struct Runner {
    scenario: Scenario,
    control: Loop,
    /// Where each of the controller's outputs is among the plant's outputs and states.
    output_indices: Vec<usize>,
    clock: SampleClock,
    next_step: u64,
}

fn have_same_names(of_plant: &[Name], of_controller: &[Signal]) -> bool {
    of_plant.iter().map(|(name, _unit)| name).eq(of_controller.iter().map(|signal| &signal.name))
}

fn output_indices(plant: &Names, description: &Description) -> Result<Vec<usize>, Mismatch> {
    let index_of = |output: &Signal| {
        let index = plant.outputs.iter().chain(&plant.states).position(|(name, _unit)| *name == output.name);
        index.ok_or_else(|| Mismatch(format!("the plant has no {:?}", output.name)))
    };
    description.outputs.iter().map(index_of).collect()
}

impl Runner {
    /// Pairs a scenario with a loop that has just been opened.
    pub fn new(scenario: Scenario, control: Loop, pace: Pace) -> Result<Self, Mismatch> {
        let names = scenario.plant.names();
        let description = control.description();
        if !have_same_names(&names.inputs, &description.inputs)
            || !have_same_names(&names.disturbances, &description.disturbances)
            || description.period != scenario.period
        {
            return Err(Mismatch("its inputs, disturbances or period differ".into()));
        }
        let output_indices = output_indices(&names, description)?;
        Ok(Self { scenario, control, output_indices, clock: SampleClock::new(pace), next_step: 0 })
    }

    /// The loop.
    pub fn control(&self) -> &Loop {
        &self.control
    }

    /// The loop, to alter.
    pub fn control_mut(&mut self) -> &mut Loop {
        &mut self.control
    }

    /// Why the plant can go no further, once it cannot.
    pub fn plant_failure(&self) -> Option<&str> {
        self.scenario.plant.failure()
    }

    /// Runs one period.
    pub fn step(&mut self) -> Row {
        self.step_with(|sample| sample)
    }

    /// Runs one period, letting `edit` alter the sample.
    pub fn step_with(&mut self, edit: impl FnOnce(Sample) -> Sample) -> Row {
        self.run_period(|_| {}, edit)
    }

    /// Runs one period, letting `spoil` alter the measurement.
    pub fn step_spoiling(&mut self, spoil: impl FnOnce(&mut [f64])) -> Row {
        self.run_period(spoil, |sample| sample)
    }

    fn run_period(&mut self, spoil: impl FnOnce(&mut [f64]), edit: impl FnOnce(Sample) -> Sample) -> Row {
        let time = self.next_step as f64 * self.scenario.period;
        let demand = self.scenario.demand(self.next_step);
        let is_first = self.next_step == 0 && self.scenario.tells_initial_input;
        self.next_step += 1;
        // The demand may go on with a preview of later periods.
        let description = self.control.description();
        let reference: Vec<_> = demand.reference.iter().take(description.references.len()).copied().collect();
        let preview = demand.reference[reference.len()..].to_vec();
        let disturbance = demand.disturbance[..description.disturbances.len()].to_vec();

        let applied = if is_first { self.scenario.initial_input.clone() } else { Vec::new() };
        let last_input = if is_first { &applied } else { self.control.input() };
        let (mut measurement, missing) = self.scenario.measure(last_input, &disturbance);
        spoil(&mut measurement);
        let sample = Sample::new(&measurement)
            .applied(&applied)
            .missing(&missing)
            .reference(&demand.reference)
            .disturbance(&demand.disturbance)
            .input_reference(&demand.input_reference)
            .budget(self.clock.budget());
        self.clock.wait_for_tick();
        let step = self.control.step(edit(sample));

        let plant = &mut self.scenario.plant;
        let state = plant.state();
        let signals = [&plant.outputs(&step.input, &disturbance)[..], &state].concat();
        let outputs = self.output_indices.iter().map(|&i| signals[i]).collect();
        plant.advance(&step.input, &disturbance, self.scenario.period);
        Row { time, state, measurement, outputs, reference, preview, disturbance, step }
    }
}
