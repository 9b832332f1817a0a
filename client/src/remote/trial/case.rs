//! A random controller, its plant, and a rig that makes mistakes.

use super::tally::{Tally, count};
use fastrand::Rng;
use fbrs_proto::v1;

/// The second input is in units this much smaller than the first's.
pub const UNITS: [f64; 2] = [1.0, 1e4];
/// The plant has end stops, so that an unstable one stays within reach of its sensors.
const END_STOP: f64 = 3.0;
/// Stable, unstable, and with an inverse response of the first state to the first input.
const PLANTS: [[[f64; 2]; 2]; 3] =
    [[[0.9, 0.1], [0.0, 0.8]], [[1.1, 0.1], [0.0, 1.0]], [[0.7, -0.9], [0.0, 0.8]]];
const B: [[f64; 2]; 2] = [[0.1, 0.05 / UNITS[1]], [0.1, -0.2 / UNITS[1]]];

/// The hard limits, each of which has zero inside it.
#[derive(Clone, Copy, Debug)]
pub struct Hard {
    pub input: [[f64; 2]; 2],
    pub moves: [[f64; 2]; 2],
}

impl Hard {
    fn random(rng: &mut Rng) -> Self {
        let mut range = |least: f64, most: f64| {
            UNITS.map(|unit| [-unit, unit].map(|side| side * (least + (most - least) * rng.f64())))
        };
        Self { input: range(0.2, 2.0), moves: range(0.02, 0.4) }
    }

    fn tuning(&self) -> v1::Tuning {
        let side = |ranges: &[[f64; 2]; 2], side: usize| vec![ranges[0][side], ranges[1][side]];
        v1::Tuning {
            input_min: side(&self.input, 0),
            input_max: side(&self.input, 1),
            move_min: side(&self.moves, 0),
            move_max: side(&self.moves, 1),
            ..Default::default()
        }
    }
}

pub struct Case {
    a: [[f64; 2]; 2],
    pub horizon: u64,
    pub plan_length: u64,
    delay: usize,
    pub has_estimator: bool,
    pub has_checks: bool,
    /// Then only the server can tell whether it will take new weights.
    has_terminal_weight: bool,
    pub safe_input: Option<[f64; 2]>,
    pub after: Option<u64>,
    pub latch: bool,
    pub hard: Hard,
    /// Whether samples hold only what a datagram can.
    is_plain: bool,
    state: [f64; 2],
    /// The inputs that have yet to act, oldest first.
    delayed: Vec<[f64; 2]>,
}

/// A sample as the rig gives it, and what is known of it from how it was made.
#[derive(Default)]
pub struct Given {
    pub message: v1::Sample,
    pub is_bad: bool,
    pub faulty: Vec<u32>,
    pub change: Option<Waiting>,
}

/// A change that passes every check which needs no model.
#[derive(Clone, Copy)]
pub struct Waiting {
    pub limits: Hard,
    pub is_sure: bool,
    pub will_be_refused: bool,
}

fn diagonal(first: f64, second: f64) -> Option<v1::Matrix> {
    Some(v1::Matrix { rows: 2, cols: 2, values: vec![first, 0.0, 0.0, second] })
}

impl Case {
    pub fn random(rng: &mut Rng) -> Self {
        let has_safe_input = rng.u8(..5) > 0;
        let delay = rng.usize(..3);
        Self {
            a: PLANTS[rng.usize(..PLANTS.len())],
            horizon: rng.u64(2..12),
            plan_length: [0, 3, 32][rng.usize(..3)],
            delay,
            has_estimator: rng.bool(),
            has_checks: rng.bool(),
            has_terminal_weight: rng.bool(),
            safe_input: has_safe_input.then(|| UNITS.map(|unit| unit * (rng.f64() - 0.5))),
            after: (has_safe_input && rng.bool()).then(|| rng.u64(..15)),
            latch: has_safe_input && rng.u8(..3) == 0,
            hard: Hard { input: UNITS.map(|unit| [-unit, unit]), ..Hard::random(rng) },
            is_plain: false,
            state: [1.0, -1.0],
            delayed: vec![[0.0; 2]; delay],
        }
    }

    /// For UDP, which has no previews, changes or models, and one length for each signal and for the plan.
    pub fn plain(self) -> Self {
        Self { is_plain: true, plan_length: 32, ..self }
    }

    pub fn open(&self) -> v1::Open {
        let Self { a, horizon, delay, latch, .. } = self;
        let v1::Tuning { input_min, input_max, move_min, move_max, .. } = self.hard.tuning();
        let mut file = format!(
            "period = 1
            model = {{ time = 'discrete', A = {a:?}, B = {B:?}, delay = {delay} }}
            mpc.horizon = {horizon}
            mpc.output_weight = [1, 1]
            mpc.move_weight = [0.1, 1e-9]
            solver.tolerance = 1e-9
            limits.input_min = {input_min:?}
            limits.input_max = {input_max:?}
            limits.move_min = {move_min:?}
            limits.move_max = {move_max:?}\n"
        );
        if self.has_estimator {
            file += "estimator.measurement_noise = [1, 2]\n";
        }
        if self.has_terminal_weight {
            file += "mpc.terminal_weight = 'riccati'\n";
        }
        if self.has_checks {
            file += "safety.measurement_max = [50, 50]\nsafety.largest_jump = [20, 20]\n";
        }
        if let Some(input) = self.safe_input {
            file += &format!("safety.input = {input:?}\nsafety.latch = {latch}\n");
        }
        if let Some(after) = self.after {
            file += &format!("safety.after = {after}\n");
        }
        let controller = Some(v1::open::Controller::File(file.into()));
        v1::Open { controller, plan_length: Some(self.plan_length as u32), ..Default::default() }
    }

    pub fn advance(&mut self, input: &[f64]) {
        self.delayed.push([input[0], input[1]]);
        let u = self.delayed.remove(0);
        let dot = |row: [f64; 2], vector: [f64; 2]| row[0] * vector[0] + row[1] * vector[1];
        self.state = [0, 1].map(|i| (dot(self.a[i], self.state) + dot(B[i], u)).clamp(-END_STOP, END_STOP));
    }

    pub fn sample(&self, rng: &mut Rng, chance: f64, tally: &mut Tally) -> Given {
        let mut given = Given::default();
        given.message.measurement = self.state.to_vec();
        if rng.f64() < 0.1 {
            let periods = if self.is_plain { 1 } else { rng.usize(1..5) };
            given.message.reference = (0..2 * periods).map(|_| 4.0 * rng.f64() - 2.0).collect();
        }
        if rng.f64() < chance {
            count(tally, "bad samples");
            self.spoil(&mut given, rng);
        }
        if self.is_plain {
            return given;
        }
        if rng.f64() < chance {
            count(tally, "changes");
            add_change(&mut given, self.has_terminal_weight, rng);
        }
        if rng.f64() < chance / 2.0 {
            count(tally, "models");
            let drift = if rng.bool() { 0.9 + 0.1 * rng.f64() } else { f64::NAN };
            let a = self.a.concat().iter().map(|entry| entry * drift).collect();
            given.message.model = Some(v1::ModelUpdate { a, b: B.concat(), ..Default::default() });
        }
        given
    }

    fn spoil(&self, given: &mut Given, rng: &mut Rng) {
        let message = &mut given.message;
        given.is_bad = true;
        match rng.u8(..6) {
            0 if !self.is_plain => message.measurement.push(0.0),
            1 => message.reference = vec![3.4e38, 0.0],
            2 => message.applied = vec![f64::NAN; 2],
            _ => {
                let sensor = rng.usize(..2);
                let readings = [f64::NAN, 3.4e38, 51.0];
                message.measurement[sensor] = readings[rng.usize(..2 + usize::from(self.has_checks))];
                if self.has_checks {
                    given.faulty.push(sensor as u32);
                    given.is_bad = !self.has_estimator;
                }
            }
        }
    }
}

/// Each of the bad ones would throw the input to a limit, if any of it were obeyed.
fn add_change(given: &mut Given, has_terminal_weight: bool, rng: &mut Rng) {
    let hard = Hard::random(rng);
    let wild = v1::Tuning { input_min: vec![-3e4; 2], input_max: vec![-2.0, -2e4], ..Default::default() };
    given.message.change = Some(match rng.u8(..7) {
        0 => v1::Tuning { input_min: Vec::new(), input_max: vec![-2.5, -2.5e4], ..wild },
        1 => v1::Tuning { output_weight: diagonal(1.0, -1.0), ..wild },
        2 => v1::Tuning { move_min: vec![0.1; 2], ..wild },
        3 => {
            given.change =
                Some(Waiting { limits: hard, is_sure: !has_terminal_weight, will_be_refused: false });
            v1::Tuning { output_weight: diagonal(0.5 + rng.f64(), 1.0), ..hard.tuning() }
        }
        4 if has_terminal_weight => {
            given.change = Some(Waiting { limits: hard, is_sure: false, will_be_refused: true });
            v1::Tuning { move_weight: diagonal(0.0, 0.0), ..hard.tuning() }
        }
        _ => {
            given.change = Some(Waiting { limits: hard, is_sure: true, will_be_refused: false });
            hard.tuning()
        }
    });
}
