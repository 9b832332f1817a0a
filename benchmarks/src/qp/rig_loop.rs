//! The diesel in closed loop, with its inputs taken from one solver's answers.

use super::contender::{Contender, Solver};
use super::residual::residual;
use crate::drive::{Recorded, built_in_controller};
use crate::statistics::timed;
use fbrs_mpc::{Controller, Formulation};
use fbrs_plant_models::Scenario;
use fbrs_solver::Problem;
use std::time::{Duration, Instant};

pub struct RigLoop {
    pub solver: &'static str,
    pub cold: bool,
    /// Each step's microseconds, and its residual.
    pub times: Vec<f64>,
    pub residuals: Vec<f64>,
    contender: Box<dyn Contender>,
    /// It only builds the QPs. Its own answers go unused.
    builder: Controller,
    scenario: Scenario,
    input: Vec<f64>,
}

/// Ticks at a fixed period. One that has been missed is skipped, so every solve follows a sleep.
pub struct Clock {
    tick: Instant,
    period: Duration,
}

impl Clock {
    pub fn new(period: Duration) -> Self {
        Self { tick: Instant::now(), period }
    }

    fn sleep_to_tick(&mut self) {
        let now = Instant::now();
        while self.tick <= now {
            self.tick += self.period;
        }
        std::thread::sleep(self.tick - now);
    }
}

impl RigLoop {
    pub fn new(solver: &Solver, cold: bool, tolerance: f64) -> Self {
        let mut builder = built_in_controller("diesel");
        builder.reformulate(Formulation::Condensed).unwrap();
        let problem = builder.problem().with_slacks().unwrap();
        let mut contender = (solver.variants[0].make)(&problem, tolerance).unwrap();
        // A rehearsal at the operating point, as the server makes, maps the solver's memory.
        contender.prepare(&problem, None, true, true);
        contender.solve(true, true);
        Self {
            solver: solver.name,
            cold,
            times: Vec::new(),
            residuals: Vec::new(),
            contender,
            input: builder.input().to_vec(),
            builder,
            scenario: fbrs_plant_models::built_in("diesel").unwrap(),
        }
    }

    pub fn step(&mut self, clock: &mut Clock) {
        let k = self.times.len();
        let state = self.scenario.plant.state();
        let sample = Recorded { state, demand: self.scenario.demand(k as u64), applied: self.input.clone() };
        // Before the sleep, or the builder's own solve would load our solver's code into the caches.
        sample.play(&mut self.builder, k);
        let problem = self.builder.problem().with_slacks().unwrap();
        clock.sleep_to_tick();

        let cold = self.cold || k == 0;
        self.contender.prepare(&problem, None, true, cold);
        let ((), time) = timed(|| self.contender.solve(true, cold));
        let answer = self.contender.answer(&problem);
        self.times.push(time);
        self.residuals.push(residual(&problem, &answer));
        self.apply(&problem, &answer.z);
        self.scenario.plant.advance(&self.input, &sample.demand.disturbance, self.scenario.period);
    }

    /// The actuators saturate, and hold their place if they are sent no number.
    fn apply(&mut self, problem: &Problem, z: &[f64]) {
        for (i, input) in self.input.iter_mut().enumerate() {
            if z[i].is_finite() {
                *input = z[i].clamp(problem.lower_bound[i], problem.upper_bound[i]);
            }
        }
    }
}
