//! The built-in controller and those from the tracking file, with no deadline so that a run repeats exactly.

use super::file::TrackingFile;
use super::law::{Answer, Given, Law};
use super::search::Knob;
use crate::drive::built_in_controller;
use fbrs_mpc::{Controller, Deadline, Sample, Source};

/// Each but the delay is a factor on the file's numbers. The last two are the filter's.
pub const KNOBS: [Knob; 6] = [
    Knob { name: "move weight ×", start: 1.0 },
    Knob { name: "input weight ×", start: 1.0 },
    Knob { name: "slack price ×", start: 1.0 },
    Knob { name: "delay in periods", start: 4.0 },
    Knob { name: "process noise ×", start: 1.0 },
    Knob { name: "disturbance noise ×", start: 1.0 },
];
pub const KNOBS_WITHOUT_FILTER: usize = 4;

pub struct Mpc(Controller);

impl Mpc {
    pub fn built_in() -> Self {
        Self(built_in_controller("diesel"))
    }

    /// With the built-in controller's weights, and like it with no filter and no delay.
    pub fn untuned() -> Self {
        let mut file = TrackingFile::read();
        file.remove_estimator();
        Self(file.parse().controller().unwrap())
    }

    /// `values` are those of `KNOBS`. It has a filter if they include the filter's.
    pub fn tuned(values: &[f64]) -> Self {
        let mut file = TrackingFile::read();
        file.scale("mpc.move_weight", values[0]);
        file.scale("mpc.input_weight", values[1]);
        file.scale("limits.slacks", values[2]);
        file.set("model.delay", values[3].round() as i64);
        if let [process, disturbance] = values[KNOBS_WITHOUT_FILTER..] {
            file.scale("estimator.process_noise", process);
            file.scale("estimator.disturbance_noise", disturbance);
        } else {
            file.remove_estimator();
        }
        Self(file.parse().controller().unwrap())
    }
}

impl Law for Mpc {
    fn answer(&mut self, given: &Given<'_>) -> Answer {
        let Self(controller) = self;
        let design = controller.design();
        let outputs = given.measurement.outputs();
        let measurement: &[f64] =
            if design.estimator.is_some() { &outputs } else { &given.measurement.state };
        // A file takes a reference for every output, weighted or not.
        let mut reference = given.demand.reference.clone();
        reference.resize(design.references.unwrap_or(design.signals.outputs.len()), 0.0);
        let sample = Sample::new(given.step, measurement)
            .reference(&reference)
            .input_reference(&given.demand.input_reference)
            .disturbance(&given.demand.disturbance)
            .applied(&given.last_command);

        // As a server does between samples.
        while controller.has_unfinished_solve() {
            controller.continue_solve();
        }
        let report = controller.step(&sample, &mut Deadline::never());
        let input = controller.input();
        Answer { command: [input[0], input[1]], is_fallback: report.source != Source::Optimum }
    }
}
