//! The controller with no limits, which is linear, and with a quadratic price on one limited signal.

use super::block::blocks;
use super::layout::Layout;
use super::matrices;
use super::skeleton::load;
use super::weights::Weights;
use crate::Design;
use crate::model::Prediction;
use crate::systems::{RADIUS_SQUARINGS, StateSpace};
use crate::tuning::Tuned;
use fbrs_kernels::{Shape, Stages, Vector};
use nalgebra::DMatrix;

pub(crate) struct LinearLoop {
    stages: Stages,
    /// For each of the stages' constraints that is a soft limit: its signal, and the factor on its stage's weights.
    soft: Vec<Option<(usize, f64)>>,
    weights: Vector,
    system: StateSpace,
    /// x and the carried input, if there is one.
    first_states: usize,
    work: usize,
}

impl LinearLoop {
    pub fn new(design: &Design, tuned: &Tuned, weights: &Weights, prediction: &Prediction) -> Self {
        let layout = Layout::new(design, tuned);
        let mut blocks = blocks(design, &layout);
        matrices::fill(design, &layout, weights, prediction, &mut blocks);
        let mut shapes = Vec::new();
        let mut soft = Vec::new();
        for (k, stage) in layout.stages.iter().enumerate() {
            shapes.push(Shape { states: stage.states, inputs: stage.free(), rows: stage.rows.len() });
            let scale = design.weight_scale(k.saturating_sub(1));
            soft.extend(stage.rows.iter().map(|row| Some((row.soft?, scale))));
            soft.resize(soft.len() + stage.free(), None);
        }
        let mut stages = Stages::new(&shapes);
        for (k, block) in blocks.iter().enumerate() {
            load(&mut stages, k, block);
        }
        stages.share_repeats();
        Self {
            work: (shapes.len() + RADIUS_SQUARINGS as usize) * 2 * stages.stride().pow(3),
            weights: stages.constraint_vector(),
            stages,
            soft,
            system: prediction.state_space(layout.nu),
            first_states: shapes[0].states,
        }
    }

    /// The multiply-adds in one closed loop and its radius.
    pub fn work(&self) -> usize {
        self.work
    }

    fn weigh(&mut self, signal: usize, price: f64) {
        for (weight, soft) in self.weights.iter_mut().zip(&self.soft) {
            *weight = soft.filter(|&(own, _)| own == signal).map_or(0.0, |(_, scale)| price * scale);
        }
    }

    /// The slope on the signal, in every stage, that moves its mean by 1.
    pub fn stiffness(&mut self, signal: usize) -> f64 {
        self.weigh(signal, 0.0);
        self.stages.factor(&self.weights);
        self.weigh(signal, 1.0);
        let mut step = self.stages.horizon_vector();
        let mut moved = self.stages.constraint_vector();
        self.stages.solve(&self.stages.horizon_vector(), &self.weights, None, &mut step, &mut moved);
        -self.weights.iter().sum::<f64>() / fbrs_kernels::dot(&self.weights, &moved)
    }

    /// The matrix that takes the first stage's states through one period.
    pub fn closed_loop(&mut self, signal: usize, price: f64) -> DMatrix<f64> {
        self.weigh(signal, price);
        self.stages.factor(&self.weights);
        let StateSpace { a, b, .. } = &self.system;
        let (nx, nu) = b.shape();
        let n = self.first_states;
        let mut gain = DMatrix::zeros(nu, n);
        let mut stage = Vector::zeros(self.stages.stride());
        for j in 0..n {
            stage.set(&[]);
            stage[j] = 1.0;
            self.stages.feed_back(&mut stage);
            gain.column_mut(j).copy_from_slice(&stage[n..n + nu]);
        }
        let mut closed = a.clone().resize(n, n, 0.0);
        closed.rows_mut(0, nx).gemm(1.0, b, &gain, 1.0);
        if n > nx {
            closed.rows_mut(nx, nu).copy_from(&gain);
        }
        closed
    }
}
