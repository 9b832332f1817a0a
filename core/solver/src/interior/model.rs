//! The user's problem in the kernels' stage-wise form: states before inputs, and the dynamics solved for x⁺.

use crate::data::Data;
use crate::linear::{StageLayout, lay_out};
use crate::{Error, MAX_ENTRIES, Price, Stage};
use fbrs_kernels::{Lanes, Shape, Stages, Vector};

/// A row other than the dynamics, or the bounds of an input.
#[derive(Clone, Copy)]
pub(super) struct Constraint {
    /// Among the user's rows and then bounds.
    pub index: usize,
    /// For bounds, the input's place in the horizon.
    pub input: Option<usize>,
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

/// The user's row that defines a state.
#[derive(Clone, Copy, Default)]
pub(super) struct Dynamics {
    /// The state's place in the horizon, and one over its entry in the row.
    pub place: usize,
    pub inverse_entry: f64,
}

pub(super) struct Model {
    pub stages: Stages,
    pub shapes: Vec<Shape>,
    pub constraints: Vec<Constraint>,
    pub dynamics: Vec<Dynamics>,
    /// The place of each of the user's variables in the horizon.
    pub places: Vec<usize>,
    /// f and c, over the horizon.
    pub linear_cost: Vector,
    pub offsets: Vector,
    layouts: Vec<StageLayout>,
    /// For each row that is not dynamics, its index in its stage's C.
    row_in_stage: Vec<usize>,
}

impl Model {
    /// Returns `None` if giving every stage the room of the widest would take too much memory.
    pub fn new(qp: &Data, stages: &[Stage]) -> Result<Option<Self>, Error> {
        let layouts = lay_out(qp, stages)?;
        let shape = |(stage, layout): (&Stage, &StageLayout)| Shape {
            states: stage.states,
            inputs: stage.inputs,
            rows: layout.rows.len(),
        };
        let shapes: Vec<Shape> = stages.iter().zip(&layouts).map(shape).collect();
        let widest = layouts.iter().map(|layout| layout.variables.len()).max().unwrap_or(0);
        if widest.next_multiple_of(Lanes::LEN) * (qp.n + qp.m + stages.len()) > 2 * MAX_ENTRIES {
            return Ok(None);
        }
        let stages = Stages::new(&shapes);
        let mut model = Self {
            constraints: Vec::with_capacity(shapes.iter().map(|shape| shape.rows + shape.inputs).sum()),
            dynamics: Vec::with_capacity(shapes.iter().map(|shape| shape.states).sum()),
            places: Vec::with_capacity(qp.n),
            linear_cost: stages.horizon_vector(),
            offsets: stages.horizon_vector(),
            row_in_stage: vec![0; qp.m],
            stages,
            shapes,
            layouts,
        };
        model.index_stages(qp.m);
        Ok(Some(model))
    }

    fn index_stages(&mut self, m: usize) {
        let unlimited = |index, input| Constraint {
            index,
            input,
            lower: f64::NEG_INFINITY,
            upper: f64::INFINITY,
            price: Price::HARD,
        };
        for (k, (layout, shape)) in self.layouts.iter().zip(&self.shapes).enumerate() {
            let first = k * self.stages.stride();
            for (i, &row) in layout.rows.iter().enumerate() {
                self.row_in_stage[row] = i;
                self.constraints.push(unlimited(row, None));
            }
            for place in (first + shape.states..).take(shape.inputs) {
                self.constraints.push(unlimited(m + self.places.len(), Some(place)));
                self.places.push(place);
            }
            for place in first..first + shape.states {
                self.dynamics.push(Dynamics { place, inverse_entry: 0.0 });
                self.places.push(place);
            }
        }
    }

    pub fn load_matrices(&mut self, qp: &Data) {
        // Backwards, so that the entry which defines a state is known before the rest of its row.
        for (k, layout) in self.layouts.iter().enumerate().rev() {
            let first = k * self.stages.stride();
            for j in layout.variables.clone() {
                let mut column = self.stages.column_mut(k, self.places[j] - first);
                for (i, h) in qp.h.column(j) {
                    column.set_hessian(self.places[i] - first, h);
                }
                for (i, a) in qp.a.column(j) {
                    if i < layout.dynamics.start {
                        self.dynamics[i].inverse_entry = a.recip();
                    } else if i < layout.dynamics.end {
                        column.set_dynamics(i - layout.dynamics.start, -a * self.dynamics[i].inverse_entry);
                    } else {
                        column.set_row(self.row_in_stage[i], a);
                    }
                }
            }
        }
        self.stages.share_repeats();
    }

    /// Whether the form can hold the problem, which it cannot if a state has bounds.
    pub fn holds(&self, qp: &Data) -> bool {
        let is_free = |j: usize| qp.bounds.lower[j].is_infinite() && qp.bounds.upper[j].is_infinite();
        self.layouts.iter().all(|layout| layout.variables.clone().skip(layout.inputs).all(is_free))
    }

    pub fn load_vectors(&mut self, qp: &Data) {
        for (&place, &f) in self.places.iter().zip(&qp.f) {
            self.linear_cost[place] = f;
        }
        for (dynamics, b) in self.dynamics.iter().zip(&*qp.rows.upper) {
            self.offsets[dynamics.place] = b * dynamics.inverse_entry;
        }
        for constraint in &mut self.constraints {
            (constraint.lower, constraint.upper) = qp.limits(constraint.index);
            constraint.price = qp.price(constraint.index);
        }
    }
}
