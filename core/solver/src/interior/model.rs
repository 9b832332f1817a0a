//! A problem in the kernels' stage-wise form: states before inputs, and the dynamics solved for x⁺.

use crate::Price;
use fbrs_kernels::{Shape, Stages, Vector};

/// A row other than the dynamics, or the bounds of an input.
#[derive(Clone, Copy)]
#[allow(missing_docs)]
pub struct Constraint {
    /// For bounds, the input's place in the horizon.
    pub(super) input: Option<usize>,
    pub lower: f64,
    pub upper: f64,
    pub price: Price,
}

impl Constraint {
    /// How far the value `c` is outside the limits, or zero.
    #[inline]
    pub fn violation(&self, c: f64) -> f64 {
        (c - self.upper).max(self.lower - c).max(0.0)
    }
}

/// Each stage has the cost ½ s'Hs + f's, the next state Fs + c, and limits on its rows Cs and then on its inputs.
pub struct Model {
    /// H, F and C.
    pub stages: Stages,
    /// The sizes of each stage.
    pub shapes: Vec<Shape>,
    /// Stage by stage.
    pub constraints: Vec<Constraint>,
    /// f, over the horizon.
    pub linear_cost: Vector,
    /// Each c, at the place of the state that it is for.
    pub offsets: Vector,
    /// The first stage's states, which are given.
    pub start: Vec<f64>,
    /// Over the horizon, a typical size of any variables that have one. Only a caller that writes the stages sets it.
    pub scale: Vector,
}

impl Model {
    /// Zeros, with no limits.
    pub(super) fn new(shapes: Vec<Shape>) -> Self {
        let stages = Stages::new(&shapes);
        let unlimited =
            |input| Constraint { input, lower: f64::NEG_INFINITY, upper: f64::INFINITY, price: Price::HARD };
        let mut constraints = Vec::with_capacity(shapes.iter().map(|shape| shape.rows + shape.inputs).sum());
        for (k, shape) in shapes.iter().enumerate() {
            constraints.extend(std::iter::repeat_n(unlimited(None), shape.rows));
            let places = (k * stages.stride() + shape.states..).take(shape.inputs);
            constraints.extend(places.map(Some).map(unlimited));
        }
        Self {
            constraints,
            linear_cost: stages.horizon_vector(),
            offsets: stages.horizon_vector(),
            scale: stages.horizon_vector(),
            start: vec![0.0; shapes[0].states],
            stages,
            shapes,
        }
    }
}
