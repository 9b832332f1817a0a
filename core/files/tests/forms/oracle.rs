//! MPC as the manual states it, sharing nothing with fbrs. The plant is a black box from inputs to outputs, which is
//! probed for a dense QP, and Clarabel solves that.

use crate::support::{Row, run};
use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, NonnegativeConeT, SolverStatus};
use nalgebra::{DMatrix, DVector};

pub const NONE: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];

/// What is asked of one signal at one time.
#[derive(Clone, Copy)]
pub struct Goal {
    pub reference: f64,
    pub weight: f64,
    pub cost: f64,
    pub limits: [f64; 2],
    /// For an input.
    pub move_weight: f64,
    pub largest_move: f64,
}

pub const FREE: Goal = Goal {
    reference: 0.0,
    weight: 0.0,
    cost: 0.0,
    limits: NONE,
    move_weight: 0.0,
    largest_move: f64::INFINITY,
};

/// One signal, at a period since the start of the run that belongs to a stage of the horizon.
#[derive(Clone, Copy)]
pub struct At {
    pub signal: usize,
    pub period: usize,
    pub stage: usize,
}

/// The outputs in each period, from the inputs in each.
pub type Plant = Box<dyn Fn(&[DVector<f64>]) -> Vec<DVector<f64>>>;

pub struct Oracle {
    pub plant: Plant,
    pub inputs: usize,
    pub blocks: Vec<usize>,
    /// The periods after which the horizon starts.
    pub delay: usize,
    /// The outputs that depend on the input.
    pub direct: Vec<usize>,
    pub of_input: Box<dyn Fn(At) -> Goal>,
    pub of_output: Box<dyn Fn(At) -> Goal>,
}

/// slope'z + offset.
struct Affine {
    slope: DVector<f64>,
    offset: f64,
}

struct Qp {
    hessian: DMatrix<f64>,
    gradient: DVector<f64>,
    rows: Vec<Vec<f64>>,
    bounds: Vec<f64>,
}

impl Qp {
    fn add(&mut self, Affine { slope, offset }: &Affine, goal: Goal) {
        self.hessian += 2.0 * goal.weight * slope * slope.transpose();
        self.gradient += (2.0 * goal.weight * (offset - goal.reference) + goal.cost) * slope;
        for (sign, limit) in [-1.0, 1.0].into_iter().zip(goal.limits) {
            if limit.is_finite() && slope.amax() > 0.0 {
                self.rows.push((sign * slope).as_slice().to_vec());
                self.bounds.push(sign * (limit - offset));
            }
        }
    }

    fn solve(mut self) -> Vec<f64> {
        // Clarabel wants a row.
        self.rows.push(vec![0.0; self.gradient.len()]);
        self.bounds.push(1.0);
        let upper = self.hessian.upper_triangle();
        let upper: Vec<Vec<f64>> = upper.row_iter().map(|row| row.iter().copied().collect()).collect();
        let settings = DefaultSettings {
            verbose: false,
            tol_gap_abs: 1e-12,
            tol_gap_rel: 1e-12,
            tol_feas: 1e-11,
            ..Default::default()
        };
        let cones = [NonnegativeConeT(self.bounds.len())];
        let (hessian, rows) = (CscMatrix::from(&upper), CscMatrix::from(&self.rows));
        let mut solver =
            DefaultSolver::new(&hessian, self.gradient.as_slice(), &rows, &self.bounds, &cones, settings)
                .unwrap();
        solver.solve();
        assert!(matches!(solver.solution.status, SolverStatus::Solved | SolverStatus::AlmostSolved));
        solver.solution.x
    }
}

impl Oracle {
    pub fn new(plant: Plant, inputs: usize, horizon: usize) -> Self {
        let blocks = vec![1; horizon];
        Self {
            plant,
            inputs,
            blocks,
            delay: 0,
            direct: Vec::new(),
            of_input: Box::new(|_| FREE),
            of_output: Box::new(|_| FREE),
        }
    }

    /// The inputs so far, and then those of the plan `z`, held to the end of the last output.
    fn continued(&self, past: &[DVector<f64>], z: &DVector<f64>) -> Vec<DVector<f64>> {
        let mut inputs = past.to_vec();
        for (block, &stages) in self.blocks.iter().enumerate() {
            inputs.extend(vec![z.rows(block * self.inputs, self.inputs).into_owned(); stages]);
        }
        inputs.extend(vec![inputs[inputs.len() - 1].clone(); self.delay + 1]);
        inputs
    }

    #[allow(clippy::needless_range_loop)]
    fn next_input(&self, past: &[DVector<f64>]) -> DVector<f64> {
        let n = self.blocks.len() * self.inputs;
        let probes = (0..=n).map(|j| self.continued(past, &DVector::from_fn(n, |i, _| f64::from(i == j))));
        let inputs: Vec<_> = probes.collect();
        let outputs: Vec<_> = inputs.iter().map(|inputs| (self.plant)(inputs)).collect();
        let affine = |value: &dyn Fn(usize) -> f64| Affine {
            slope: DVector::from_fn(n, |j, _| value(j) - value(n)),
            offset: value(n),
        };

        let mut qp = Qp {
            hessian: DMatrix::zeros(n, n),
            gradient: DVector::zeros(n),
            rows: Vec::new(),
            bounds: Vec::new(),
        };
        for stage in 0..self.blocks.iter().sum() {
            let period = past.len() + stage;
            for signal in 0..self.inputs {
                let goal = (self.of_input)(At { signal, period, stage });
                qp.add(&affine(&|probe| inputs[probe][period][signal]), goal);
                let before =
                    |probe: usize| period.checked_sub(1).map_or(0.0, |last| inputs[probe][last][signal]);
                let of_move = Goal {
                    weight: goal.move_weight,
                    limits: [-goal.largest_move, goal.largest_move],
                    ..FREE
                };
                qp.add(&affine(&|probe| inputs[probe][period][signal] - before(probe)), of_move);
            }
            for signal in 0..outputs[0][0].len() {
                let period = period + self.delay + usize::from(!self.direct.contains(&signal));
                qp.add(
                    &affine(&|probe| outputs[probe][period][signal]),
                    (self.of_output)(At { signal, period, stage }),
                );
            }
        }
        DVector::from_column_slice(&qp.solve()[..self.inputs])
    }

    /// Runs a file, and holds every input and output to 1e-4 of one more than its largest size.
    #[track_caller]
    pub fn judge(&self, texts: &[&str]) -> Vec<Row> {
        let mut runs: Vec<_> = texts.iter().map(|text| run(text)).collect();
        self.judge_runs(&runs);
        runs.swap_remove(0)
    }

    #[track_caller]
    pub fn judge_runs(&self, runs: &[Vec<Row>]) {
        let mut inputs = Vec::new();
        for _ in &runs[0] {
            inputs.push(self.next_input(&inputs));
        }
        let outputs = (self.plant)(&inputs);
        for (run, rows) in runs.iter().enumerate() {
            let of_inputs = distance(rows.iter().map(|row| &row.input), &inputs);
            let of_outputs = distance(rows.iter().map(|row| &row.outputs), &outputs);
            println!("run {run}: inputs within {of_inputs:.1e}, outputs within {of_outputs:.1e}");
            assert!(of_inputs.max(of_outputs) < 1e-4, "run {run}: {of_inputs:e} and {of_outputs:e}");
        }
    }
}

fn distance<'a>(found: impl Iterator<Item = &'a Vec<f64>>, expected: &[DVector<f64>]) -> f64 {
    let size = |i: usize| 1.0 + expected.iter().map(|own| own[i].abs()).fold(0.0, f64::max);
    let errors = found
        .zip(expected)
        .flat_map(|(found, own)| (0..own.len()).map(move |i| (found[i] - own[i]).abs() / size(i)));
    errors.fold(0.0, f64::max)
}

/// x⁺ = Ax + Bu(k − delay) and y = Cx + Du(k − delay).
pub fn state_space([a, b, c, d]: [DMatrix<f64>; 4], start: &[f64], delay: usize) -> Plant {
    let start = DVector::from_column_slice(start);
    Box::new(move |inputs| {
        let mut x = start.clone();
        let acting = std::iter::repeat_n(DVector::zeros(b.ncols()), delay).chain(inputs.iter().cloned());
        let step = |u: DVector<f64>| {
            let y = &c * &x + &d * &u;
            x = &a * &x + &b * u;
            y
        };
        acting.take(inputs.len()).map(step).collect()
    })
}

/// The file in both formulations.
pub fn both_ways(text: &str) -> [String; 2] {
    ["condensed", "riccati"].map(|way| crate::support::with(text, &format!("mpc.formulation = {way:?}")))
}
