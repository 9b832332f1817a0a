//! Our side of a loop: its samples in lockstep, the plans that answer them, and the same steps as stage-wise QPs.

use crate::drive::{Drive, Recorded};
use fbrs_files::ControllerFile;
use fbrs_mpc::{Controller, Formulation, Report};
use fbrs_solver::Problem;

pub struct Lockstep {
    pub drive: Drive,
    pub reports: Vec<Report>,
    /// Each step's inputs, one for each period of the horizon.
    pub plans: Vec<Vec<f64>>,
}

fn stage_lengths(file: &ControllerFile) -> Vec<usize> {
    let design = file.design();
    if design.stage_lengths.is_empty() { vec![1; design.horizon] } else { design.stage_lengths.clone() }
}

fn plan(controller: &Controller, periods: usize) -> Vec<f64> {
    let nu = controller.input().len();
    let mut plan = controller.input().repeat(periods);
    controller.fill_plan(&mut plan[nu..]);
    plan
}

impl Lockstep {
    /// Closes the loop with default settings, and with the controller set up as the server sets it up.
    pub fn run(file: &ControllerFile) -> Self {
        let mut controller = file.controller().unwrap();
        controller.rehearse();
        let mut scenario = file.scenario().unwrap();
        let periods = stage_lengths(file).iter().sum();
        let mut samples = Vec::new();
        let mut reports = Vec::new();
        let mut plans = Vec::new();
        for k in 0..scenario.steps {
            let demand = scenario.demand(k);
            let disturbance = demand.disturbance[..file.design().signals.disturbances.len()].to_vec();
            let (state, _) = scenario.measure(controller.input(), &disturbance);
            let sample = Recorded { state, demand, applied: controller.input().to_vec() };
            reports.push(sample.play(&mut controller, k as usize));
            plans.push(plan(&controller, periods));
            scenario.plant.advance(controller.input(), &disturbance, scenario.period);
            samples.push(sample);
        }
        Self { drive: Drive { samples }, reports, plans }
    }

    pub fn stagewise_problems(&self, file: &ControllerFile) -> Vec<Problem> {
        let mut controller = file.controller().unwrap();
        controller.reformulate(Formulation::Riccati).unwrap();
        let mut problems = Vec::new();
        for (k, sample) in self.drive.samples.iter().enumerate() {
            sample.play(&mut controller, k);
            problems.push(controller.problem().clone());
        }
        problems
    }

    /// Each plan as a point of its stage-wise QP. `None` if that has free variables other than the inputs.
    pub fn points(&self, file: &ControllerFile, problems: &[Problem]) -> Option<Vec<Vec<f64>>> {
        let nu = file.design().signals.inputs.len();
        if problems[0].stages.iter().any(|stage| stage.inputs != 0 && stage.inputs != nu) {
            return None;
        }
        let lengths = stage_lengths(file);
        let mut points = Vec::new();
        for (problem, plan) in problems.iter().zip(&self.plans) {
            let mut z = Vec::new();
            let mut period = 0;
            for (k, stage) in problem.stages.iter().enumerate() {
                z.extend(&plan[period * nu..][..stage.inputs]);
                z.extend(vec![f64::NAN; stage.states]);
                period += lengths.get(k).unwrap_or(&0);
            }
            fill_states(problem, &mut z);
            points.push(z);
        }
        Some(points)
    }
}

/// Replaces each NaN by what the dynamics make of it. A state's own row holds the first entry of its column.
fn fill_states(problem: &Problem, z: &mut [f64]) {
    let mut sums = vec![0.0; problem.row_upper.len()];
    for (i, j, a) in problem.row_matrix.entries() {
        if z[j].is_nan() {
            z[j] = (problem.row_upper[i] - sums[i]) / a;
        }
        sums[i] += a * z[j];
    }
}
