//! The numbers of each stage: half its cost ½ s'Qs + q's, the next states Fs + c, and limits on Gs and on s.

use super::layout::{Layout, Limit, Role, Side, StageLayout};
use crate::Design;
use crate::model::{Prediction, offset};
use crate::sample::ahead;
use crate::target::Target;
use crate::tuning::Tuned;
use fbrs_kernels::{Mat, Vector};

/// Crossing a soft limit by its own span costs this many times a tracking error of that order.
const SOFT_PRICE: f64 = 1e4;
/// Each step up in priority costs this many times more.
const PRIORITY_PRICE: f64 = 10.0;

/// The weights in the form that the stages use.
pub(crate) struct Weights {
    output: Mat,
    input: Mat,
    moves: Mat,
    terminal: Option<Mat>,
    /// The cost of a stage in which every signal is off by its span.
    typical_cost: f64,
}

impl Weights {
    pub fn new(tuned: &Tuned, terminal: Option<Mat>) -> Self {
        let [output, input, moves] = [&tuned.output_weight, &tuned.input_weight, &tuned.move_weight]
            .map(|w| Mat::from_fn(w.nrows(), w.ncols(), |i, j| w[(i, j)]));
        let outputs = (0..output.rows()).map(|i| output[(i, i)] * tuned.output.span(i).powi(2));
        let inputs = (0..input.rows()).map(|i| (input[(i, i)] + moves[(i, i)]) * tuned.input.span(i).powi(2));
        let typical_cost = Some(outputs.chain(inputs).sum::<f64>()).filter(|&cost| cost > 0.0).unwrap_or(1.0);
        Self { output, input, moves, terminal, typical_cost }
    }

    /// Ones wherever any weights that fit `layout` could have an entry.
    pub fn pattern(design: &Design, layout: &Layout) -> Self {
        let ((nx, nu, _, _), nr) = (design.sizes(), design.tracked().len());
        let ones = |n: usize, full: bool| Mat::from_fn(n, n, |i, j| f64::from(full || i == j));
        let [output, input, moves] = [nr, nu, nu].map(|n| ones(n, layout.coupled));
        Self {
            output,
            input,
            moves,
            terminal: design.riccati_terminal.then(|| ones(nx, true)),
            typical_cost: 1.0,
        }
    }
}

/// All that the vectors of a step depend on. Previews start at the first predicted period.
pub(crate) struct Inputs<'a> {
    pub design: &'a Design,
    pub tuned: &'a Tuned,
    pub weights: &'a Weights,
    pub prediction: &'a Prediction,
    pub target: Option<&'a mut Target>,
    pub state: &'a [f64],
    pub last_input: &'a [f64],
    pub reference: &'a [f64],
    /// `None` asks for the target's input.
    pub input_reference: Option<&'a [f64]>,
    pub disturbance: &'a [f64],
    /// The estimated disturbances: of the state in each period, and of the outputs.
    pub drift: &'a [f64],
    pub bias: &'a [f64],
    /// Soft limits above this priority stay hard.
    pub giving_way: u8,
}

pub(super) struct Block {
    pub hessian: Mat,
    pub gradient: Vector,
    pub f: Mat,
    pub ft: Mat,
    pub c: Vector,
    pub g: Mat,
    pub row_limits: Vec<(f64, f64)>,
    /// For the free variables.
    pub bounds: Vec<(f64, f64)>,
    /// The stage's vector with all free variables zero. Only the first stage's is set here.
    pub known: Vector,
    pub known_rows: Vector,
    /// C'W, scaled by the length of the stage before.
    ctw: Mat,
}

pub(super) struct Stages {
    pub blocks: Vec<Block>,
    /// The outputs at x = 0, and those less the reference.
    y: Vec<f64>,
    error: Vec<f64>,
    pull: Vector,
    terminal_pull: Vector,
}

/// The factor on the weights of the period before stage `k`.
fn duration(design: &Design, k: usize) -> f64 {
    design.stage_lengths.get(k).map_or(1.0, |&periods| periods as f64 * design.period)
}

fn add_square(hessian: &mut Mat, (row, col): (usize, usize), scale: f64, weight: &Mat) {
    for j in 0..weight.cols() {
        hessian.col_mut(col + j)[row..]
            .iter_mut()
            .zip(weight.col(j))
            .for_each(|(entry, w)| *entry += scale * w);
    }
}

/// The factor on a slack's prices.
fn price(design: &Design, layout: &Layout, weights: &Weights, k: usize, index: usize) -> f64 {
    match layout.slacks[index].priority {
        Some(own) => {
            SOFT_PRICE
                * weights.typical_cost
                * PRIORITY_PRICE.powi(layout.priorities().filter(|&other| other < own).count() as i32)
        }
        None if layout.slacks[index].shared => 1.0,
        None => duration(design, k.saturating_sub(1)),
    }
}

impl Stages {
    pub fn new(design: &Design, layout: &Layout) -> Self {
        let ((nx, nu, ny, _), nr) = (design.sizes(), design.tracked().len());
        let blocks = layout.stages.iter().enumerate().map(|(k, stage)| {
            let (width, rows, next) = (stage.roles.len(), stage.rows.len(), layout.stages.get(k + 1));
            let next_roles = next.map_or(&[][..], |next| &next.roles[..next.states]);
            let mut f = Mat::zeros(next_roles.len(), width);
            for (i, &role) in next_roles.iter().enumerate().skip(nx) {
                let from = if let Role::Carried(j) = role {
                    stage.input.map(|at| at + j)
                } else {
                    stage.place(role)
                };
                from.inspect(|&from| f[(i, from)] = 1.0);
            }
            Block {
                hessian: Mat::zeros(width, width),
                gradient: Vector::zeros(width),
                ft: Mat::zeros(width, f.rows()),
                c: Vector::zeros(f.rows()),
                f,
                g: fixed_rows(design, stage),
                row_limits: vec![(0.0, 0.0); rows],
                bounds: vec![(0.0, 0.0); stage.free()],
                known: Vector::zeros(width),
                known_rows: Vector::zeros(rows),
                ctw: Mat::zeros(nx, nr),
            }
        });
        Self {
            blocks: blocks.collect(),
            y: vec![0.0; ny],
            error: vec![0.0; nr],
            pull: Vector::zeros(nu),
            terminal_pull: Vector::zeros(nx),
        }
    }

    pub fn matrices(&mut self, design: &Design, layout: &Layout, weights: &Weights, prediction: &Prediction) {
        let (nx, nu, _, _) = design.sizes();
        for (k, (stage, block)) in layout.stages.iter().zip(&mut self.blocks).enumerate() {
            block.hessian.clear();
            if k > 0 {
                let (output, scale) = (prediction.output(k - 1), duration(design, k - 1));
                block.ctw.set_product(&output.ct, &weights.output);
                block.ctw.padded_mut().iter_mut().for_each(|entry| *entry *= scale);
                match weights.terminal.as_ref().filter(|_| k == design.horizon) {
                    Some(terminal) => add_square(&mut block.hessian, (0, 0), 1.0, terminal),
                    None => block.hessian.add_product_transposed(&block.ctw, &output.ct),
                }
                for (r, row) in stage.rows.iter().enumerate() {
                    if let Limit::Output(i) = row.limit {
                        output.ct.col(i).iter().enumerate().for_each(|(j, &c)| block.g[(r, j)] = c);
                    }
                }
            }
            if let Some(u) = stage.input {
                add_square(&mut block.hessian, (u, u), duration(design, k), &weights.input);
                if let Some(last) = stage.carried.filter(|_| stage.chooses) {
                    for (corner, sign) in
                        [((u, u), 1.0), ((last, last), 1.0), ((u, last), -1.0), ((last, u), -1.0)]
                    {
                        add_square(&mut block.hessian, corner, sign, &weights.moves);
                    }
                }
                for j in 0..nx + nu {
                    block.f.col_mut(if j < nx { j } else { u + j - nx })[..nx]
                        .copy_from_slice(prediction.transition(k).col(j));
                }
                block.ft.transpose_from(&block.f);
            }
            for &(at, index) in &stage.slacks {
                block.hessian[(at, at)] =
                    layout.slacks[index].quadratic * price(design, layout, weights, k, index);
            }
        }
    }

    pub fn vectors(&mut self, layout: &Layout, inputs: &mut Inputs<'_>) {
        let Inputs { design, tuned, weights, prediction, .. } = *inputs;
        let ((nx, nu, _, nd), nr) = (design.sizes(), self.error.len());
        let first = &mut self.blocks[0].known;
        first.set(inputs.state);
        layout.stages[0].carried.inspect(|&at| first[at..at + nu].copy_from_slice(inputs.last_input));
        // Without preview and with one output map, the first stages' values serve for all.
        let steady = inputs.reference.len() == nr && inputs.disturbance.len() == nd;
        let mut urgency = 1.0;
        for (k, (stage, block)) in layout.stages.iter().zip(&mut self.blocks).enumerate() {
            let (reference, d) =
                (ahead(inputs.reference, nr, stage.start), ahead(inputs.disturbance, nd, stage.start));
            if k == 0 || !steady || prediction.outputs.len() > 1 {
                offset(&prediction.output(k.saturating_sub(1)).map, d, &mut self.y);
                self.y.iter_mut().zip(inputs.bias).for_each(|(y, bias)| *y += bias);
                (0..nr).for_each(|i| self.error[i] = self.y[i] - reference[i]);
            }
            if k == 0 || !steady {
                let target = inputs.target.as_deref_mut().map(|target| {
                    target.find(reference, d, inputs.drift, inputs.bias);
                    &target.point[nx..]
                });
                weights.input.mul(inputs.input_reference.or(target).unwrap_or(&[]), &mut self.pull);
            }
            if k == 0 && layout.priorities().next().is_some() {
                urgency += design.horizon as f64
                    * tracking_cost(weights, prediction, inputs.state, &self.error)
                    / weights.typical_cost;
            }

            block.gradient.set(&[]);
            match weights.terminal.as_ref().zip(inputs.target.as_deref()).filter(|_| k == design.horizon) {
                Some((terminal, target)) => {
                    terminal.mul(&target.point[..nx], &mut self.terminal_pull);
                    block.gradient.iter_mut().zip(&*self.terminal_pull).for_each(|(q, pull)| *q = -pull);
                }
                None if k > 0 => block.ctw.mul(&self.error, &mut block.gradient),
                None => {}
            }
            if let Some(u) = stage.input {
                let (scale, periods) = (duration(design, k), design.stage_length(k) as f64);
                block.gradient[u..].iter_mut().zip(&*self.pull).for_each(|(q, pull)| *q = -scale * pull);
                offset(prediction.transition(k), d, &mut block.c[..nx]);
                block.c.iter_mut().zip(inputs.drift).for_each(|(c, drift)| *c += periods * drift);
            }
            for i in (0..nu).filter(|_| stage.chooses) {
                block.bounds[i] = if k == 0 {
                    tuned.allowed(i, inputs.last_input[i])
                } else {
                    (tuned.input.min[i], tuned.input.max[i])
                };
            }
            for &(at, index) in &stage.slacks {
                let slack = &layout.slacks[index];
                block.gradient[at] = 0.5
                    * slack.linear
                    * price(design, layout, weights, k, index)
                    * slack.priority.map_or(1.0, |_| urgency);
                // A slack with no linear price never wants to be negative.
                let low = if slack.linear > 0.0 { 0.0 } else { f64::NEG_INFINITY };
                block.bounds[at - stage.states] =
                    (low, if slack.priority > Some(inputs.giving_way) { 0.0 } else { f64::INFINITY });
            }
            for (row, limits) in stage.rows.iter().zip(&mut block.row_limits) {
                let ((range, i), shift) =
                    (row.limit.range(tuned), if let Limit::Output(i) = row.limit { self.y[i] } else { 0.0 });
                limits.0 = if row.side == Side::Upper { f64::NEG_INFINITY } else { range.min[i] - shift };
                limits.1 = if row.side == Side::Lower { f64::INFINITY } else { range.max[i] - shift };
            }
        }
    }
}

/// The weighted square of the present tracking error, leaving out cross terms.
fn tracking_cost(weights: &Weights, prediction: &Prediction, state: &[f64], error_at_zero: &[f64]) -> f64 {
    let error = |i: usize| error_at_zero[i] + fbrs_kernels::dot(state, prediction.output(0).ct.col(i));
    (0..error_at_zero.len()).map(|i| weights.output[(i, i)] * error(i).powi(2)).sum()
}

/// G without the entries that come from the model.
fn fixed_rows(design: &Design, stage: &StageLayout) -> Mat {
    let mut g = Mat::zeros(stage.rows.len(), stage.roles.len());
    for (r, row) in stage.rows.iter().enumerate() {
        match (row.limit, stage.input, stage.carried) {
            (Limit::Mixed(i), input, _) => {
                design.rows[i].state.iter().enumerate().for_each(|(j, &entry)| g[(r, j)] = entry);
                input.inspect(|u| {
                    design.rows[i].input.iter().enumerate().for_each(|(j, &entry)| g[(r, u + j)] = entry)
                });
            }
            (Limit::Move(i), Some(u), Some(last)) => (g[(r, u + i)], g[(r, last + i)]) = (1.0, -1.0),
            _ => {}
        }
        row.slack.inspect(|&(at, coefficient)| g[(r, at)] = coefficient);
    }
    g
}

impl Block {
    /// Q, F and G.
    pub fn matrices(&self) -> [&Mat; 3] {
        [&self.hessian, &self.f, &self.g]
    }

    /// Adds the effect of the known vector to the gradient, and finds its effect on the rows.
    #[inline]
    pub fn absorb_known(&mut self, states: usize) {
        self.hessian.mul_add(1.0, &self.known[..states], &mut self.gradient);
        if !self.row_limits.is_empty() {
            self.g.mul(&self.known[..states], &mut self.known_rows);
        }
    }

    /// Writes the limits of the rows and the free variables, from these places on.
    #[inline]
    pub fn write_limits(&self, problem: &mut fbrs_solver::Problem, row: usize, variable: usize) {
        for (r, ((low, high), known)) in self.row_limits.iter().zip(&*self.known_rows).enumerate() {
            (problem.row_lower[row + r], problem.row_upper[row + r]) = (low - known, high - known);
        }
        for (j, &limits) in self.bounds.iter().enumerate() {
            (problem.lower_bound[variable + j], problem.upper_bound[variable + j]) = limits;
        }
    }
}
