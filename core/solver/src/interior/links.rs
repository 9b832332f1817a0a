//! Where each part of the user's sparse problem lies in its stage-wise form.

use super::model::Model;
use crate::data::Data;
use crate::linear::{StageLayout, lay_out};
use crate::{Error, MAX_ENTRIES, Stage};
use fbrs_kernels::{Lanes, Shape};

/// The user's row that defines a state.
#[derive(Clone, Copy, Default)]
pub(super) struct Dynamics {
    /// The state's place in the horizon, and one over its entry in the row.
    pub place: usize,
    pub inverse_entry: f64,
}

pub(super) struct Links {
    /// The index of each constraint among the user's rows and then bounds.
    pub constraints: Vec<usize>,
    pub dynamics: Vec<Dynamics>,
    /// The place of each of the user's variables in the horizon.
    pub places: Vec<usize>,
    layouts: Vec<StageLayout>,
    /// For each row that is not dynamics, its index in its stage's C.
    row_in_stage: Vec<usize>,
}

impl Links {
    /// Returns `None` if giving every stage the room of the widest would take too much memory.
    pub fn new(qp: &Data, stages: &[Stage]) -> Result<Option<(Self, Model)>, Error> {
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
        let model = Model::new(shapes);
        let mut links = Self {
            constraints: Vec::with_capacity(model.constraints.len()),
            dynamics: Vec::with_capacity(model.shapes.iter().map(|shape| shape.states).sum()),
            places: Vec::with_capacity(qp.n),
            row_in_stage: vec![0; qp.m],
            layouts,
        };
        links.index_stages(&model, qp.m);
        Ok(Some((links, model)))
    }

    fn index_stages(&mut self, model: &Model, m: usize) {
        for (k, (layout, shape)) in self.layouts.iter().zip(&model.shapes).enumerate() {
            let first = k * model.stages.stride();
            for (i, &row) in layout.rows.iter().enumerate() {
                self.row_in_stage[row] = i;
                self.constraints.push(row);
            }
            for place in (first + shape.states..).take(shape.inputs) {
                self.constraints.push(m + self.places.len());
                self.places.push(place);
            }
            for place in first..first + shape.states {
                self.dynamics.push(Dynamics { place, inverse_entry: 0.0 });
                self.places.push(place);
            }
        }
    }

    pub fn load_matrices(&mut self, qp: &Data, model: &mut Model) {
        // Backwards, so that the entry which defines a state is known before the rest of its row.
        for (k, layout) in self.layouts.iter().enumerate().rev() {
            let first = k * model.stages.stride();
            for j in layout.variables.clone() {
                let mut column = model.stages.column_mut(k, self.places[j] - first);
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
        model.stages.share_repeats();
    }

    /// Whether the form can hold the problem, which it cannot if a state has bounds.
    pub fn holds(&self, qp: &Data) -> bool {
        let is_free = |j: usize| qp.bounds.lower[j].is_infinite() && qp.bounds.upper[j].is_infinite();
        self.layouts.iter().all(|layout| layout.variables.clone().skip(layout.inputs).all(is_free))
    }

    pub fn load_vectors(&self, qp: &Data, model: &mut Model) {
        for (&place, &f) in self.places.iter().zip(&qp.f) {
            model.linear_cost[place] = f;
        }
        for (dynamics, b) in self.dynamics.iter().zip(&*qp.rows.upper) {
            model.offsets[dynamics.place] = b * dynamics.inverse_entry;
        }
        for (constraint, &index) in model.constraints.iter_mut().zip(&self.constraints) {
            (constraint.lower, constraint.upper) = qp.limits(index);
            constraint.price = qp.price(index);
        }
    }
}
