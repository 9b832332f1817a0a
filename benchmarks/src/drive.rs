//! The samples of a closed loop, recorded once and played to any number of controllers.

use crate::statistics::{medians, microseconds, timed};
use fbrs_files::ControllerFile;
use fbrs_mpc::{Controller, Deadline, Formulation, Report, Sample, Source};
use fbrs_plant_models::{Demand, Scenario};

/// Within these counts, a drive is timed until its steps have taken this many microseconds in all.
const MIN_PASSES: usize = 3;
const MAX_PASSES: usize = 9;
const MAX_MICROSECONDS: f64 = 5e5;

#[derive(Clone)]
pub struct Recorded {
    pub state: Vec<f64>,
    pub demand: Demand,
    /// The input that was acting.
    pub applied: Vec<f64>,
}

impl Recorded {
    /// Gives it to a controller as step `k`.
    pub fn play(&self, controller: &mut Controller, k: usize) -> Report {
        let sample = Sample::new(k as u64, &self.state)
            .reference(&self.demand.reference)
            .input_reference(&self.demand.input_reference)
            .disturbance(&self.demand.disturbance)
            .applied(&self.applied);
        controller.step(&sample, &mut Deadline::never())
    }
}

pub struct Drive {
    pub samples: Vec<Recorded>,
}

/// Each step's median microseconds.
pub struct Timing {
    pub step: Vec<f64>,
    /// The part outside the solver.
    pub building: Vec<f64>,
}

pub fn built_in_controller(name: &str) -> Controller {
    fbrs_server::Catalog::built_in().controller(name).unwrap().unwrap()
}

impl Drive {
    pub fn record(mut controller: Controller, mut scenario: Scenario) -> Self {
        let mut samples = Vec::with_capacity(scenario.steps as usize);
        for k in 0..scenario.steps {
            let sample = Recorded {
                state: scenario.plant.state(),
                demand: scenario.demand(k),
                applied: controller.input().to_vec(),
            };
            let report = sample.play(&mut controller, k as usize);
            assert_eq!(report.source, Source::Optimum, "step {k}");
            scenario.plant.advance(controller.input(), &sample.demand.disturbance, scenario.period);
            samples.push(sample);
        }
        Self { samples }
    }

    pub fn built_in(name: &str) -> Self {
        let written = fbrs_control::WRITTEN.into_iter().find(|&(own, _)| own == name);
        let scenario = match written {
            Some((_, text)) => ControllerFile::parse(text.as_bytes(), name).unwrap().scenario().unwrap(),
            None => fbrs_plant_models::built_in(name).unwrap(),
        };
        Self::record(built_in_controller(name), scenario)
    }

    /// The sample of step `k`, for a drive that repeats.
    pub fn at(&self, k: usize) -> &Recorded {
        &self.samples[k % self.samples.len()]
    }

    /// Plays the samples to controllers that are set up as the server sets them up.
    pub fn time(&self, make: &dyn Fn() -> Controller, formulation: Formulation) -> Timing {
        let mut step_passes: Vec<Vec<f64>> = Vec::new();
        let mut building_passes = Vec::new();
        for pass in 0..MAX_PASSES {
            if pass >= MIN_PASSES && step_passes.iter().flatten().sum::<f64>() > MAX_MICROSECONDS {
                break;
            }
            let mut controller = make();
            controller.reformulate(formulation).unwrap();
            controller.rehearse();
            let mut steps = Vec::with_capacity(self.samples.len());
            let mut building = Vec::with_capacity(self.samples.len());
            for (k, sample) in self.samples.iter().enumerate() {
                let (report, time) = timed(|| sample.play(&mut controller, k));
                steps.push(time);
                building.push(time - microseconds(report.solve_time));
            }
            step_passes.push(steps);
            building_passes.push(building);
        }
        Timing { step: medians(&step_passes), building: medians(&building_passes) }
    }
}
